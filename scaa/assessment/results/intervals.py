"""95% intervals from standard errors, each within the range that its quantity can take.

The part of a positive quantity that is estimated is taken as lognormal. Its known part, such as a
fixed M within Z, is added to both limits, which then stop at any bounds.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from scaa.spec.settings.base import sections
from scaa.spec.table import Floats

Fit = Any  # a fit gets its intervals from this file, which therefore does not import it

NORMAL_95 = 1.959963984540054
# Of a known part. An F that vanishes beside a fixed M has a log that the data do not bound.
NEGLIGIBLE = 1e-4
PROBES = (1, 2, 4, 8)  # half-widths of the interval at which a user's quantity is evaluated
# Each series with the ways in which it splits into others, or contains them. Parts come first.
PARTS = {
    "stocked_abundance": [["stocked_recruits"]],
    "wild_abundance": [["wild_recruits"]],
    "recruits": [["wild_recruits", "stocked_recruits"]],
    "abundance": [["recruits"], ["wild_abundance", "stocked_abundance"]],
    "ssb": [["wild_ssb"]],
}


def normal_interval(estimate: Any, se: Any, least: Any = -np.inf, most: Any = np.inf) -> Floats:
    """[2, ...]: symmetric, up to any bounds."""
    reach = NORMAL_95 * np.asarray(se)
    return np.clip([np.asarray(estimate) - reach, np.asarray(estimate) + reach], least, most)


def lognormal_interval(estimate: Any, se: Any, known: Any = 0.0) -> Floats:
    """[2, ...]: symmetric in the log of what the estimate has above its `known` part."""
    rest = estimate - known
    with np.errstate(over="ignore", invalid="ignore"):
        factor = np.exp(NORMAL_95 * se / np.where(rest > 0, rest, np.inf))
        limits = np.where(factor == 1, estimate, known + np.array([rest / factor, rest * factor]))
    near = normal_interval(estimate, se, np.minimum(known, estimate))
    return np.where(np.maximum(rest, se) < NEGLIGIBLE * known, near, limits)


def series_interval(quantities: Any, estimate: Floats, se: Floats, known: Any = 0.0) -> Floats:
    """[2, ...] for values of quantities. Those of one that is ever negative are symmetric."""
    signed = np.isin(quantities, np.broadcast_to(quantities, estimate.shape)[estimate < 0])
    return np.where(signed, normal_interval(estimate, se), lognormal_interval(estimate, se, known))


def series_limits(fit: Fit) -> Floats:
    """[2, quantity, year], for a fit's time series."""
    names, estimate, se = np.array(fit.labels["quantity"]), fit.array("estimate"), fit.array("se")
    if "known" in fit.variables:
        known = fit.array("known")
    else:
        # An earlier scaa took each series as lognormal. Those that are in range stand.
        known = known_parts(fit)
        below = lognormal_interval(estimate, se)[0] < known * (1 - 1e-9)
        known = known * below.any(axis=1, keepdims=True)
    limits = series_interval(names[:, None], estimate, se, known)
    for name, (least, most) in _bounds(fit).items():
        row = fit.labels["quantity"].index(name)
        # Rounding must not put an estimate that is on its bound outside its own interval.
        ends = np.minimum(least, estimate[row]), np.maximum(most, estimate[row])
        limits[:, row] = np.clip(limits[:, row], *ends)
    if "probed_lower" in fit.variables:
        probed = np.array([fit.array("probed_lower"), fit.array("probed_upper")])
        limits = np.where(np.isnan(probed), limits, probed)
    return limits


def known_parts(fit: Fit) -> Floats:
    """[quantity, year]: the part of each time series that no estimate moves."""
    certain = np.where(fit.array("se") == 0, fit.array("estimate"), 0.0)
    known = dict(zip(fit.labels["quantity"], certain, strict=True))

    def contains(name: str, part: Floats) -> None:
        known[name] = np.maximum(known[name], part)

    for name, splits in PARTS.items():
        for parts in splits:
            if {name, *parts} <= known.keys():
                contains(name, np.sum([known[part] for part in parts], axis=0))
    contains("biomass", known["recruits"] * fit.array("weight")[:, 0])
    contains("f_report", np.sum([known[f"f.{fleet}"] for fleet in fit.labels["fleet"]], axis=0))
    least, most = natural_mortality_range(fit)
    fixed = np.where(least == most, least, 0.0)
    contains("m_report", _over_ages(fit, fixed, np.min))
    contains("z_report", _over_ages(fit, fixed + fit.array("lamprey"), np.min) + known["f_report"])
    return np.array([*known.values()])


def _bounds(fit: Fit) -> dict[str, tuple[Any, Any]]:
    """The least and the most of the series that parameters' bounds hold in."""
    least, most = natural_mortality_range(fit)
    bounds: dict[str, tuple[Any, Any]] = {
        "m_report": (_over_ages(fit, least, np.min), _over_ages(fit, most, np.max)),
        "z_report": (_over_ages(fit, least + fit.array("lamprey"), np.min), np.inf),
    }
    affected = {gear for x in fit.spec.settings.covariates.values() for gear in x.catchability}
    for gear in set(fit.labels["gear"]) - affected:
        section = "fleets" if gear in fit.labels["fleet"] else "surveys"
        if (name := f"catchability.{gear}") in fit.labels["quantity"]:
            bounds[name] = _constant_range(fit, f"{section}.{gear}.catchability")
    return bounds


def natural_mortality_range(fit: Fit) -> Floats:
    """[2, year, age]: the least and the most that M can be. They are equal where it is known."""
    settings, natural, ages = fit.spec.settings, fit.array("M"), np.array(fit.labels["age"])
    ends, unbounded = np.array([natural, natural]), np.reshape([0.0, np.inf], (2, 1, 1))
    starts = {name: group.from_age or ages[0] for name, group in settings.mortality.natural.items()}
    for name in sorted(starts, key=starts.__getitem__):
        least, most = _constant_range(fit, f"mortality.natural.{name}")
        older = ages >= starts[name]
        ends[..., older] = natural[:, older] if least == most else [[[least]], [[most]]]
    if process := settings.mortality.natural_deviations:
        oldest = ages[-1] if process.last_age is None else process.last_age
        ends[..., (ages >= min(process.ages, default=0)) & (ages <= oldest)] = unbounded
    if any(each.natural_mortality for each in settings.covariates.values()):
        ends[:] = unbounded
    certain = fit.array("se")[fit.labels["quantity"].index("m_report")] == 0
    return np.where(certain[:, None] & _report_ages(fit), natural, ends)


def _constant_range(fit: Fit, name: str) -> tuple[float, float]:
    """Of a positive parameter. Its bounds hold only its level, and not its deviations in time."""
    names = fit.labels["parameter"]
    if name not in names or any(other.startswith(f"{name}.vary") for other in names):
        return 0.0, np.inf
    lender = dict(sections(fit.spec.settings))[name].same_as  # type: ignore[attr-defined]
    at = names.index(lender or name)
    # Standard errors treat a parameter on a bound as fixed.
    is_known = fit.array("status")[at] in ("fixed", "on bound")
    keys = ("value", "value") if is_known else ("lower_bound", "upper_bound")
    ends = [fit.array(key)[at] for key in keys]
    least, most = np.exp(ends) if fit.array("logged")[at] else ends
    return least, most


def _report_ages(fit: Fit) -> np.ndarray:
    ages = np.array(fit.labels["age"])
    youngest, oldest = fit.spec.settings.report_ages
    return (ages >= youngest) & (ages <= oldest)


def _over_ages(fit: Fit, rates: Floats, extreme: Callable[..., Floats]) -> Floats:
    """[year]: the reported mean. One that is weighted by estimates can be that of any one age."""
    weighted = fit.spec.settings.report.weighting != "none"
    return (extreme if weighted else np.mean)(rates[:, _report_ages(fit)], axis=1)


def probed_limits(
    evaluate: Callable[[Floats], Floats], estimate: Floats, se: Floats, steps: Floats
) -> Floats:
    """[2, year] of a user's quantity whose usual interval goes where it cannot, and otherwise NaN.

    Only its function knows its range. `evaluate` gives it [move, year] at the estimates plus each
    move, and `steps` [year, parameter] are the likeliest moves that raise each year by one SE.
    The limits are its values 1.96 steps to either side, which is exact for a logit-normal share.
    """
    multiples = NORMAL_95 * np.outer(PROBES, [-1, 1])
    moves = multiples[..., None, None] * steps
    values = evaluate(moves.reshape(-1, steps.shape[1])).reshape(*moves.shape[:3], -1)
    reached = np.vstack([values.reshape(-1, len(estimate)), estimate])
    lower, upper = series_interval(0, estimate, se)
    # The differences behind an SE give a little even to a year that is constant.
    slack = 1e-6 * np.abs(estimate[np.isfinite(estimate)]).max(initial=0)
    beyond = (lower < np.fmin.reduce(reached) - slack) | (upper > np.fmax.reduce(reached) + slack)
    if not beyond.any():
        return np.full((2, len(estimate)), np.nan)
    own = np.vstack([values[0].diagonal(axis1=1, axis2=2), estimate])
    return np.where(np.isfinite(se), [own.min(axis=0), own.max(axis=0)], np.nan)
