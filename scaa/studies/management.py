"""The ESBI and the harvest limit of a study's runs. Both are at the estimates, with no interval."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from scaa.assessment.results.fit import Fit
from scaa.spec.errors import InputError
from scaa.spec.findings.record import Finding
from scaa.spec.options import ADVICE_DRAWS, SEED
from scaa.spec.remarks import Remarks
from scaa.spec.spec import Spec
from scaa.studies.running.runs import Outcome, Run, failure, outcome_of
from scaa.studies.study import BASE, Results, list_runs

LIMIT = "total_limit"
WORDS = {"esbi": "ESBI", LIMIT: "harvest limit"}
# A study shows no stock-recruit curves.
CURVE_FINDINGS = (
    "rising_limb_only",
    "slope_not_determined",
    "recruit_residuals_in_streaks",
    "curve_favoured_by_fit",
)


def management_quantities(spec: Spec) -> list[str]:
    """Which of the ESBI and the harvest limit a model asks for."""
    advice = spec.settings.advice
    asked = {"esbi": spec.settings.esbi is not None, LIMIT: advice and advice.has_target}
    return [quantity for quantity in WORDS if asked[quantity]]


def outcome_with_limit(result: Fit, base: Fit) -> Outcome:
    """A fit's outcome with its ESBI and limit. `extra['missing']` says why either is absent."""
    outcome = replace(outcome_of(result), extra={"missing": {}})
    adders: dict[str, Callable[[Outcome, Fit, Fit], None]] = {"esbi": _add_esbi, LIMIT: _add_limit}
    for quantity in management_quantities(result.spec) if result.converged else ():
        try:
            adders[quantity](outcome, result, base)
        except Exception as error:  # the fit stands even if this fails
            outcome.extra["missing"][quantity] = failure(error).problem
    return outcome


def _add_esbi(outcome: Outcome, result: Fit, base: Fit) -> None:
    from scaa.strains import esbi

    index = esbi(result, intervals=False, project_years=0)
    if "esbi" not in outcome.estimate:  # a fit that holds it has standard errors too
        outcome.estimate["esbi"] = index.totals.set_index("year")["esbi"][outcome.years].tolist()
        outcome.se["esbi"] = [math.nan] * len(outcome.years)
        outcome.limits["esbi"] = [outcome.se["esbi"]] * 2
    own = (x for x in index.findings if x.message not in result.warnings)
    outcome.findings.extend(x.after("ESBI:") for x in own if x.code not in CURVE_FINDINGS)


def _add_limit(outcome: Outcome, result: Fit, base: Fit) -> None:
    from scaa.advice.advising import total_limit

    limit = total_limit(result, like=base.problem.layout)
    if not math.isfinite(limit):
        raise InputError("It is not a finite number at this run's estimates.")
    outcome.extra[LIMIT] = limit


def limit_interval(base: Fit) -> list[float]:
    """The 95% interval that `scaa advise` gives by default."""
    from scaa.advice.advising import limits_of
    from scaa.advice.baseline import read_baseline
    from scaa.advice.results import with_interval
    from scaa.advice.rules import read_rules
    from scaa.advice.strains import driving_strains

    spec, draws = base.spec, ADVICE_DRAWS.default
    baseline = read_baseline(base, spec, driving_strains(spec), draws=draws, seed=SEED.default)
    _, *ends = with_interval(limits_of(baseline, read_rules(spec)).limit.sum(axis=1))
    if not all(map(math.isfinite, ends)):
        raise InputError("Too few draws give a limit.")
    return [float(end) for end in ends]


def base_with_limit(base: Fit, **labels: Any) -> tuple[Run, Outcome]:
    return Run(BASE, outcome_of, labels), outcome_with_limit(base, base)


def latest(outcome: Outcome, quantity: str) -> float:
    """A quantity in a run's last year, or its limit for the year after. NaN if it failed."""
    if not outcome.converged:
        return math.nan
    if quantity == LIMIT:
        return outcome.extra.get(LIMIT, math.nan)
    return outcome.at(quantity, outcome.years[-1])


def last_year_columns(base: Fit, results: Results, *others: str) -> dict[str, list]:
    """For runs.csv: each run's last value of `others`, its ESBI and limit, and why it has none."""
    outcomes = [outcome for _, outcome in results]
    columns: dict[str, list] = {}
    for quantity in WORDS:
        values = [latest(outcome, quantity) for outcome in outcomes]
        if quantity in management_quantities(base.spec) or not all(map(math.isnan, values)):
            columns[quantity] = values
    reasons = [
        " ".join(f"No {WORDS[key]}: {why}" for key, why in each.extra.get("missing", {}).items())
        for each in outcomes
    ]
    if columns or any(reasons):
        columns["missing"] = reasons
    return {name: [latest(each, name) for each in outcomes] for name in others} | columns


def management_findings(base: Fit, reference: Outcome, results: Results) -> list[Finding]:
    """Warnings on the runs' ESBI and limits. `reference` is the base fit's own outcome."""
    remarks = Remarks()
    for quantity, words in WORDS.items():
        reasons = {
            run.name: reason
            for run, outcome in results
            if (reason := outcome.extra.get("missing", {}).get(quantity))
        }
        if names := list(reasons):
            remarks.warn(
                "quantity_left_out",
                f"The {words} could not be worked out for {list_runs(names)}; the other results "
                "stand.",
                f"For {names[0]}: {reasons[names[0]]}",
            )
    advice = base.spec.settings.advice
    if advice and advice.illustrative and LIMIT in reference.extra:
        remarks.warn(
            "study_illustrative",
            "The limits are ILLUSTRATIVE: no agency has set their target or rules.",
            setting="advice.illustrative",
        )
    remarks.add(*(each for each in reference.findings if each.message not in base.warnings))
    return remarks.findings
