import os
import sys
import tempfile
from contextlib import contextmanager

import pytest

CHANGES = ("open", "os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.listdir", "os.scandir")
_rules = []


def _apply(event, arguments):
    if _rules and event in CHANGES:
        writes = event != "open" or arguments[2] & (os.O_WRONLY | os.O_RDWR)
        for path in arguments[: 2 if event == "os.rename" else 1]:
            if isinstance(path, str | os.PathLike):
                _rules[-1](event if writes else "read", os.fspath(path))


sys.addaudithook(_apply)


@pytest.fixture
def disk(tmp_path_factory, monkeypatch):
    """`with disk(rule)`: rule(event, path) sees each use of a file, and raises as a disk would.

    For what neither root nor Wine can be denied.
    """
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))

    @contextmanager
    def obeying(rule):
        _rules.append(rule)
        try:
            yield
        finally:
            _rules.pop()

    return obeying
