"""From a fit and its draws to the stock at the start of the next year."""

from dataclasses import dataclass

import numpy as np

from scaa.advice.fleets import FleetTerms, State, chosen_years, fleet_terms
from scaa.advice.recruitment import Curve, Recruitment
from scaa.advice.results import Remarks
from scaa.advice.stock import Stock, a_year_older, ratio
from scaa.advice.uncertainty import drawn
from scaa.assessment.results.draws import fitted_values, states
from scaa.assessment.results.fit import Fit
from scaa.inputs.aligning import Aligner, Flags, spans
from scaa.inputs.reading import read_inputs
from scaa.spec.errors import InputError, suggest
from scaa.spec.settings.advice import Advice
from scaa.spec.spec import Spec
from scaa.spec.table import Floats

RECRUITMENT_YEARS = 10
MAXIMUM_DRAWS = 20_000
FEW_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Baseline:
    """All that limits and projections take from a fit."""

    fit: Fit
    spec: Spec  # the fit's, with any changes to the settings that do not affect it
    advice: Advice
    stock: Stock  # with recent lamprey mortality, not yet scaled
    recruitment: Recruitment
    wild_survivors: Floats  # [draw, age], at the end of the last fitted year
    stocked_survivors: Floats
    remarks: Remarks

    @property
    def fleets(self) -> list[str]:
        return list(self.spec.settings.fleets)

    @property
    def year(self) -> int:
        return self.spec.years[-1] + 1

    def numbers(self) -> Floats:
        """[draw, age] at the start of `year`, with recent stocking."""
        recruitment = self.recruitment
        survivors = self.wild_survivors + self.stocked_survivors
        numbers = a_year_older(survivors * recruitment.process_error(0))
        numbers[:, 0] = recruitment.wild(0, recruitment.spawners[:, 0])
        numbers[:, 0] += recruitment.recent_stocking * recruitment.post_stocking(0)
        return numbers


def read_baseline(fit: Fit, spec: Spec, *, draws: int, seed: int) -> Baseline:
    advice, remarks = spec.settings.advice or Advice(), Remarks()
    _check(spec, advice, draws, seed)
    if not fit.converged:
        remarks.warn("The fit did not converge. Do not use these results; they have no intervals.")
    for warning in fit.warnings:
        remarks.warn(warning)
    with np.errstate(all="ignore"):  # a draw that overflows is counted and left out below
        estimate = next(states(fit, [fitted_values(fit)]))
        reader = _Reader(spec, advice, estimate, remarks)
        rows = [reader.read(estimate)]
        if fit.converged and draws:
            rows += drawn(fit, reader.read, rows[0], draws, seed)
    if fit.converged and 0 < draws < FEW_DRAWS:
        remarks.warn(f"With {draws} draws the intervals are rough. Use {FEW_DRAWS} or more.")
    arrays = _stack(rows, remarks)
    return Baseline(
        fit,
        spec,
        advice,
        reader.stock(arrays),
        reader.recruitment(arrays, seed),
        arrays["wild_survivors"],
        arrays["stocked_survivors"],
        remarks,
    )


def _check(spec: Spec, advice: Advice, draws: int, seed: int) -> None:
    for name, value, most in (("draws", draws, MAXIMUM_DRAWS), ("seed", seed, 2**63 - 1)):
        if not isinstance(value, int | np.integer) or not 0 <= value <= most:
            raise InputError(f"{name} must be a whole number from 0 to {most:,}.")
    fleets = spec.settings.fleets
    if not fleets:
        raise InputError("This model has no fleets, so there is no fishing to advise on.")
    for name in advice.fleets:
        if name not in fleets:
            raise InputError(
                f"advice.fleets.{name}: the model has no such fleet. {suggest(name, fleets)}"
            )
    if advice.recent_years > len(spec.years):
        raise InputError(
            f"advice.recent_years is {advice.recent_years}; the fit has {len(spec.years)} years."
        )
    Aligner(spec).check_ages("advice.target_age", [advice.target_age])


def _stack(rows: list[State], remarks: Remarks) -> State:
    arrays = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    finite = np.ones(len(rows), dtype=bool)
    for name, values in arrays.items():
        if name != "catchability":
            finite &= np.isfinite(values).reshape(len(rows), -1).all(axis=1)
    if not finite[0]:
        raise InputError("This fit has no usable numbers or rates. See its warnings, and refit.")
    if not finite.all():
        remarks.warn(
            f"{(~finite).sum()} of {len(rows) - 1} draws overflowed and were left out. Some "
            "parameter is barely determined, and the intervals are not reliable."
        )
    return {name: values[finite] for name, values in arrays.items()}


class _Reader:
    """Reduces each draw to the few years that are needed."""

    def __init__(self, spec: Spec, advice: Advice, estimate: State, remarks: Remarks) -> None:
        self.spec, self.inputs = spec, read_inputs(spec)
        settings, biology = spec.settings, self.inputs.biology
        self.recent = slice(-advice.recent_years, None)
        self.terms = [
            fleet_terms(spec, advice, name, estimate, remarks) for name in settings.fleets
        ]
        self.report_ages = Aligner(spec).within("report.ages", settings.report.ages)
        self.spawning = settings.biology.female_fraction * biology.maturity
        self.spawning = self.spawning * biology.spawning_weight
        if not self.spawning[-1].any():
            raise InputError(f"No fish are mature in {spec.years[-1]}, so SSBR is always zero.")
        wild = settings.recruitment.wild
        in_eggs = wild is not None and wild.spawners == "eggs"
        self.output = self.spawning * (biology.eggs_per_weight if in_eggs else 1.0)
        self.curve = wild.curve if wild and wild.curve != "none" else None
        self.lag = (wild.lag_at(settings.first_age)) if wild and self.curve else 1
        if self.lag > len(spec.years):
            raise InputError("recruitment.wild.lag is longer than the fitted years.")
        self.wild_years, self.stocked_years = self._recruitment_years(advice, estimate, remarks)
        self.has_errors = settings.mortality.process_error.kind != "constant"

    def _recruitment_years(
        self, advice: Advice, estimate: State, remarks: Remarks
    ) -> tuple[Flags, Flags]:
        path, recruits = "advice.recruitment_years", self.inputs.recruits
        chosen = chosen_years(self.spec, path, advice.recruitment_years, RECRUITMENT_YEARS)
        chosen = np.pad(chosen, (recruits.n_history, 0))
        wild = chosen & recruits.has_wild
        if self.curve:
            spawned = recruits.years - self.lag >= self.spec.years[0]
            wild &= spawned & (estimate["recruits_expected"] > 0)
        if wild.any():
            years, fitted = spans(recruits.years[wild].tolist()), estimate["recruits_wild"]
            remarks.note(
                f"Future wild recruits vary about the stock-recruit curve as in {years}."
                if self.curve
                else f"Future wild recruits are those of {years}, on average "
                f"{fitted[wild].mean():,.0f}. The last fitted year has {fitted[-1]:,.0f}."
            )
        elif self.spec.settings.recruitment.wild:
            source = "from the stock-recruit curve" if self.curve else "in the model"
            raise InputError(
                f"There are no wild recruits {source} in {spans(recruits.years[chosen].tolist())}. "
                f"Choose other {path}."
            )
        stocked = recruits.stocked > 0
        if (chosen & stocked).any():
            stocked = chosen & stocked
        if stocked.any():
            years = spans(recruits.years[stocked].tolist())
            remarks.note(f"Future post-stocking survival is that of {years}.")
        return wild, stocked

    def read(self, state: State) -> State:
        numbers, survival = state["N"][-1], np.exp(-state["Z"][-1])
        wild = state["recruits_wild"][self.wild_years]
        spawners = np.sum(state["N"] * state["S_spawn"] * self.output, axis=1)
        spawned = np.nonzero(self.wild_years)[0] - self.inputs.recruits.n_history - self.lag
        post_stocking = state["post_stocking"][self.stocked_years]
        errors = state["process_error"]
        fleets = [self._fleet(state, *pair) for pair in enumerate(self.terms)]
        return {name: np.array([fleet[name] for fleet in fleets]) for name in fleets[0]} | {
            "natural": state["M"][self.recent].mean(axis=0),
            "report_numbers": numbers * self.report_ages,
            "wild_survivors": state["N_wild"][-1] * survival,
            "stocked_survivors": state["N_stocked"][-1] * survival,
            "wild_recruits": wild if len(wild) else np.zeros(1),
            "parents": spawners[spawned] if self.curve else np.zeros(0),
            "survival_pool": post_stocking if len(post_stocking) else np.ones(1),
            # The last year has no process error of its own, as nothing observes it.
            "error_pool": errors[:-1] if self.has_errors else np.zeros((1, len(numbers))),
            "spawners": spawners[-self.lag :],
            "curve": state["stock_recruit"] if self.curve else np.zeros(0),
        }

    def _fleet(self, state: State, position: int, terms: FleetTerms) -> State:
        fishing, kept = state["F"][position], state["F_retained"][position] * terms.fraction_landed
        years, largest = terms.pattern_years, fishing.max(axis=1)
        if years.any():
            pattern, landed = (rate[years].sum(axis=0) for rate in (fishing, kept))
            unit = largest[years].sum()
        else:
            caught = state["selectivity"][position, -1]
            pattern = caught * (1 - terms.released * (1 - terms.release_mortality))
            landed = caught * (1 - terms.released) * terms.fraction_landed
            unit = pattern.max()
        pattern, landed = ratio(pattern, unit), ratio(landed, unit)
        with_effort = years & (terms.effort > 0)
        catchability = largest[with_effort] / terms.effort[with_effort]
        return {
            "pattern": pattern - landed * terms.undersized * (1 - terms.hooking_mortality),
            "landed": landed * (1 - terms.undersized),
            "baseline": largest[terms.baseline_years].mean(),
            "catchability": catchability.mean() if with_effort.any() else np.array(np.nan),
            "recent": fishing[self.recent].mean(axis=0),
            "recent_landed": kept[self.recent].mean(axis=0),
        }

    def stock(self, arrays: State) -> Stock:
        natural, biology = arrays["natural"], self.inputs.biology
        if not natural[0, -1] > 0:
            raise InputError(
                "Natural mortality is zero in the plus group, so unfished SSBR has no end. "
                "Give that age some natural mortality."
            )
        counted = [one.fraction_reported / (1 - one.hatchery_fraction) for one in self.terms]
        weights = {
            "none": self.report_ages * np.ones_like(natural),
            "numbers": arrays["report_numbers"],
            "biomass": arrays["report_numbers"] * biology.weight[-1],
        }[self.spec.settings.report.weighting]
        return Stock(
            natural=natural,
            lamprey=np.broadcast_to(biology.lamprey[self.recent].mean(axis=0), natural.shape),
            pattern=arrays["pattern"],
            landed=arrays["landed"],
            baseline=arrays["baseline"],
            catchability=arrays["catchability"],
            recent=arrays["recent"],
            recent_landed=arrays["recent_landed"],
            report_weights=ratio(weights, weights.sum(axis=1, keepdims=True)),
            harvest_weight=np.array([one.weight for one in self.terms]),
            counted=np.array(counted),
            weight=biology.weight[-1],
            spawning_biomass=self.spawning[-1],
            spawning_output=self.output[-1],
            spawning_time=self.spec.settings.biology.spawning_time,
        )

    def recruitment(self, arrays: State, seed: int) -> Recruitment:
        stocked: Floats = self.inputs.recruits.stocked
        curve = Curve(self.curve, arrays["curve"].T) if self.curve else None
        wild = arrays["wild_recruits"]
        return Recruitment(
            ratio(wild, curve.recruits(arrays["parents"].T).T) if curve else wild,
            arrays["survival_pool"],
            arrays["error_pool"],
            curve,
            arrays["spawners"],
            float(stocked[self.recent].mean()),
            seed,
        )
