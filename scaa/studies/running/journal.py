"""Finished runs on disk, so that a study that was killed can go on where it stopped."""

import json
from contextlib import suppress
from pathlib import Path

from scaa.io.results.folder import write_file
from scaa.io.results.system import real_path, remove
from scaa.studies.running.runs import Outcome


class Journal:
    """A hidden folder beside the results, with a file for each run.

    A file is named by a digest of the model, its data and the run's task, so that a run of any
    other study is never taken for it.
    """

    def __init__(self, out: str | Path) -> None:
        target = real_path(out)
        self.folder = target.with_name(f".{target.name}.scaa-runs")

    def _file(self, key: str) -> Path:
        return self.folder / f"{key[:32]}.json"

    def read(self, key: str) -> Outcome | None:
        try:
            return Outcome.from_document(json.loads(self._file(key).read_bytes()))
        except (OSError, ValueError, TypeError, KeyError):
            return None  # absent, cut short, or in an earlier form: it is run again

    def write(self, key: str, outcome: Outcome) -> None:
        write_file(self._file(key), json.dumps(outcome.to_document()))

    def clear(self) -> None:
        with suppress(OSError):
            for file in [*self.folder.glob("*.json"), *self.folder.glob(".scaa-*.part")]:
                remove(file)
            remove(self.folder, only_empty=True)
