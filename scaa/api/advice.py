"""Harvest limits and projections of a fit: the functions that join advice, strains and files."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from scaa.advice import advising, projecting
from scaa.advice.baseline import Baseline, read_baseline
from scaa.advice.results import AdviceResult, ProjectionResult
from scaa.advice.scenarios import scenarios_of
from scaa.advice.strains import driving_strains, fitted_powers, own_strains, remark_on_shares
from scaa.assessment.pure import objective
from scaa.assessment.results.fit import Fit, open_fit
from scaa.io.models.reading import change_spec
from scaa.spec.errors import InputError
from scaa.spec.options import ADVICE_DRAWS, SEED
from scaa.spec.settings.strains import has_esbi
from scaa.spec.spec import Spec

_AFTER_THE_FIT = ("advice", "projection", "esbi", "sensitivity")
_NOT_PROJECTED = {
    *("advice.spr", "advice.lamprey_scenarios"),
    *("esbi.stocking_as", "esbi.project_years", "esbi.recruitment_lag"),
}
_LIMIT_RULES = {
    *("share", "effort_multiplier", "buffer", "fixed_limit", "previous_limit", "maximum_change")
}


def advise(
    fit: Fit | str | Path,
    *,
    settings: Mapping[str, Any] | None = None,
    draws: int = ADVICE_DRAWS.default,
    seed: int = 0,
    posterior: Any = None,
) -> AdviceResult:
    """Compute reference points, and harvest limits for the year after a fit's last.

    Args:
        fit: A fit or its folder.
        settings: Changes to its [advice] section, by dotted key: {"advice.target_age": 6}.
        draws: How many draws to take for the 95% intervals. 0 gives no intervals.
        seed: The seed of the draws.
        posterior: The result of `scaa.sample`, or its folder, from which to take the draws. By
            default they come from the fit's normal approximation.

    Returns:
        The tables of docs/do/advice.md, such as `limits` and `reference_points`, with `summary`,
        `warnings` and `save(folder)`.

    Example:
        >>> advice = scaa.advise(scaa.fit("wiim"), draws=0)
        >>> advice.summary["target"]
        '40% total annual mortality from age 5'
    """
    ADVICE_DRAWS.check(draws)
    SEED.check(seed)
    fit = open_fit(fit)
    spec = _changed(fit, settings, "advice", ("advice",))
    options = {"draws": draws, "seed": seed, "posterior": posterior}
    return advising.advise(read_baseline(fit, spec, driving_strains(spec), **options))


def project(
    fit: Fit | str | Path,
    *,
    settings: Mapping[str, Any] | None = None,
    draws: int = ADVICE_DRAWS.default,
    seed: int = 0,
    posterior: Any = None,
) -> ProjectionResult:
    """Project the stock into the coming years, under each scenario.

    Args:
        fit: A fit or its folder.
        settings: Changes to its [projection], [advice] and [esbi] sections, by dotted key.
        draws: How many draws to take for intervals and probabilities. 0 gives none of them.
        seed: The seed of the draws.
        posterior: The result of `scaa.sample`, or its folder, from which to take the draws. By
            default they come from the fit's normal approximation.

    Returns:
        The tables of docs/do/projections.md (`projection`, `risk` and `fitted`), with `summary`,
        `warnings` and `save(folder)`.

    Example:
        >>> result = scaa.project(scaa.fit("wiim"), settings={"projection.years": 3}, draws=0)
        >>> int(result.projection["year"].max())
        2020
    """
    ADVICE_DRAWS.check(draws)
    SEED.check(seed)
    fit = open_fit(fit)
    spec = _changed(fit, settings, "a projection", ("projection", "advice", "esbi"))
    in_the_fit = any(
        has_esbi(x.settings.esbi, x.settings.recruitment.wild) for x in (spec, fit.spec)
    )
    for key in settings or ():
        if ".".join(key.split(".")[:2]) in _NOT_PROJECTED:
            raise InputError(f"{key} has no effect on a projection. Leave it out.")
        if key.split(".")[0] == "esbi" and in_the_fit:
            raise InputError(
                f"{key} makes or changes an ESBI that is part of the fit. Run `scaa fit` with it."
            )
    strains = own_strains(spec)
    baseline = read_baseline(fit, spec, strains, draws=draws, seed=seed, posterior=posterior)
    _remark_on_strains(baseline)
    at_limit = any(scenario.at_limit for scenario in scenarios_of(baseline.spec).values())
    for key in settings or ():
        if key.startswith("advice.") and key.split(".")[-1] in _LIMIT_RULES and not at_limit:
            baseline.remarks.warn(
                "advice_setting_idle",
                f"{key} has no effect, as no scenario has at_limit = true.",
                setting=key,
            )
        if key.startswith("esbi") and strains is None:
            baseline.remarks.warn(
                "advice_setting_idle",
                f"{key} has no effect without stocked fish and esbi.stocking.",
                setting=key,
            )
    _remark_on_new_scenarios(baseline, settings or {})
    return projecting.project(baseline)


def outlook(fit: Fit | str | Path, *, scenario: str | None = None) -> tuple[Callable, dict]:
    """Give the limits and the projected years as a pure JAX function of the parameters.

    Args:
        fit: A fit or its folder.
        scenario: A scenario of the model's [projection] section. By default nothing changes.

    Returns:
        The pair `function, estimates`. The function takes the parameters that `scaa.objective`
        does, and `estimates` are their fitted values. It gives `limits` by fleet and `total_limit`
        if there is a target, and by year the quantities of projection.csv, with mean recruitment.

    Example:
        >>> import jax
        >>> function, estimates = scaa.outlook(scaa.fit("wiim"))
        >>> sorted(jax.eval_shape(function, estimates)["limits"])
        ['commercial', 'recreational']
    """
    fit = open_fit(fit)
    baseline = read_baseline(fit, fit.spec, own_strains(fit.spec))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they are about the objective
        named, estimates = objective(fit)
    of_vector = projecting.differentiable(baseline, scenario)
    return lambda parameters: of_vector(named.vector(parameters)), estimates


def _changed(
    fit: Fit, changes: Mapping[str, Any] | None, purpose: str, sections: tuple[str, ...]
) -> Spec:
    for key in changes or ():
        section = key.split(".")[0]
        if section in sections:
            continue
        if section in _AFTER_THE_FIT:
            raise InputError(f"{key} has no effect on {purpose}. Leave it out.")
        starts = " or ".join(f"'{name}.'" for name in sections)
        if section in type(fit.spec.settings).model_fields:
            raise InputError(
                f"{key} is part of the fit, and changing it needs a new one: run `scaa fit` with "
                f"this change first. Only settings that start with {starts} can change here."
            )
        raise InputError(f"There is no setting '{key}'. Those for {purpose} start with {starts}.")
    return change_spec(fit.spec, changes)


def _remark_on_new_scenarios(baseline: Baseline, changes: Mapping[str, Any]) -> None:
    """A misspelt name makes a new scenario, and leaves the one that was meant as it was."""
    before = baseline.fit.spec.settings.projection
    if before and before.scenarios:
        for name in scenarios_of(baseline.spec).keys() - before.scenarios.keys():
            if any(key.startswith(f"projection.scenarios.{name}.") for key in changes):
                baseline.remarks.note(f"Scenario {name} is new: it is not in the model file.")


def _remark_on_strains(baseline: Baseline) -> None:
    spec, remarks, strains = baseline.spec, baseline.remarks, baseline.strains
    if strains is None or spec.settings.esbi is None:
        if spec.settings.recruitment.stocked:
            remarks.note("There is no ESBI, as esbi.stocking does not give the strains stocked.")
        return
    remark_on_shares(baseline.fit, spec.tables["esbi.stocking"], remarks)
    if spec.settings.esbi.stocking_as != "shares":
        remarks.warn(
            "projection_uses_shares",
            "A projection splits the fit's own stocked fish by the shares of esbi.stocking, so "
            'its ESBI continues that of `scaa esbi --stocking-as shares`, not of "numbers".',
            setting="esbi.stocking_as",
        )
    powers = fitted_powers(baseline.fit, strains.powers)
    listed = ", ".join(f"{name} {power.value:.3g}" for name, power in powers.items())
    remarks.method(
        f"ESBI takes {strains.females:.3g} of spawners as female, and these RPIs: {listed}."
    )
