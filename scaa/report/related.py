"""Finding the results of other commands that belong with a fit."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scaa.assessment.results.fit import Fit
from scaa.io.results.folder import MARKER
from scaa.io.results.system import long_path
from scaa.io.tables.cells import restore
from scaa.screening.marks import mark_in
from scaa.spec.errors import InputError
from scaa.spec.lazy import pd

# The kinds of result that get a section, in the order of the report.
TITLES = {
    "assessment": "Summary",
    "advice": "Harvest advice",
    "projection": "Projection",
    "esbi": "Effective spawning biomass by strain",
    "influence": "What drives the results",
    "bridge": "Why the results changed",
    "posterior": "Posterior sample (MCMC)",
    "retro": "Retrospective analysis",
    "hindcast": "Hindcast",
    "sensitivity": "Sensitivity runs",
    "profile": "Likelihood profile",
    "jitter": "Jittered starts",
    "selftest": "Simulation self-test",
    "reweight": "Reweighting of age data",
    "residuals": "Residual diagnostics",
}
FORMAT_VERSION = 1  # of the results that these sections can read
_SAME_OBJECTIVE = 1e-6  # refits of one model agree far more closely than this
# Their cells stay text even where a name is a number.
_NAMES = (
    "step",
    "run",
    "name",
    "fleet",
    "strain",
    "scenario",
    "quantity",
    "component",
    "description",
)


@dataclass(frozen=True, eq=False)
class Result:
    """A folder that another command wrote."""

    folder: Path
    kind: str
    summary: dict[str, Any]
    is_own: bool = False  # it is where its command puts it by default

    def table(self, name: str) -> pd.DataFrame:
        return read_result_table(self.folder / f"{name}.csv")

    def warnings(self, fit: Fit) -> list[str]:
        """Beyond the fit's own, which may have been marked as checked since."""
        given = [str(text) for text in self.summary.get("warnings") or ()]
        inherited = self.summary.get("fit_warnings")
        if not isinstance(inherited, list):
            inherited = list(filter(mark_in, given))
        return [text for text in given if text not in fit.warnings and text not in inherited]


@dataclass(frozen=True, eq=False)
class Related:
    current: list[Result]
    left_out: list[str]  # a sentence for each
    outdated: list[Path] = field(default_factory=list)  # the folders of those

    def own(self, kind: str) -> Result | None:
        """That in the fit's own folder, and not a trial beside it."""
        found = (result for result in self.current if result.kind == kind and result.is_own)
        return next(found, None)


def read_result_table(path: Path) -> pd.DataFrame:
    """A CSV file of ours, with names as their users gave them."""
    table = pd.read_csv(
        path,
        encoding="utf-8-sig",
        dtype=dict.fromkeys(_NAMES, str),
        keep_default_na=False,
        na_values=[""],
    )
    for column in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        table[column] = [restore(cell) if isinstance(cell, str) else cell for cell in table[column]]
    return table.rename(columns=restore)


def _json(path: Path) -> dict[str, Any] | None:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError):
        return None
    return content if isinstance(content, dict) else None


def _kind(folder: Path) -> str | None:
    """By the marker, or else by the content, since copying may lose that hidden file."""
    if marker := _json(folder / MARKER):
        kind = str(marker.get("kind")).replace("sample", "posterior")
    elif "fit_objective" in (summary := _json(folder / "summary.json") or {}):
        signs = {"ssbr": "advice", "rpi": "esbi", "max_rhat": "posterior"}
        found = next((kind for key, kind in signs.items() if key in summary), "projection")
        kind = str(summary.get("study", found))
    else:
        return None
    return kind if kind in TITLES else None


def open_result(folder: str | Path, kind: str | None = None) -> Result:
    folder = long_path(folder)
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


def _objection(fit: Fit, result: Result) -> str | None:
    objective = result.summary.get("fit_objective")
    if not result.summary:
        return "its summary.json cannot be read. Run it again."
    if result.summary.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        return "it was written by a newer scaa. Upgrade to read it."
    if not isinstance(objective, int | float):
        return "it was not made from a fit."
    if not math.isclose(objective, fit.objective, rel_tol=1e-10, abs_tol=_SAME_OBJECTIVE):
        return f"it was made from another fit, whose objective was {objective:.6f}. Run it again."
    # Weights and maturity change spawning biomass, and often leave the objective as it was.
    if result.summary.get("fit_fingerprint") != fit.provenance["fit_fingerprint"]:
        return "it was made from a fit with the same objective but other inputs. Run it again."
    return None


def _is_named_for(path: Path, folder: Path) -> bool:
    """As results/wiim-retro is for results/wiim. `safe_name` adds a digest to unusual names."""
    stem, digest, _ = folder.name.partition("--")
    return path.name.partition("--")[0] == f"{stem}{'_' if digest else '-'}{_kind(path)}"


def find_related(fit: Fit, folder: Path, include: Iterable[str | Path] = ()) -> Related:
    """Results inside the fit's folder, beside it, and in the folders of `include`."""
    folder = long_path(os.path.abspath(folder))
    beside = list(_folders(folder.parent))
    own = [long_path(os.path.abspath(open_result(path).folder)) for path in include]
    own += [*_folders(folder), *(path for path in beside if _is_named_for(path, folder))]
    related = Related([], [])
    for path in {os.path.realpath(path): path for path in (*beside, *own)}.values():
        kind = str(_kind(path))
        result = Result(path, kind, _json(path / "summary.json") or {}, path == folder / kind)
        objection = _objection(fit, result)
        if objection and path in own:
            related.left_out.append(f"{TITLES[result.kind]}, in {path.name}: {objection}")
            related.outdated.append(path)
        elif not objection:
            related.current.append(result)
    related.current.sort(key=lambda result: (list(TITLES).index(result.kind), not result.is_own))
    return related
