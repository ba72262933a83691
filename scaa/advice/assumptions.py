"""The settings of [advice], checked against the model and laid out on its years."""

import jax
import numpy as np

from scaa.advice.equations.baseline import Assumptions, FleetAssumptions, StrainAssumptions
from scaa.advice.equations.strains import Stocking
from scaa.advice.fleets import chosen_years, fleet_assumptions, mean_over
from scaa.advice.strains import Strains
from scaa.inputs.aligning import Aligner, Flags, spans
from scaa.problem.assembly import Problem
from scaa.spec.errors import InputError, suggest
from scaa.spec.remarks import Remarks
from scaa.spec.settings.advice import Advice
from scaa.spec.spec import Spec

RECRUITMENT_YEARS = 10


def advice_of(spec: Spec) -> Advice:
    advice, fleets = spec.settings.advice or Advice(), spec.settings.fleets
    for name in advice.fleets:
        if name not in fleets:
            raise InputError(
                f"advice.fleets.{name}: the model has no such fleet. {suggest(name, fleets)}"
            )
    if advice.recent_years > len(spec.years) and "recent_years" in advice.model_fields_set:
        raise InputError(
            f"advice.recent_years is {advice.recent_years}; the fit has {len(spec.years)} years."
        )
    Aligner(spec).check_ages("advice.target_age", [advice.target_age])
    return advice


def read_assumptions(
    problem: Problem, spec: Spec, fished: Flags, strains: Strains | None, remarks: Remarks
) -> Assumptions:
    """`spec` may differ from the problem's in what follows the fit. `fished` is [fleet, year]."""
    advice, n_years, n_ages = advice_of(spec), len(spec.years), len(spec.ages)
    # A shorter model may be padded to a longer one's layout, so as to share its programs.
    padding = problem.layout.structure.shape[0] - n_years

    def padded(values: np.ndarray, mode: str = "constant") -> np.ndarray:
        widths = [(0, padding)] + [(0, 0)] * (values.ndim - 1)
        return np.pad(values, widths, mode) if padding else values  # type: ignore[call-overload]

    fleets = [
        fleet_assumptions(spec, advice, name, years, remarks)
        for name, years in zip(spec.settings.fleets, fished, strict=True)
    ]
    fleets = [FleetAssumptions._make([*map(padded, fleet[:4]), *fleet[4:]]) for fleet in fleets]
    years, ages, number = np.zeros(n_years + padding), np.zeros(n_ages), 0.0
    # It gives the arrays their shapes in a model without fleets.
    like = FleetAssumptions(
        years, years, years, years, ages, ages, number, number, number, ages, number
    )
    of_strains = None
    if strains:
        recruits, biology = problem.inputs.recruits, problem.inputs.biology
        rows, stocked, first = strains.hatchery.under(range(recruits.years[0], spec.years.stop))
        of_strains = StrainAssumptions(
            Stocking(padded(rows, "edge"), padded(stocked), first),
            len(rows) - 1,
            recruits.history_mortality,
            padded(biology.maturity * biology.spawning_weight),
            strains.rpi,
            strains.females / spec.settings.biology.female_fraction,
        )
    wild_years, stocked_years = _recruitment_years(problem, advice)
    return Assumptions(
        n_years - 1,
        padded(mean_over(chosen_years(spec, "", None, advice.recent_years))),
        padded(mean_over(wild_years)),
        padded(mean_over(stocked_years)),
        jax.tree.map(lambda *fleets: np.array(fleets, dtype=float)[1:], like, *fleets),
        of_strains,
    )


def _recruitment_years(problem: Problem, advice: Advice) -> tuple[Flags, Flags]:
    """Those that stand for the future: of wild recruits, and of post-stocking survival."""
    spec, recruits, path = problem.spec, problem.inputs.recruits, "advice.recruitment_years"
    chosen = chosen_years(spec, path, advice.recruitment_years, RECRUITMENT_YEARS)
    chosen = np.pad(chosen, (recruits.n_history, 0))
    settings, wild = spec.settings.recruitment.wild, chosen & recruits.has_wild
    has_curve = settings is not None and settings.curve != "none"
    if settings and has_curve:
        if (lag := settings.lag_at(spec.ages[0])) > len(spec.years):
            raise InputError("recruitment.wild.lag is longer than the fitted years.")
        wild &= recruits.years - lag >= spec.years[0]
    if settings and not wild.any():
        source = "from the stock-recruit curve" if has_curve else "in the model"
        raise InputError(
            f"There are no wild recruits {source} in {spans(recruits.years[chosen].tolist())}. "
            f"Choose other {path}."
        )
    stocked = recruits.stocked > 0
    # Where nothing was stocked, survival is at its usual level in every year.
    return wild, next(years for years in (chosen & stocked, stocked, chosen) if years.any())
