"""ESBI = the sum over strains of RPI x female spawning biomass."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from scaa.advice.strains import Hatchery, Strains, fitted_powers
from scaa.assessment.results.fit import Fit
from scaa.compiled.cache import find_device
from scaa.io.results.summary import build_summary
from scaa.spec.errors import InputError
from scaa.spec.findings.record import gravest_first
from scaa.spec.findings.saved import as_summary
from scaa.spec.options import ESBI_DRAWS, PROJECT_YEARS, RECRUITMENT_LAG, SEED
from scaa.spec.remarks import Remarks
from scaa.spec.settings.parsing import as_document
from scaa.spec.settings.strains import Esbi, has_esbi
from scaa.spec.table import Floats
from scaa.strains.biomass import Period, Uncertain, at_known_rates, of_a_fit
from scaa.strains.power.choice import (
    GeneticChoice,
    GivenRpi,
    choose_powers,
    read_given,
    resampled_powers,
)
from scaa.strains.power.genetics import GeneticTable
from scaa.strains.recruitment import compare_spawners, default_lag
from scaa.strains.result import EsbiResult, tabulate
from scaa.strains.sources import Source, chosen_posterior, open_source
from scaa.strains.stocking import StockingTable, find_table, hatchery_of


def esbi(
    source: Fit | str | Path,
    *,
    stocking: StockingTable = None,
    stocking_as: str | None = None,
    rpi: GivenRpi = None,
    wild_rpi: float | None = None,
    region: str | None = None,
    genetics: GeneticTable = None,
    study: str | None = None,
    basis: str | None = None,
    female_fraction: float | None = None,
    sex_ratio: float | None = None,
    project_years: int | None = None,
    recruitment_lag: int | None = None,
    intervals: bool = True,
    posterior: Any = None,
    rpi_uncertainty: bool = False,
    draws: int = ESBI_DRAWS.default,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
) -> EsbiResult:
    """Compute spawning biomass and the effective spawning biomass index, by strain and year.

    An argument left out takes the value in the fit's [esbi] section. See docs/do/esbi.md.

    Args:
        source: A fit, its folder, a folder of Z, N_wild, S_spawn and Mat_WatSp, or "published".
        stocking: Yearling equivalents by year class and strain, as a file or a DataFrame.
        stocking_as: "numbers" runs the table's fish forward, and is the default for a table given
            here. "shares" splits a fit's own stocked recruits by it.
        rpi: Reproductive power by strain, as a mapping or a table of strain and rpi.
        wild_rpi: The reproductive power of wild fish. By default that of the Seneca Lake strain.
        region: "southern" or "northern" Lake Michigan, or a region of the genetic table.
        genetics: A genetic table from which to compute the RPIs, as `scaa.rpi` does.
        study: The study of the genetic table to use.
        basis: "stocking" or "model": the expected shares that those RPIs divide by.
        female_fraction: The share of spawners that are female.
        sex_ratio: Females per male, in place of `female_fraction`.
        project_years: How many years to add after the last. Their period is "projected".
        recruitment_lag: The years from spawning to wild recruits at the first age.
        intervals: Whether to compute 95% intervals. A fit's come from its normal approximation.
        posterior: The result of `scaa.sample`, or its folder, from which to take the intervals
            instead. The posterior.nc of a source folder is used unless this is False.
        rpi_uncertainty: Whether to resample the units of the genetic table too.
        draws: How many resamples to take, and the most posterior draws to use.
        seed: The seed of the random numbers.
        progress: A function that is called with a few words at each long step.

    Returns:
        An `EsbiResult`. Check its `converged` and `warnings`.

    Example:
        >>> result = scaa.esbi("published", project_years=0)
        >>> "Seneca Lake" in set(result.table["strain"])
        True
    """
    ESBI_DRAWS.check(draws)
    SEED.check(seed)
    PROJECT_YEARS.check(project_years)
    RECRUITMENT_LAG.check(recruitment_lag)
    remarks = Remarks()
    given = _checked(
        stocking_as=stocking_as,
        rpi=read_given(rpi, remarks),
        wild_rpi=wild_rpi,
        female_fraction=female_fraction,
        sex_ratio=sex_ratio,
        project_years=project_years,
        recruitment_lag=recruitment_lag,
    )
    if not intervals and (rpi_uncertainty or not (posterior is None or posterior is False)):
        raise InputError("A posterior and RPI uncertainty are for intervals, which are turned off.")
    find_device()  # if JAX cannot start, this says why
    origin = open_source(source, remarks)
    fit = origin.fit
    settings = (fit and fit.spec.settings.esbi) or Esbi()
    in_the_fit = fit is not None and has_esbi(settings, fit.spec.settings.recruitment.wild)
    others = (stocking, region, genetics, study, basis, rpi_uncertainty or None, rpi)
    changed = given.model_fields_set - {"rpi", "project_years", "recruitment_lag"}
    if has_esbi(given, None):
        raise InputError("An RPI with a prior belongs in the model's esbi.rpi. Give a number here.")
    if in_the_fit and (changed or any(each is not None for each in others)):
        raise InputError(
            f"The ESBI is part of the fit of {origin.name}, so its strains, RPIs and share of "
            "females cannot change here. Change the [esbi] settings, and fit again."
        )

    def option(name: str) -> Any:
        return getattr(given if name in given.model_fields_set else settings, name)

    periods = _periods(origin, option("project_years"), remarks)
    reported = range(periods.index[0], periods.index[-1] + 1)
    use = option("stocking_as") if stocking is None else given.stocking_as
    table = find_table(origin, stocking, remarks)
    hatchery = hatchery_of(origin, table, use, reported[-1], remarks)
    genetic_choice = GeneticChoice(genetics, study, basis, region)
    powers = choose_powers(
        hatchery.strains,
        origin.has_wild or table is None,
        settings=settings,
        given=given,
        from_table=not (rpi is None or isinstance(rpi, Mapping | pd.Series)),
        genetic_choice=genetic_choice,
        remarks=remarks,
    )
    if wild_rpi is not None and not origin.has_wild:
        remarks.warn(
            "wild_rpi_idle",
            "The wild RPI has no effect, as this source has no wild fish.",
            setting="esbi.wild_rpi",
        )
    females = _female_fraction(origin, given, settings, remarks)

    converged = fit is None or fit.converged
    powers = fitted_powers(fit, powers) if fit else powers
    values = {name: power.value for name, power in powers.items()}
    method, power_draws, chains_converged = None, None, True
    posterior = chosen_posterior(origin, posterior)
    if fit:
        wanted = intervals and converged and _has_errors(fit, posterior, remarks)
        if wanted:
            (progress or (lambda step: None))("Computing intervals")
        strains = Strains(hatchery, powers, females)
        parts, baseline = of_a_fit(
            origin, strains, reported, draws * wanted, seed, posterior if wanted else None
        )
        if baseline and wanted:
            method, chains_converged = baseline.intervals, baseline.chains_converged
            draws = draws if posterior is None else baseline.draws
            remarks.add(*baseline.draw_findings)
        if table and use == "numbers":
            _compare_with_fit(fit, hatchery, parts[0].biomass.value, remarks)
    else:
        parts = [Period(*[Uncertain(at_known_rates(origin, hatchery, reported))] * 2)]
    if rpi_uncertainty and converged:
        samples = genetic_choice.samples(settings.region, remarks)
        power_draws = resampled_powers(powers, *samples, draws, seed, remarks)
    if method or power_draws is not None:
        uncertain_rpi = rpi_uncertainty or any(power.parameter for power in powers.values())
        remarks.method(_describe_intervals(method, uncertain_rpi))
    by_strain, totals = tabulate(periods, values, power_draws, females, parts)
    _check_intervals(totals, remarks)

    lag = option("recruitment_lag")
    lag = default_lag(origin) if lag is None else lag
    curves, data = compare_spawners(origin, totals, lag, remarks) if converged else (None, None)
    entries = {
        "source": origin.kind,
        "name": origin.name,
        "converged": converged and chains_converged,
        **({} if fit else {"fit_objective": None, **as_summary([], "fit_")}),
        "last_year": origin.years[-1],
        "project_years": option("project_years"),
        "biomass_unit": origin.biomass_unit,
        "changes": _changes(settings, given, {"stocking": stocking, **vars(genetic_choice)}),
        "stocking": table and table.source,
        "stocking_as": table and use,
        "female_fraction": females,
        "rpi": values,
        "rpi_origin": {name: power.origin for name, power in powers.items()},
        "intervals": method,
        "rpi_uncertainty": power_draws is not None,
        "draws": draws if method == "posterior" or power_draws is not None else None,
        "seed": seed,
        "recruitment_lag": None if curves is None else lag,
        "notes": list(dict.fromkeys(remarks.notes)),
        "method_notes": remarks.methods,
        "input_hashes": remarks.hashes,
    }
    summary = build_summary(entries, gravest_first(remarks.findings), fit=fit)
    return EsbiResult(by_strain, totals, curves, data, summary)


def _changes(settings: Esbi, given: Esbi, others: Mapping[str, Any]) -> dict[str, str]:
    """The arguments that make the index another than its model's, by dotted key."""
    of_the_model = settings.model_dump(mode="json")
    arguments = as_document(given) | dict(others)
    arguments["rpi"] = of_the_model["rpi"] | arguments.get("rpi", {})
    return {
        f"esbi.{name}": _as_text(value)
        for name, value in arguments.items()
        if value is not None and _as_text(value) != _as_text(of_the_model.get(name))
    }


def _as_text(value: Any) -> str:
    if isinstance(value, pd.DataFrame):
        return "a table given in Python"
    if isinstance(value, str | Path):
        value = Path(value).name
    return json.dumps(value, ensure_ascii=False)


def _checked(**options: Any) -> Esbi:
    """The caller's options, under the rules of the settings of the same names."""
    try:
        return Esbi(**{name: value for name, value in options.items() if value is not None})
    except ValidationError as error:
        first = error.errors()[0]
        problem = first.get("ctx", {}).get("error", first["msg"])
        name = " of ".join(map(str, first["loc"]))
        place = f"{name} is {first['input']}" if name else "The options do not go together"
        raise InputError(f"{place}: {problem}.") from None


def _periods(source: Source, project_years: int, remarks: Remarks) -> pd.Series:
    last = source.years[-1]
    years = np.arange(source.first_reported, last + project_years + 1)
    if project_years and source.fit:
        remarks.method(
            f"Years after {last} are those of `scaa project`, with recent fishing and recruits."
        )
    elif project_years:
        held = (
            "Z, weight, maturity and wild recruits" if source.has_wild else "Z, weight and maturity"
        )
        remarks.method(f"Years after {last} are projected, with {held} as in {last}.")
    names = np.select(
        [years < source.first_assessed, years > last], ["history", "projected"], "assessed"
    )
    return pd.Series(names, years)


def _female_fraction(source: Source, given: Esbi, settings: Esbi, remarks: Remarks) -> float:
    fitted = source.fit.spec.settings.biology.female_fraction if source.fit else 0.5
    fraction = given.females or settings.females or fitted
    note = "Spawning biomass counts all spawners"
    if fraction < 1:
        ratio = fraction / (1 - fraction)
        note = f"Females are {fraction:.3g} of spawners, or {ratio:.3g} per male"
    if source.fit and fraction != fitted:
        remarks.note(f"{note}; the fit's own ssb takes a fraction of {fitted:.3g}.")
    else:
        remarks.method(f"{note}.")
    return fraction


def _compare_with_fit(fit: Fit, hatchery: Hatchery, both_sexes: Floats, remarks: Remarks) -> None:
    """Warn if a table of numbers is not the stocking that the fit's survival was estimated for."""
    fitted = both_sexes[-len(fit.spec.years) :, : len(hatchery.strains)].sum(axis=1)
    spawning = fit.array("S_spawn") * fit.array("maturity") * fit.array("spawning_weight")
    own = (fit.array("N_stocked") * spawning).sum(axis=1)
    if not np.allclose(fitted, own, rtol=0.01):
        ratios = fitted[own > 0] / own[own > 0]
        size = f"{ratios.min():.2f} to {ratios.max():.2f} times" if len(ratios) else "not"
        remarks.warn(
            "stocking_unlike_fit",
            f"The hatchery spawning biomass from this table is {size} the fit's own, while wild "
            "fish are the fit's, so the total is not its ssb.",
            "With --stocking-as shares it is.",
            setting="esbi.stocking_as",
        )


def _has_errors(fit: Fit, posterior: Any, remarks: Remarks) -> bool:
    if posterior is None and (unknown := fit.series("ssb")["se"].isna()).any():
        remarks.warn(
            "esbi_without_interval",
            "The fit gives spawning biomass no standard error in some years, so the ESBI has no "
            "interval from it.",
            years=unknown.index[unknown],
        )
        return False
    return True


def _describe_intervals(method: str | None, rpi_uncertainty: bool) -> str:
    if method is None:
        return "95% intervals hold only the uncertainty of the RPIs, and none of the assessment's."
    known = "Strain shares" if rpi_uncertainty else "RPIs, strain shares"
    return (
        f"95% intervals are from the fit's {method}. {known} and any table without an .errors "
        "file count as known."
    )


def _check_intervals(totals: pd.DataFrame, remarks: Remarks) -> None:
    margin = 1e-9 * totals["esbi"]
    outside = (totals["esbi"] < totals["lower"] - margin) | (
        totals["esbi"] > totals["upper"] + margin
    )
    if outside.any():
        remarks.warn(
            "esbi_outside_interval",
            f"In {outside.sum()} years the ESBI at the fit's estimates is outside its interval: "
            "the uncertainty is strongly skewed.",
            "Quote the interval with the estimate.",
            years=totals["year"][outside],
        )
