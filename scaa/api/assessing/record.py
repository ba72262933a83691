"""What became of each step, on disk, so that a job that was killed can go on."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from scaa.assessment.results.fit import Fit
from scaa.io.results.contents import digest_of, set_aside
from scaa.io.results.destination import recover
from scaa.io.results.folder import save_result
from scaa.io.results.summary import build_summary, read_summary
from scaa.report.summary.conclusion import KIND, REPORT_STEP

# In place of a key: for results that the job did not make, and for those that it will not keep.
USERS, UNSURE = "user", "unsure"
_NOT_AGAIN = (
    "an earlier `scaa assess` made it, and the last one did not. Ask for that step again to have "
    "it in the report."
)


class StepRecord:
    """`steps` has the status, reason and seconds of each step of this run."""

    def __init__(self, out: Path, planned: Sequence[str]) -> None:
        self.folder = out / KIND
        self.planned = planned
        self.steps: dict[str, dict[str, Any]] = {}
        # Step -> digests of all that it depended on, and of what it wrote.
        self._finished: dict[str, Any] = {}
        recover(self.folder)
        with suppress(OSError, ValueError, KeyError, TypeError):  # then every step is run
            self._finished = dict(read_summary(self.folder)["resume"])

    def is_current(self, name: str, key: str, folder: Path) -> bool:
        """Whether a step's folder was made with this key, and has not been changed since."""
        recover(folder)
        found = digest_of(folder)
        return found is not None and self._finished.get(name) == [key, found]

    def keep(self, name: str, key: str, folder: Path) -> None:
        self._finished[name] = [key, digest_of(folder)]

    def withdraw(self, name: str, folder: Path) -> None:
        """Keep what an earlier job made out of the report. The user's own run of a step stays."""
        key = self._finished.get(name, [None])[0]
        if key is not None and key != USERS and self.is_current(name, key, folder):
            set_aside(folder, _NOT_AGAIN)

    def note_failure(self, name: str, folder: Path) -> None:
        """Record what a failed step left, so that a report can tell it from a later result."""
        key = self._finished.get(name, [USERS])[0]
        if not self.is_current(name, key, folder):
            self.keep(name, USERS, folder)

    def note(self, name: str, status: str, reason: str = "", seconds: float = 0.0) -> None:
        self.steps[name] = {"status": status, "reason": reason, "seconds": round(seconds, 2)}

    def write(self, fit: Fit) -> None:
        """Save the summary of a job that is under way. Its report completes it."""
        entries = {
            "study": KIND,
            "name": fit.spec.name,
            "converged": fit.converged,
            "finished": False,
            "remaining": [*(x for x in self.planned if x not in self.steps), REPORT_STEP],
            "steps": self.steps,
            "failed": [name for name, step in self.steps.items() if step["status"] == "failed"],
            "resume": self._finished,
        }
        save_result(self.folder, KIND, build_summary(entries, fit=fit), {})
