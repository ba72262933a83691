"""Libraries that use the user's home folder as they are imported."""

import atexit
import os
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from typing import Any

from scaa.io.results.system import remove, scratch_folder
from scaa.spec.errors import InputError

_HOMES = ("HOME", "USERPROFILE", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "ARVIZ_DATA")


def import_arviz() -> Any:
    """Import ArviZ, with a temporary home folder if the user's cannot be written.

    ArviZ 0.23 writes the date in the user's cache. That fails on many nodes of a cluster, and
    when two processes do it at once.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        with suppress(Exception):
            return import_module("arviz")
        for name in [name for name in sys.modules if name.startswith("arviz.")]:
            del sys.modules[name]
        try:
            return _import_away_from_home("arviz")
        except Exception as error:
            raise InputError(
                f"ArviZ, which checks the chains, cannot be loaded ({type(error).__name__}: "
                f"{error}). Correct that, or install it again."
            ) from error


def _import_away_from_home(name: str) -> Any:
    from unittest.mock import patch

    home = scratch_folder()
    atexit.register(remove, home)
    with (
        patch.dict(os.environ, dict.fromkeys(_HOMES, str(home))),
        # On Windows this asks the system, and not the environment.
        patch("platformdirs.user_cache_dir", return_value=str(home)),
    ):
        return import_module(name)
