"""What a result was made from, by its summary, and whether that is what a report is about."""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

from scaa.assessment.results.fit import Fit
from scaa.io.results.summary import FORMAT_VERSION
from scaa.report.kinds import KINDS
from scaa.spec.settings.advice import Advice
from scaa.spec.settings.parsing import as_document

LIMIT = "total_limit"
Summary = Mapping[str, Any]
Changes = Mapping[str, str]  # by dotted key, each value as a model file spells it

_SAME_OBJECTIVE = 1e-6  # refits of one model agree far more closely than this
_DEFAULT = "its default"
_SECTIONS = {"advice": ("advice",), "projection": ("advice", "projection", "esbi")}
# These add rows to one result, and change no other figure.
_LISTS = ("spr", "lamprey_scenarios", "project_years", "recruitment_lag")
# All that a future with no target takes from [advice].
_BASELINE = (
    *("recent_years", "recruitment_years", "lamprey_scale", "baseline_years", "weight"),
    *("fraction_reported", "fraction_landed", "hatchery_fraction", "size_limit"),
)


def not_of_this_fit(fit: Fit, summary: Summary) -> str | None:
    """Why a result is not of this fit, as the end of a sentence. None if it is."""
    objective = summary.get("fit_objective")
    if not summary:
        return "its summary.json cannot be read. Run it again."
    if summary.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        return "it was written by a newer scaa. Upgrade to read it."
    if not isinstance(objective, int | float):
        return "it was not made from a fit."
    if not math.isclose(objective, fit.objective, rel_tol=1e-10, abs_tol=_SAME_OBJECTIVE):
        return f"it was made from another fit, whose objective was {objective:.6f}. Run it again."
    # Weights and maturity change spawning biomass, and often leave the objective as it was.
    if summary.get("fit_fingerprint") != fit.provenance["fit_fingerprint"]:
        return "it was made from a fit with the same objective but other inputs. Run it again."
    return None


def changes(fit: Fit, kind: str, summary: Summary) -> dict[str, str]:
    """The settings that a result used in place of those saved with its fit."""
    if kind not in _SECTIONS or "settings" not in summary:
        return dict(summary.get("changes") or {})
    saved, used = _values(as_document(fit.spec.settings)), _values(summary["settings"])
    hashes = summary.get("input_hashes", {})
    for key, table in fit.spec.tables.items():
        if key in used and table.sha256 and hashes.get(table.file, table.sha256) != table.sha256:
            used[key] += f" as edited (SHA-256 {hashes[table.file][:8]})"
    return {
        key: used.get(key, _DEFAULT)
        for key in {**saved, **used}
        if key.split(".")[0] in _SECTIONS[kind] and saved.get(key) != used.get(key)
    }


def _values(document: Mapping[str, Any]) -> dict[str, str]:
    """The settings by dotted key, with the defaults of [advice], which count as given."""
    advice = Advice().model_dump(mode="json", exclude_none=True) | document.get("advice", {})
    return dict(_flat({**document, "advice": advice}))


def _flat(node: Mapping[str, Any], path: str = "") -> Iterator[tuple[str, str]]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{path}{key}.")
        else:
            yield path + key, json.dumps(value, ensure_ascii=False)


def in_words(changed: Changes) -> str:
    return ", ".join(f"{key} = {value}" for key, value in changed.items())


def differences(fit: Fit, own: Changes, other: Changes, keys: list[str]) -> str:
    """Such as "advice.target_age = 5, not 6". Empty if the two agree in these settings."""
    saved = _values(as_document(fit.spec.settings))
    mine, theirs = saved | dict(own), saved | dict(other)
    pairs = ((key, mine.get(key, _DEFAULT), theirs.get(key, _DEFAULT)) for key in keys)
    return "; ".join(f"{key} = {one}, not {two}" for key, one, two in pairs if one != two)


def rests_on(fit: Fit, kind: str, summary: Summary, key: str) -> bool:
    """Whether a setting that is not part of the fit bears on a result's figures."""
    section, *names = key.split(".")
    settings = fit.spec.settings
    if names[0] in _LISTS:
        return False
    if section == "projection":
        return kind == "projection"
    if section == "esbi":
        if kind == "influence":
            return any(name.partition("[")[0] == "esbi" for name in summary.get("values", ()))
        has_one = settings.esbi is not None or "esbi" in summary.get("settings", ())
        return kind == "esbi" or (
            has_one and (kind == "projection" or KINDS[kind].runs_have_limits)
        )
    has_target = bool(settings.advice and settings.advice.has_target)
    of_the_baseline = any(name in _BASELINE for name in (names[0], *names[2:3]))
    if kind == "projection":
        return bool(summary.get("target", True)) or of_the_baseline
    if kind == "esbi":
        return bool(summary.get("project_years")) and of_the_baseline
    if kind == "influence":
        of_the_fit = (*fit.labels["quantity"], *fit.labels["estimated"], "esbi")
        values = summary.get("values", ())
        return any(x not in of_the_fit and x.partition("[")[0] not in of_the_fit for x in values)
    return kind == "advice" or (has_target and KINDS[kind].runs_have_limits)
