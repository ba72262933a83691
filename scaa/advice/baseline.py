"""All that limits and projections take from a fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import jax
import numpy as np

from scaa.advice.draws import ratio, run, states, take, with_tangent_totals
from scaa.advice.equations.baseline import State, Terms, curve_of, wild_pool
from scaa.advice.equations.path import mean_luck
from scaa.advice.equations.projection import Luck, Year
from scaa.advice.equations.stock import Stock
from scaa.advice.prepared import TableErrors, table_errors, with_errors
from scaa.advice.strains import Strains
from scaa.advice.terms import advice_of, read_terms
from scaa.assessment.results.draws import fitted_values, normal_draws, normal_steps
from scaa.assessment.results.fit import Fit
from scaa.assessment.results.intervals import natural_mortality_range
from scaa.inputs.aligning import spans
from scaa.model.structure import Layout, Wild
from scaa.problem.assembly import Problem, build_problem
from scaa.spec.digits import about
from scaa.spec.errors import InputError
from scaa.spec.findings.record import Finding
from scaa.spec.remarks import Remarks
from scaa.spec.settings.advice import Advice
from scaa.spec.spec import Spec
from scaa.spec.table import Floats

FEW_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Baseline:
    fit: Fit
    spec: Spec  # the fit's, with any changes to the settings that do not affect it
    problem: Problem
    terms: Terms
    strains: Strains | None
    state: State  # by draw
    slopes: State | None  # along each independent error, if the draws are normal
    exact_tables: State  # the same draws, without the errors of prepared tables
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
    def curve(self) -> Wild | None:
        return curve_of(self.problem.layout)

    @cached_property
    def stock(self) -> Stock:
        """At the estimate."""
        return take(self.state.stock, 0)

    @cached_property
    def wild_pool(self) -> Floats:
        """[draw, year of recruitment]: wild recruits, or their ratio to the curve."""
        past = self.state.past
        rows = (past.wild_recruits, past.parents, self.state.breeding.curve)
        return run(wild_pool, self.curve, rows) if self.curve else past.wild_recruits

    def start(self, step: int = 0, *, mean: bool = False) -> Year:
        """With the luck of this many years after `year`, which is the same in all scenarios.

        The estimate has mean luck. Every other draw takes one year of its own past, unless
        `mean` is true.
        """
        state, terms = self.state, self.terms
        pools = Luck(self.wild_pool, state.past.post_stocking, state.past.process_error)
        # The last year has no process error of its own, as nothing observes it.
        erring = np.arange(pools.process_error.shape[1]) < terms.last
        picks = []
        for stream, years in enumerate((terms.wild_years, terms.stocked_years, erring)):
            choices = np.flatnonzero(years) if years.any() else np.zeros(1, dtype=int)
            generator = np.random.default_rng([self.seed, stream + 1, step])
            chosen = choices[generator.integers(len(choices), size=self.draws + 1)]
            picks.append(pools[stream][np.arange(len(chosen)), chosen])
        for row in range(self.draws + 1 if mean else 1):
            for picked, usual in zip(picks, mean_luck(take(pools, row), terms), strict=True):
                picked[row] = usual
        return Year(state.stock, state.breeding, state.fish, Luck(*picks))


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
    terms = read_terms(problem, spec, fished, strains, remarks)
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
        slopes = states(problem, terms, centre.repeat(len(steps), axis=0), steps)[1]
    state = states(problem, terms, vectors)[0]
    if slopes and deviates is not None:
        with np.errstate(all="ignore"):  # a draw that overflows is counted and left out
            state = with_tangent_totals(state, take(state, 0), slopes, deviates)
    exact = state = _finite(state, of_draws)
    errors = None
    if len(vectors) > 1:
        errors = table_errors(
            fit, spec, lambda x: read_terms(x, x.spec, fished, strains, Remarks())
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
        exact, state = (_within_bounds(each, fit, terms) for each in (exact, state))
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
        terms,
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


def _within_bounds(state: State, fit: Fit, terms: Terms) -> State:
    """Following the tangent of Z, or the error of a table, can take M past its bounds."""
    least, most = natural_mortality_range(fit)[:, np.flatnonzero(terms.recent)].mean(axis=1)
    natural = state.stock.natural
    drawn = np.clip(natural, np.minimum(least, natural[0]), np.maximum(most, natural[0]))
    return state._replace(stock=state.stock._replace(natural=drawn))


def _finite(state: State, remarks: Remarks) -> State:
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
    remarks, terms, fit = baseline.remarks, baseline.terms, baseline.fit
    years = np.array(fit.labels["recruit_year"])
    wild, stocked = (np.flatnonzero(each) for each in (terms.wild_years, terms.stocked_years))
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
    if persistence := baseline.state.fish.persistence[0]:
        remarks.method(
            f"Errors in survival go on from the last fitted ones, x {persistence:.2f} each year. "
            "Targets and reference points are without them."
        )
    factors = ratio(baseline.stock.harvest_weight.sum(axis=1), terms.fleets.weight.sum(axis=1))
    for name, factor, weights in zip(
        baseline.fleets, factors, terms.fleets.mean_weight, strict=True
    ):
        if weights.any():
            remarks.method(
                f"Fleet {name}: harvest weight at age is biology.weight x {factor:.3f}, which "
                f"gives the mean weight of its catch in "
                f"{spans(baseline.spec.years[0] + np.flatnonzero(weights))}."
            )
