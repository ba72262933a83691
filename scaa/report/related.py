"""Finding the results of other commands that belong with a fit."""

import json
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from scaa.assessment.result import Fit
from scaa.io.cells import restore
from scaa.io.folder import MARKER
from scaa.spec.errors import InputError

# The kinds of result that get a section, in the order of the report.
TITLES = {
    "advice": "Harvest advice",
    "projection": "Projection",
    "esbi": "Effective spawning biomass by strain",
    "posterior": "Posterior sample (MCMC)",
    "retro": "Retrospective analysis",
    "hindcast": "Hindcast",
    "sensitivity": "Sensitivity runs",
    "profile": "Likelihood profile",
    "jitter": "Jittered starts",
    "selftest": "Simulation self-test",
}
_SAME_OBJECTIVE = 1e-6  # refits of one model agree far more closely than this


@dataclass(frozen=True, eq=False)
class Result:
    """A folder that another command wrote."""

    folder: Path
    kind: str
    summary: dict[str, Any]

    def table(self, name: str) -> pd.DataFrame:
        return read_result_table(self.folder / f"{name}.csv")


@dataclass(frozen=True, eq=False)
class Related:
    current: list[Result]
    left_out: list[str]  # a sentence for each


def read_result_table(path: Path) -> pd.DataFrame:
    """A CSV file of ours. A gear named NA keeps its name."""
    table = pd.read_csv(
        path,
        encoding="utf-8-sig",
        keep_default_na=False,
        na_values=[""],
        float_precision="round_trip",
    )
    for column in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        table[column] = table[column].map(
            lambda cell: restore(cell) if isinstance(cell, str) else cell
        )
    return table.rename(columns=restore)


def _json(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
    return content if isinstance(content, dict) else None


def _kind(folder: Path) -> str | None:
    """By the marker, or by the name where copying has lost that hidden file."""
    if marker := _json(folder / MARKER):
        kind = str(marker.get("kind"))
    elif "fit_objective" in (_json(folder / "summary.json") or {}):
        kind = folder.name.rpartition("-")[2]
    else:
        return None
    return kind if kind in TITLES else None


def open_result(folder: str | Path, kind: str | None = None) -> Result:
    folder = Path(folder)
    found, summary = _kind(folder), _json(folder / "summary.json")
    if found is None or summary is None or kind not in (None, found):
        raise InputError(
            f"{folder} does not hold results of {kind or 'a kind that a report shows'}, or its "
            f"summary.json is damaged. Give a folder of {kind or ', '.join(TITLES)} results."
        )
    return Result(folder, found, summary)


def _folders(parent: Path) -> Iterator[Path]:
    try:
        names = sorted(os.listdir(parent))
    except OSError:
        return
    yield from (parent / name for name in names if name[0] != "." and _kind(parent / name))


def _is_of(fit: Fit, result: Result) -> bool:
    objective = result.summary.get("fit_objective")
    return isinstance(objective, int | float) and math.isclose(
        objective, fit.objective, rel_tol=1e-10, abs_tol=_SAME_OBJECTIVE
    )


def find_related(fit: Fit, folder: Path | None, include: Iterable[str | Path] = ()) -> Related:
    """Results inside the fit's folder, beside it, and in the folders of `include`."""
    own = [open_result(path).folder for path in include]
    beside: list[Path] = []
    if folder is not None:
        folder = Path(os.path.abspath(folder))
        own += _folders(folder)
        beside += _folders(folder.parent)
        # `safe_name` ends a name that is not plain with a digest, which the suffix changes.
        stem, digest, _ = folder.name.partition("--")
        for path in beside:
            name = path.name.partition("--")[0]
            if name == f"{stem}{'_' if digest else '-'}{_kind(path)}":
                own.append(path)
    related, seen = Related([], []), set()
    for path in (*own, *beside):
        if (real := os.path.realpath(path)) in seen:
            continue
        seen.add(real)
        result = Result(path, str(_kind(path)), _json(path / "summary.json") or {})
        if _is_of(fit, result):
            related.current.append(result)
        elif path in own:
            related.left_out.append(f"{TITLES[result.kind]}, in {path.name}: {_why_not(result)}")
    related.current.sort(key=lambda result: list(TITLES).index(result.kind))
    return related


def _why_not(result: Result) -> str:
    objective = result.summary.get("fit_objective")
    if not result.summary:
        return "its summary.json cannot be read. Run it again."
    if not isinstance(objective, int | float):
        return "it was not made from a fit of this model."
    return f"it was made from another fit, whose objective was {objective:.6f}. Run it again."
