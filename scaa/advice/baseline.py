"""All that limits and projections take from a fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np

from scaa.advice.assumptions import advice_of, read_assumptions
from scaa.advice.draws import ratio, run, states, take, with_tangent_totals
from scaa.advice.equations.baseline import (
    Assumptions,
    FinalState,
    FutureDeviations,
    fitted_deviations,
)
from scaa.advice.equations.stock import StockRates
from scaa.advice.prepared import TableErrors, table_errors, with_errors
from scaa.advice.strains import Strains
from scaa.assessment.results.draws import fitted_values, normal_draws, normal_steps
from scaa.assessment.results.fit import Fit
from scaa.assessment.results.intervals import natural_mortality_range
from scaa.inputs.aligning import spans
from scaa.model.recruitment import StockRecruit
from scaa.model.structure import Layout
from scaa.problem.assembly import Problem, build_problem
from scaa.spec.digits import about
from scaa.spec.errors import InputError
from scaa.spec.findings.record import Finding
from scaa.spec.remarks import Remarks
from scaa.spec.settings.advice import Advice
from scaa.spec.spec import Spec

FEW_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Baseline:
    fit: Fit
    spec: Spec  # the fit's, with any changes to the settings that do not affect it
    problem: Problem
    assumptions: Assumptions
    strains: Strains | None
    state: FinalState  # by draw
    slopes: FinalState | None  # along each independent error, if the draws are normal
    exact_tables: FinalState  # the same draws, without the errors of prepared tables
    errors: TableErrors | None
    seed: int
    chains_converged: bool
    draw_findings: list[Finding]
    remarks: Remarks

    @cached_property
    def advice(self) -> Advice:
        return advice_of(self.spec)

    @property
    def fleets(self) -> list[str]:
        return list(self.spec.settings.fleets)

    @property
    def year(self) -> int:
        return self.spec.years[-1] + 1

    @property
    def draws(self) -> int:
        return len(self.state.stock.natural) - 1

    @property
    def intervals(self) -> str | None:
        return ("normal approximation" if self.slopes else "posterior") if self.draws else None

    @property
    def curve(self) -> StockRecruit | None:
        return self.problem.layout.structure.curve

    @cached_property
    def stock(self) -> StockRates:
        """At the estimate."""
        return take(self.state.stock, 0)

    def deviations(self, years: int = 1, *, mean: bool = False) -> FutureDeviations:
        """[draw, year], which are the same in all scenarios.

        The estimate has the mean ones. Every other draw takes each year's from one year of its own
        past, unless `mean` is true.
        """
        past, assumptions, rows = self.state.past, self.assumptions, np.arange(self.draws + 1)
        pools = FutureDeviations(past.wild_recruits, past.post_stocking, past.survival)
        if self.curve:
            pools = run(fitted_deviations, self.curve, (past, self.state.spawning.curve))
        # The last year has no process error of its own, as nothing observes it.
        erring = np.arange(pools.survival.shape[1]) < assumptions.last
        picks = []
        for stream, used in enumerate((assumptions.wild_years, assumptions.stocked_years, erring)):
            choices = np.flatnonzero(used) if used.any() else np.zeros(1, dtype=int)
            by_year = (np.random.default_rng([self.seed, stream + 1, at]) for at in range(years))
            chosen = np.array([each.integers(len(choices), size=len(rows)) for each in by_year])
            picks.append(pools[stream][rows[:, None], choices[chosen.T]])
        for row in rows if mean else [0]:
            for picked, usual in zip(picks, take(pools, row).mean(assumptions), strict=True):
                picked[row] = usual
        return FutureDeviations(*picks)


def read_baseline(
    fit: Fit,
    spec: Spec,
    strains: Strains | None = None,
    *,
    draws: int = 0,
    seed: int = 0,
    posterior: Any = None,
    like: Layout | None = None,
) -> Baseline:
    """`posterior` is one of `scaa.sample`, or its folder. `like` is a layout to pad to."""
    if posterior is not None and not draws:
        raise InputError("A posterior is for intervals, which 0 draws turn off.")
    remarks, of_draws = Remarks(), Remarks()
    fit.problem.require_code()
    problem = fit.problem if like is None else build_problem(fit.spec, like)
    fished = fit.array("F").max(axis=2, initial=0) > 0
    assumptions = read_assumptions(problem, spec, fished, strains, remarks)
    centre, slopes = fitted_values(fit, problem)[None], None
    vectors, deviates, mixed = centre, None, True
    if posterior is not None and draws and fit.converged:
        from scaa.assessment.sampling.posterior import chains_converged, thinned_vectors

        vectors = np.vstack([centre, thinned_vectors(posterior, fit, draws)])
        mixed = chains_converged(posterior, of_draws)
    elif draws and fit.converged:
        steps = normal_steps(fit)
        deviates = np.random.default_rng(seed).normal(size=(draws, len(steps)))
        deviates = np.vstack([np.zeros(len(steps)), deviates])
        vectors = normal_draws(fit, steps, deviates)
        slopes = states(problem, assumptions, centre.repeat(len(steps), axis=0), steps)[1]
    state = states(problem, assumptions, vectors)[0]
    if slopes and deviates is not None:
        with np.errstate(all="ignore"):  # a draw that overflows is counted and left out
            state = with_tangent_totals(state, take(state, 0), slopes, deviates)
    exact = state = _finite(state, of_draws)
    errors = None
    if len(vectors) > 1:
        errors = table_errors(
            fit, spec, lambda x: read_assumptions(x, x.spec, fished, strains, Remarks())
        )
    if errors:
        size = (len(state.stock.natural), len(errors.sources))
        deviates = (
            np.random.default_rng([seed, 4]).normal(size=size) * (np.arange(size[0]) > 0)[:, None]
        )
        state = with_errors(state, take(state, 0), errors.slopes, deviates)
        slopes = slopes and jax.tree.map(lambda *both: np.concatenate(both), slopes, errors.slopes)
        sources = ", ".join(dict.fromkeys(errors.sources))
        remarks.method(f"The intervals include the sampling error of: {sources}.")
    if slopes and spec.settings.mortality.natural:
        exact, state = (_within_bounds(each, fit, assumptions) for each in (exact, state))
    if 1 < (rows := len(state.stock.natural)) <= FEW_DRAWS:
        remarks.warn(
            "few_draws",
            f"With {rows - 1} draws the intervals are rough.",
            f"Use {FEW_DRAWS} or more.",
        )
    remarks.add(*of_draws.findings)
    baseline = Baseline(
        fit,
        spec,
        problem,
        assumptions,
        strains,
        state,
        slopes,
        exact,
        errors,
        seed,
        mixed,
        of_draws.findings,
        remarks,
    )
    _remark_on(baseline)
    return baseline


def _within_bounds(state: FinalState, fit: Fit, assumptions: Assumptions) -> FinalState:
    """Following the tangent of Z, or the error of a table, can take M past its bounds."""
    least, most = natural_mortality_range(fit)[:, np.flatnonzero(assumptions.recent)].mean(axis=1)
    natural = state.stock.natural
    drawn = np.clip(natural, np.minimum(least, natural[0]), np.maximum(most, natural[0]))
    return state._replace(stock=state.stock._replace(natural=drawn))


def _finite(state: FinalState, remarks: Remarks) -> FinalState:
    leaves: list[Any] = jax.tree.leaves(state)
    finite = np.all([np.isfinite(each).all(axis=tuple(range(1, each.ndim))) for each in leaves], 0)
    if not finite[0]:
        raise InputError("This fit has no usable numbers or rates. See its warnings, and refit.")
    if not finite.all():
        remarks.warn(
            "draws_overflowed",
            f"{(~finite).sum()} of {len(finite) - 1} draws overflowed and were left out. Some "
            "parameter is barely determined, and the intervals are not reliable.",
        )
    return take(state, finite)


def _remark_on(baseline: Baseline) -> None:
    remarks, assumptions, fit = baseline.remarks, baseline.assumptions, baseline.fit
    years = np.array(fit.labels["recruit_year"])
    wild, stocked = (
        np.flatnonzero(each) for each in (assumptions.wild_years, assumptions.stocked_years)
    )
    future, fitted = [], fit.array("recruits_wild")
    if baseline.curve:
        future.append(
            f"wild recruits vary about the stock-recruit curve as in {spans(years[wild])}"
        )
    elif len(wild):
        future.append(
            f"wild recruits are those of {spans(years[wild])}, on average "
            f"{about(fitted[wild].mean())} (the last fitted year has {about(fitted[-1])})"
        )
    if baseline.spec.settings.recruitment.stocked:
        future.append(f"post-stocking survival is that of {spans(years[stocked])}")
    remarks.method(f"In future, {', and '.join(future)}.")
    if memory := baseline.state.survivors.memory[0]:
        remarks.method(
            f"Survival deviations are projected as AR(1), with a correlation of {memory:.2f}. "
            "Targets and reference points leave them out."
        )
    factors = ratio(
        baseline.stock.harvest_weight.sum(axis=1), assumptions.fleets.weight.sum(axis=1)
    )
    for name, factor, weights in zip(
        baseline.fleets, factors, assumptions.fleets.mean_weight, strict=True
    ):
        if weights.any():
            remarks.method(
                f"Fleet {name}: harvest weight at age is biology.weight x {factor:.3f}, which "
                f"gives the mean weight of its catch in "
                f"{spans(baseline.spec.years[0] + np.flatnonzero(weights))}."
            )
