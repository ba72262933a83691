"""`scaa assess` against its steps as separate commands."""

import json
import math
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.commands import python
from benchmarks.measuring import Bench, Row, seconds

AFTER_THE_FIT = (
    *("advise", "project", "esbi", "influence", "residuals", "retro", "profile", "jitter"),
    *("sensitivity", "selftest", "report"),
)
SAME = {"advice": "total_limit", "profile": "upper", "jitter": "best_objective"}


def assess(bench: Bench) -> list[Row]:
    """In turns, into new folders, with the same options. The first turn fills the cache."""
    together, apart = [], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def timed(*arguments: object) -> float:
            return seconds(partial(python, ["-m", "scaa", *map(str, arguments)], folder))

        for turn in range(min(bench.repeats, 3) + 1):
            one, many = (folder / f"{side}-{turn}" / "wiim" for side in ("one", "many"))
            together.append(timed("assess", "wiim", "--out", one))
            times = {"check": timed("check", "wiim")}
            times["fit"] = timed("fit", "wiim", "--out", many, "--no-report")
            apart.append(times | {command: timed(command, many) for command in AFTER_THE_FIT})
            _require_the_same(one, many)
        steps = _summary(one / "assessment")["steps"]
    totals = [sum(times.values()) for times in apart]
    details = {"assess": together, "commands": apart, "last_steps": steps}
    title = "`scaa assess wiim`, against its steps as separate commands"
    ours, theirs = median(together[1:]), median(totals[1:])
    return [Row(title, ours, theirs, key="assess", at_most=0.5, details=details)]


def _summary(folder: Path) -> dict:
    return json.loads((folder / "summary.json").read_bytes())


def _require_the_same(one: Path, many: Path) -> None:
    for step, key in SAME.items():
        first, second = (_summary(folder / step)[key] for folder in (one, many))
        if not math.isclose(first, second, rel_tol=1e-5):
            raise RuntimeError(f"{key} of {step} is {first} in one process, and {second} apart.")
