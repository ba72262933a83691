"""What became of each step, on disk, so that a job that was killed can go on."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from scaa.assessment.results.fit import Fit
from scaa.io.results.folder import MARKER, recover, results_folder, write_csv, write_json
from scaa.report.writing import REPORT, WORKBOOK
from scaa.spec.version import VERSION
from scaa.studies.running.runs import digest

KIND = "assessment"
FORMAT_VERSION = 1


def contents(folder: Path) -> str | None:
    """A digest of the results in a folder, without the report and what others have added."""
    recover(folder)
    try:
        names = sorted(
            set(json.loads((folder / MARKER).read_bytes())["files"]) - {REPORT, WORKBOOK}
        )
        files = [name for name in names if not (folder / name).is_dir()]
        return digest(
            {name: hashlib.sha256((folder / name).read_bytes()).hexdigest() for name in files}
        )
    except (OSError, ValueError, KeyError, TypeError):
        return None


class Record:
    """`steps` are this run's, by name: status, reason and seconds."""

    def __init__(self, out: Path) -> None:
        self.folder = out / KIND
        self.steps: dict[str, dict[str, Any]] = {}
        # Step -> digests of all that it depended on, and of what it wrote.
        self._finished: dict[str, Any] = {}
        recover(self.folder)
        with suppress(OSError, ValueError, KeyError, TypeError):  # then every step is run
            self._finished = dict(json.loads((self.folder / "summary.json").read_bytes())["resume"])

    def holds(self, name: str, key: str, folder: Path) -> bool:
        """Not if the files were edited since, or replaced by the step's own command."""
        found = contents(folder)
        return found is not None and self._finished.get(name) == [key, found]

    def keep(self, name: str, key: str, folder: Path) -> None:
        self._finished[name] = [key, contents(folder)]

    def note(self, name: str, status: str, reason: str = "", seconds: float = 0.0) -> None:
        self.steps[name] = {"status": status, "reason": reason, "seconds": round(seconds, 2)}

    def write(
        self, fit: Fit, findings: dict[str, Any] | None = None, checks: pd.DataFrame | None = None
    ) -> dict[str, Any]:
        """Without `findings` the job is still under way."""
        summary = {
            "format_version": FORMAT_VERSION,
            "study": KIND,
            "name": fit.spec.name,
            "converged": fit.converged,
            **fit.provenance,
            "finished": findings is not None,
            "steps": self.steps,
            "failed": [name for name, step in self.steps.items() if step["status"] == "failed"],
            **(findings or {}),
            "versions": {"scaa": VERSION},
        }
        with results_folder(self.folder, KIND) as staging:
            write_json(summary | {"resume": self._finished}, staging / "summary.json")
            if checks is not None:
                write_csv(checks, staging / "checks.csv")
        return summary
