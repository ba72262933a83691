"""Checks of a fit: residuals, jumps in F and recruits, the level of F, and priors."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from scaa.inputs.reading import Inputs
from scaa.screening.agreement import CATCH_PARTS, STOCKING, Tables, catch_tables
from scaa.screening.findings import Cell, Suspicion, exact, found, named
from scaa.screening.outliers import Tolerance, logs_of, median, robust_sd, row_medians, spikes
from scaa.spec.digits import about
from scaa.spec.spec import Spec
from scaa.spec.table import Floats

OUTLIER = 4.0  # SDs: the stated ones, or the residuals' own if they scatter more
COUNT_OUTLIER = 5.0  # likewise, for counts: there are hundreds, and fish of one haul are alike
OVERDISPERSED = 2.7  # times the scatter of a random sample: sample sizes seven times too large
FROM_PRIOR = 4.0  # SDs
LEAST_F, LEAST_TOTAL_F, MOST_F = 7e-4, 0.005, 3.0  # fully selected
F_JUMP = Tolerance(3.5, 6)
ORIGINS = "recruitment.origin_counts.observed"
AT_AGE_FACTOR = 5.0  # a number at age must also be this far from the fit


class Estimates:
    """A fit's arrays, by the names of fit.nc, with what they were fitted to."""

    def __init__(
        self,
        spec: Spec,
        inputs: Inputs,
        tables: Tables,
        labels: Mapping[str, list],
        variables: Mapping[str, tuple[tuple[str, ...], Any]],
    ) -> None:
        self.spec, self.inputs, self.tables, self.labels = spec, inputs, tables, labels
        self.arrays = {name: values for name, (_, values) in variables.items()}

    def present(self, *paths: str) -> list[str]:
        return [path for path in paths if path in self.tables]

    def catches(self, *fleets: str) -> list[str]:
        return [path for name in fleets for path in self.observed_in(f"fleets.{name}.catch")]

    def observed_in(self, series: str) -> list[str]:
        """The tables of a catch or an index."""
        return catch_tables(series, self.tables)

    def related_tables(self, series: str) -> list[str]:
        """The other tables in which a slip would show as a residual of this series."""
        if series in self.inputs.at_age:
            return []
        gear = series.rpartition(".")[0]
        return self.present(f"{series}.sd.table", f"{gear}.effort", f"{series}.weight")

    def whole_years(self, suspicion: Suspicion) -> set[int]:
        """The years in which it puts all of a catch or an index in doubt."""
        path = suspicion.suspects[0]
        series, _, key = path.rpartition(".")
        if key not in (*CATCH_PARTS, "log_observed"):
            return set()
        if series in self.inputs.at_age and len(self.inputs.at_age[series].ages) > 1:
            return {year for cell in suspicion.cells if cell.age is None for year in cell.years}
        return suspicion.years if series in (*self.inputs.totals, *self.inputs.at_age) else set()

    def see_also(self, paths: list[str]) -> str:
        return f", or in {named(paths, self.tables)}." if paths else "."

    def findings(self) -> list[Suspicion]:
        residuals = (_totals, _compositions, _origins)
        levels = (_level_of_f, _kill_against_recruits, _catchability)
        checks = (*levels, *residuals, _jumps_in_f, _recruits, _priors, _numbers_at_age)
        with np.errstate(all="ignore"):
            return [finding for check in checks for finding in check(self)]


def _totals(fit: Estimates) -> Iterator[Suspicion]:
    observed, predicted, sd = (fit.arrays[f"total_{k}"] for k in ("observed", "predicted", "sd"))
    errors = logs_of(observed / predicted)
    residuals = errors / sd
    for index in np.flatnonzero((np.abs(residuals) > OUTLIER).any(axis=1)).tolist():
        name, own = fit.labels["total"][index], residuals[index]
        paths, others = fit.observed_in(name), fit.related_tables(name)
        scatter = robust_sd(own) if np.isfinite(own).sum() >= 5 else 1.0
        if scatter > OUTLIER and robust_sd(errors[index]) > 0.5:
            text = (
                f"the fit misses a typical year by {about(median(np.abs(own)))} SDs, where about "
                "0.7 was expected"
            )
            remark = f"Look for a fault in this series{fit.see_also(others)}"
            yield from found("misfit", (*paths, *others), text, remark)
            continue
        odd = (np.abs(own) > OUTLIER * max(scatter, 1)) & (np.abs(errors[index]) > np.log(2.5))
        logged = f"{name}.log_observed" in paths
        cells = []
        for row in np.flatnonzero(odd).tolist():
            pair = np.array([observed[index, row], predicted[index, row]])
            given, expected = np.log(pair) if logged else pair
            text = (
                f"{fit.spec.years[row]} is {exact(given)}, where the fit expects "
                f"{about(expected)} ({abs(own[row]):.1f} SDs away)"
            )
            cells.append(Cell((fit.spec.years[row],), text))
        remark = f"Look for a slip here{fit.see_also(others)}"
        yield from found("residual", (*paths, *others), cells, remark)


def _entropy(share: Floats, expected: Floats) -> Floats:
    """SciPy's rel_entr, whose module a fit would have to import for this alone."""
    return np.where(share == 0, 0.0, share * np.log(share / np.maximum(expected, 0)))


def _deviance_residual(observed: Floats, expected: Floats) -> Floats:
    """The binomial deviance residual of a share, over the root of the sample size."""
    deviance = _entropy(observed, expected) + _entropy(np.maximum(1 - observed, 0), 1 - expected)
    return np.sqrt(2 * np.abs(deviance))


def _compositions(fit: Estimates) -> Iterator[Suspicion]:
    observed, predicted = (fit.arrays[f"composition_{k}"] for k in ("observed", "predicted"))
    sizes = fit.arrays["sample_size"][..., None]
    apart = _deviance_residual(observed, predicted)
    residuals = apart * np.sqrt(sizes)
    for index in np.flatnonzero((residuals > OUTLIER).any(axis=(1, 2))).tolist():
        name, own = fit.labels["composition"][index], residuals[index]
        paths = fit.present(f"{name}.observed", f"{name}.sample_size")
        scatter = robust_sd(own[predicted[index] > 0.05])
        if scatter > OVERDISPERSED:
            text = (
                f"the ages scatter about the fit {about(scatter)} times as much as samples of "
                f"{about(median(sizes[index][sizes[index] > 0]))} fish would"
            )
            remark = f"Look for sample sizes that are too large here{fit.see_also(paths[:-1])}"
            yield from found("misfit", paths[::-1], text, remark)
            continue
        odd = (own > COUNT_OUTLIER * max(scatter, 1)) & (apart[index] > 0.7)
        cells = []
        for row in np.flatnonzero(odd.any(axis=1)).tolist():
            column, year = int(np.nanargmax(own[row])), fit.spec.years[row]
            text = (
                f"{year} age {fit.spec.ages[column]} is {100 * observed[index, row, column]:.0f}% "
                f"of the fish, where the fit expects {100 * predicted[index, row, column]:.0f}%"
            )
            cells.append(Cell((year,), text))
        yield from found("residual", paths, cells, f"Look for a slip here{fit.see_also(paths[1:])}")


def _origins(fit: Estimates) -> Iterator[Suspicion]:
    if ORIGINS not in fit.tables:
        return
    wild, arrays = fit.arrays["sampled_wild"], fit.arrays
    sizes = wild + arrays["sampled_stocked"]
    expected = arrays["recruits_wild"] / (arrays["recruits_wild"] + arrays["recruits_stocked"])
    residuals = _deviance_residual(wild / sizes, expected) * np.sqrt(sizes)
    cells = []
    for row in np.flatnonzero(residuals > COUNT_OUTLIER).tolist():
        year = fit.labels["recruit_year"][row] - fit.spec.ages[0]
        text = (
            f"year class {year} has {exact(wild[row])} wild fish of {exact(sizes[row])}, where "
            f"the fit expects {about(expected[row] * sizes[row])}"
        )
        cells.append(Cell((year,), text))
    stocking = fit.present(*STOCKING)
    remark = f"Look for a slip here{fit.see_also(stocking)}"
    yield from found("residual", (ORIGINS, *stocking), cells, remark)


def _level_of_f(fit: Estimates) -> Iterator[Suspicion]:
    """A catch in another unit than the stocking, or than another catch, shows in F."""
    fleets, full = fit.labels["fleet"], fit.arrays["F"].max(axis=2)
    caught = {}
    for name, rates in zip(fleets, full, strict=True):
        total = fit.inputs.totals.get(f"fleets.{name}.catch")
        if total and (years := total.used & (total.observed > 0)).any():
            caught[name] = np.where(years, rates, np.nan)
    typical = {name: median(rates) for name, rates in caught.items()}
    for name, rates in caught.items():
        alone = len(fleets) == 1
        low = typical[name] < (LEAST_TOTAL_F if alone else LEAST_F)
        low = low or typical[name] < max(typical.values()) / 300
        high = np.flatnonzero(rates > MOST_F).tolist()
        if not low and not high:
            continue
        rivals = [other for other in caught if other != name]
        parts = ("mean_weight", "fraction_reported", "weight")
        others = [
            *fit.present(*(f"fleets.{name}.catch.{part}" for part in parts), *STOCKING),
            *fit.catches(*sorted(rivals, key=lambda other: -typical[other])[:1]),
        ]
        cells: Any = [
            Cell((fit.spec.years[row],), f"F in {fit.spec.years[row]} is {about(rates[row])}")
            for row in high
        ]
        expected = f"Few fisheries have an F above {MOST_F:g}"
        if low:
            cells = f"this catch implies an F of only {about(typical[name])} in a typical year"
            expected = "Few fisheries have an F below 0.005"
        remark = f"{expected}: look for another unit here{fit.see_also(others)}"
        yield from found("level", (*fit.catches(name), *others), cells, remark)


def _kill_against_recruits(fit: Estimates) -> Iterator[Suspicion]:
    """Year after year, no fleet can kill more fish than live to the youngest ages that it takes."""
    stocking, arrays = fit.present(*STOCKING), fit.arrays
    if not stocking:
        return
    recruits = (arrays["stocked"] + arrays["recruits_wild"])[-len(fit.spec.years) :].mean()
    for name, kill in zip(fit.labels["fleet"], arrays["kill"], strict=True):
        total = fit.inputs.totals.get(f"fleets.{name}.catch")
        if not (total and total.used.any()):
            continue
        by_age = kill[total.used].mean(axis=0)
        young = int(np.searchsorted(by_age.cumsum(), 0.1 * by_age.sum()))
        alive = recruits * np.exp(-arrays["M"][:, :young].mean(axis=0).sum())
        if by_age.sum() > 1.5 * alive:
            text = (
                f"about {about(by_age.sum())} fish are killed a year, but of the recruits only "
                f"about {about(alive)} a year would live to age {fit.spec.ages[young]}"
            )
            remark = f"Look for another unit here{fit.see_also(stocking)}"
            yield from found("level", (*fit.catches(name), *stocking), text, remark)


def _jumps_in_f(fit: Estimates) -> Iterator[Suspicion]:
    full = fit.arrays["F"].max(axis=2)
    for name, rates in zip(fit.labels["fleet"], full, strict=True):
        cells = [
            Cell(
                (fit.spec.years[row],),
                f"F in {fit.spec.years[row]} is {about(rates[row])}, against about "
                f"{about(np.exp(log) - 0.01)} in the years around",
            )
            for row, log in spikes(logs_of(np.where(rates > 1e-6, rates + 0.01, 0)), F_JUMP)
        ]
        if cells:
            paths = [*fit.catches(name), *fit.present(f"fleets.{name}.effort")]
            remark = "Look for a slip in that year's catch or effort."
            yield from found("estimate", paths or [f"fleets.{name}"], cells, remark)


def _recruits(fit: Estimates) -> Iterator[Suspicion]:
    """Strong year classes are real, so one is suspect only if it is vast and seen but once."""
    years, recruits = fit.labels["recruit_year"], fit.arrays["recruits_wild"]
    stocking, survival = fit.present(*STOCKING), fit.arrays["post_stocking"]
    if stocking:
        stocked = fit.arrays["stocked"]
        cells = [
            Cell(
                (years[row],),
                f"{about(stocked[row])} fish reach the unit in {years[row]}, where the other "
                f"data suggest {about(stocked[row] * survival[row])}",
            )
            for row in np.flatnonzero(
                (np.abs(np.log(survival)) > np.log(6)) & (stocked > 0)
            ).tolist()
        ]
        catches = fit.catches(*fit.labels["fleet"]) if cells else []
        remark = f"Look for a slip here{fit.see_also(catches)}"
        yield from found("estimate", (*stocking, *catches), cells, remark)
    logs, row = logs_of(recruits), int(recruits.argmax())
    second = np.sort(recruits)[-2]
    if not recruits[row] > 3 * second > 0:
        return
    usual = median(logs)
    if logs[row] - usual < max(OUTLIER * robust_sd(logs - usual), np.log(12)):
        return
    # A real one stands out in sample after sample.
    first, observed = years[row] - fit.spec.years[0], fit.arrays["composition_observed"]
    ratios = [(shares + 0.02) / (row_medians(shares.T) + 0.02) for shares in observed]
    strong = [np.diagonal(ratio, -first) > 1.5 for ratio in ratios]
    if sum(each.sum() for each in strong) > 1:
        return
    names = [name for name, at in zip(fit.labels["composition"], strong, strict=True) if at.any()]
    paths = fit.present(*(f"{name}.observed" for name in names), ORIGINS)
    text = (
        f"the wild recruits of {years[row]} are estimated at {about(recruits[row])}, and those of "
        f"no other year above {about(second)}"
    )
    remark = f"Look for a slip in that year class here{fit.see_also(paths[1:])}"
    yield from found("estimate", paths or ["recruitment.wild"], [Cell((years[row],), text)], remark)


def _catchability(fit: Estimates) -> Iterator[Suspicion]:
    """Catchability takes up the unit of an index or of effort, unless a bound stops it."""
    for at in np.flatnonzero(fit.arrays["status"] == "on bound").tolist():
        gear, _, key = fit.labels["parameter"][at].rpartition(".")
        if key == "catchability":
            paths = catch_tables(f"{gear}.index", fit.tables) + fit.present(f"{gear}.effort")
            text = f"{gear}.catchability is on a bound, which then sets the size of the stock"
            catches = fit.catches(*fit.labels["fleet"])
            remark = f"Look for another unit here{fit.see_also(catches)}"
            yield from found("level", paths and (*paths, *catches), text, remark)


def _priors(fit: Estimates) -> Iterator[Suspicion]:
    arrays = fit.arrays
    natural = np.where(arrays["logged"], np.exp(arrays["value"]), arrays["value"])
    lognormal, centre = arrays["prior_lognormal"], arrays["prior_mean"]
    distance = np.abs(np.where(lognormal, np.log(natural), natural) - centre) / arrays["prior_sd"]
    by_group: dict[str, list[Cell]] = {}
    for at in np.flatnonzero(distance > FROM_PRIOR).tolist():
        if arrays["status"][at] == "fixed":
            continue
        name = fit.labels["parameter"][at]
        text = (
            f"{name} is estimated at {about(natural[at])}, {distance[at]:.1f} SDs from its prior "
            f"of {about(np.exp(centre[at]) if lognormal[at] else centre[at])}"
        )
        group = re.match(r"curves|(fleets|surveys)\.[^.]+(\.selectivity)?|[^.]+", name)
        by_group.setdefault(group[0] if group else name, []).append(Cell((), text))
    for section, cells in by_group.items():
        paths = _informing(fit, section)
        remark = f"Look for a fault in the prior{fit.see_also(paths)}"
        yield from found("prior", (section, *paths), cells, remark)


def _informing(fit: Estimates, section: str) -> list[str]:
    """The tables that bear most on the parameters of a section."""
    if section == "curves":
        return []
    if section.endswith(".selectivity"):
        return fit.present(section.removesuffix("selectivity") + "composition.observed")
    if section.startswith("surveys."):
        return catch_tables(f"{section}.index", fit.tables)
    if section.startswith("fleets."):
        return [*catch_tables(f"{section}.catch", fit.tables), *fit.present(f"{section}.effort")]
    return [*fit.catches(*fit.labels["fleet"]), *fit.present(*STOCKING, "mortality.lamprey")]


def _numbers_at_age(fit: Estimates) -> Iterator[Suspicion]:
    """A slip widens the estimated SD, so a cell is judged by the robust scatter of its age."""
    for index, name in enumerate(fit.inputs.at_age):
        keys = ("observed", "predicted", "sd")
        observed, predicted, sd = (fit.arrays[f"at_age_{key}"][index] for key in keys)
        errors = logs_of(observed / predicted)
        residuals = errors / sd
        own = [robust_sd(age) if np.isfinite(age).sum() >= 10 else 1.0 for age in residuals.T]
        distance = np.abs(residuals) / np.fmax(own, robust_sd(residuals.ravel()))
        cells = []
        for row, column in np.argwhere(distance > COUNT_OUTLIER).tolist():
            if abs(errors[row, column]) > np.log(AT_AGE_FACTOR):
                year, age = fit.spec.years[row], fit.spec.ages[column]
                text = (
                    f"{year} age {age} is {exact(observed[row, column])}, where the fit expects "
                    f"{about(predicted[row, column])}"
                )
                cells.append(Cell((year,), text, age))
        remark = (
            "Look for a slip, or a stand-in for zero: a lognormal gives a tiny value much weight."
        )
        yield from found("residual", f"{name}.observed", cells, remark)
