"""Spawning biomass of both sexes, [year, strain] with wild fish last, and its 95% intervals."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import jax
import numpy as np

from scaa.advice.baseline import Baseline, read_baseline
from scaa.advice.draws import ratio
from scaa.advice.equations.baseline import STRAINS, WILD
from scaa.advice.equations.strains import held, spawning_biomass, strain_numbers
from scaa.advice.projecting import run_plan
from scaa.advice.scenarios import Planner
from scaa.advice.strains import Hatchery, Strains
from scaa.assessment.results.intervals import lognormal_interval
from scaa.spec.errors import InputError
from scaa.spec.options import ADVICE_DRAWS
from scaa.spec.settings.advice import Scenario
from scaa.spec.table import Floats
from scaa.strains.sources import Source

_LIMITS = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class Uncertain:
    """Spawning biomass [year, strain], with a covariance, draws or neither."""

    value: Floats
    covariance: Floats | None = None  # [year, strain, strain]
    draws: Floats | None = None  # [draw, year, strain]

    def limits(self, weights: Floats) -> Floats:
        """[2, year, strain] of weight x biomass, with the total as a last strain; NaN if certain.

        weights: [1, strain] if they are known, or [draw, strain].
        """
        n_years, n_strains = self.value.shape
        sums = weights[:, :, None] * np.column_stack([np.eye(n_strains), np.ones(n_strains)])
        if self.draws is not None:
            # The same ranks as in projection.csv.
            sums = sums[np.arange(len(self.draws)) % len(sums)]
            return np.quantile(self.draws @ sums, _LIMITS, axis=0, method="inverted_cdf")
        values = self.value @ sums
        if self.covariance is not None:
            variance = np.einsum("dsc,yst,dtc->dyc", sums, self.covariance, sums, optimize=True)
            se = np.sqrt(np.maximum(variance, 0))
            if len(weights) == 1:
                certain = self.covariance.diagonal(axis1=1, axis2=2) == 0
                return lognormal_interval(values[0], se[0], (self.value * certain) @ sums[0])
            # Given its weights, each draw is lognormal as above. The weights are in random order.
            middles = (np.arange(len(weights)) + 0.5) / len(weights)
            normal = np.array([NormalDist().inv_cdf(middle) for middle in middles])[:, None, None]
            values = values * np.exp(normal * se / np.where(values > 0, values, np.inf))
        elif len(weights) == 1:
            return np.full((2, n_years, n_strains + 1), np.nan)
        return np.quantile(values, _LIMITS, axis=0)


class Period(NamedTuple):
    """Some years that have the same kind of interval."""

    biomass: Uncertain
    for_index: Uncertain  # the same, with any uncertainty of RPIs that the fit estimated


def at_known_rates(source: Source, hatchery: Hatchery, reported: range) -> Floats:
    """Years after the source's last have the rates and wild recruits of that year."""
    more = reported[-1] - source.years[-1]
    rates = jax.jit(held, static_argnums=1)(source.rates, more) if more else source.rates
    stocking = hatchery.under(range(source.years[0], reported.stop))
    if any(blank.any() for blank in source.blanks.values()):
        _refuse_blanks(source, hatchery, reported, np.asarray(strain_numbers(rates, stocking)))
    return np.asarray(jax.jit(spawning_biomass)(rates, stocking))[-len(reported) :]


def _refuse_blanks(source: Source, hatchery: Hatchery, reported: range, numbers: Floats) -> None:
    """A matrix may be blank only where there are no fish."""
    for year, alive in zip(hatchery.years, numbers > 0, strict=True):
        row = min(max(year, source.years[0]), source.years[-1]) - source.years[0]
        needs = dict.fromkeys(("S_spawn", "Mat_WatSp"), alive) if year in reported else {}
        if year < reported[-1]:
            needs["Z"] = alive if year >= source.years[-1] else alive[:-1]
        for name, fish in needs.items():
            for age in np.flatnonzero(source.blanks[name][row] & fish.any(axis=0))[:1]:
                raise InputError(
                    f"{name} is blank at age {source.ages[age]} in {source.years[row]}, and there "
                    "are fish that need this value. Fill it in, or take their year class out of "
                    "the stocking table."
                )


def of_a_fit(
    source: Source, strains: Strains, reported: range, draws: int, seed: int, posterior: Any
) -> tuple[list[Period], Baseline | None]:
    """The fitted years, and then any projected ones."""
    fit, assessed = source.fit, range(reported[0], source.years.stop)
    assert fit
    value, years = at_known_rates(source, strains.hatchery, assessed), len(reported) - len(assessed)
    if not (draws or years):
        return [Period(Uncertain(value), Uncertain(value))], None
    # With as many draws as a projection has by default, the two give the same interval.
    draws = draws if posterior is not None else min(draws, ADVICE_DRAWS.default)
    baseline = read_baseline(fit, fit.spec, strains, draws=draws, seed=seed, posterior=posterior)
    order = [*range(STRAINS, baseline.state.spawning.power.shape[1]), WILD]
    power = baseline.state.spawning.power[:, None, order]
    relative, fitted = ratio(power, power[0], 1.0), slice(-len(assessed), None)

    def drawn(value: Floats, draws: Floats) -> Period:
        some = len(draws) > 1
        parts = (Uncertain(value, draws=x[1:] if some else None) for x in (draws, draws * relative))
        return Period(*parts)

    periods = [drawn(value, baseline.state.past.strain_biomass[:, fitted])]
    if baseline.slopes:
        plain = baseline.slopes.past.strain_biomass[:, fitted]
        weighted = plain + value * ratio(baseline.slopes.spawning.power[:, None, order], power[0])
        covariances = (np.einsum("pys,pyt->yst", each, each) for each in (plain, weighted))
        periods = [Period(*(Uncertain(value, covariance) for covariance in covariances))]
    if years:
        plan = Planner(fit.spec, strains, years).plan(Scenario())
        if strains.hatchery.years[-1] == reported[-1]:
            plan.stocking[:, 1:] = strains.hatchery.recruits[-years:]
        future = run_plan(baseline, plan)["ssb_by_origin"][:, :, order]
        future /= fit.spec.settings.biology.female_fraction
        periods.append(drawn(future[0], future))
    return periods, baseline
