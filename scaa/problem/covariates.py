"""The parameters and arrays of environmental covariates."""

import math

import numpy as np

from scaa.model.observations import covariates
from scaa.problem.processes import SD, add_process
from scaa.problem.registry import Default, Registry, declare
from scaa.problem.variation import add_spread
from scaa.spec.errors import InputError, suggest
from scaa.spec.extensions import forms
from scaa.spec.settings.processes import Covariate, Effect


def add_covariate(registry: Registry, label: str, covariate: Covariate) -> covariates.Covariate:
    name, settings, process = f"covariates.{label}", registry.settings, covariate.process
    if process.ages or process.last_age is not None:
        raise InputError(f"{name}.process has no ages: remove ages and last_age.")
    effects = _effects(registry, name, covariate)
    table = registry.aligner.spec.tables[f"{name}.observed"]
    seen = np.array(table.rows)[~np.isnan(table.values[:, 0])].tolist()
    lag = max((effect.lag for _, _, effect in effects), default=0)
    first = min(settings.first_year - lag, *seen, settings.first_year)
    years = np.arange(first, settings.last_year + covariate.years_after + 1)
    observed = registry.aligner.yearly(f"{name}.observed", covariate.observed, years, signed=True)
    used = ~np.isnan(observed)
    if len(set(observed[used])) < 2:
        raise InputError(
            f"{table.source} ({name}.observed) needs two different values by {years[-1]}."
        )
    if later := [year for year in seen if year > years[-1]]:
        registry.aligner.remarks.warn(
            "rows_outside_years",
            f"{name}.observed is not used in {min(later)} and later: see its years_after.",
            setting=f"{name}.observed",
            years=later,
        )
    mean, spread = float(observed[used].mean()), float(observed[used].std())
    sd = Default(spread / 2, SD.lower * spread, SD.upper * spread)
    level = None
    if process.kind != "random_walk":
        centre = Default(mean, -math.inf, logged=False, scale=spread)
        entry = declare(f"{name}.mean", covariate.mean, centre)
        if entry.logged:
            raise InputError(f"{name}.mean is estimated on the natural scale; remove `scale`.")
        level = registry.add_block(f"{name}.process.mean", [entry])
    slope = Default(0.0, -math.inf, logged=False, scale=1 / spread)
    slopes = [declare(f"{path}.slope", effect.slope, slope) for path, _, effect in effects]
    if any(entry.logged for entry in slopes):
        raise InputError(f"The slopes of {name} are on the natural scale; remove `scale`.")
    block = registry.add_block(f"{name}.slopes", slopes)
    states = add_process(
        registry, f"{name}.process", process, years.tolist(), [""], [0],
        starts=np.where(used, observed, mean)[:, None], mean=level, flat_start=not level,
        sd=sd, scale=spread,
    )  # fmt: skip
    log_sd, by_year = add_spread(registry, name, covariate.sd, years, used, like=sd)
    return covariates.Covariate(
        name=name,
        process=states,
        observed=np.where(used, observed, 0.0),
        used=used,
        log_sd=log_sd,
        row_log_sd=by_year,
        effects=tuple(
            covariates.Effect(target=target, of=of, first=settings.first_year - effect.lag - first)
            for _, (target, of), effect in effects
        ),
        slopes=block,
    )


def _effects(
    registry: Registry, name: str, covariate: Covariate
) -> list[tuple[str, tuple, Effect]]:
    """The setting path of each, its `target` and what that is `of`, and its settings."""
    settings, effects = registry.settings, list[tuple[str, tuple, Effect]]()
    if effect := covariate.recruits:
        wild, path = settings.recruitment.wild, f"{name}.recruits"
        if wild is None or (wild.first_year or math.inf) < settings.first_year:
            raise InputError(f"{path} needs wild recruits, and none before the model's first year.")
        if wild.vary.kind == "free" and not settings.numbers.of_recruits:
            raise InputError(
                f"{path} cannot be estimated while each year's recruits are free. Make them "
                "states, with numbers.recruits = {}."
            )
        form = forms("stock_recruit", settings.extensions).get(wild.curve)
        known = list(form.parameters) if form else []
        if effect.parameter is not None and effect.parameter not in set(known) - {"steepness"}:
            raise InputError(
                f"{path}.parameter: a covariate cannot act on '{effect.parameter}' with "
                f"recruitment.wild.curve = '{wild.curve}'. Name a parameter of the curve that has "
                "no upper limit, or leave it out to act on the recruits themselves."
            )
        target = ("curve", effect.parameter) if effect.parameter else ("recruits", "")
        effects.append((path, target, effect))
    if on_deaths := covariate.natural_mortality:
        effects.append((f"{name}.natural_mortality", ("natural_mortality", ""), on_deaths))
    able = [*settings.surveys, *(key for key, fleet in settings.fleets.items() if fleet.effort)]
    for gear, on_gear in covariate.catchability.items():
        if gear not in able:
            raise InputError(
                f"{name}.catchability: no survey or fleet with effort is '{gear}'. "
                + suggest(gear, able)
            )
        effects.append((f"{name}.catchability.{gear}", ("catchability", gear), on_gear))
    if not effects:
        registry.aligner.remarks.warn(
            "no_effect",
            f"{name} acts on nothing.",
            "Give it recruits, natural_mortality or catchability.",
            setting=name,
        )
    return effects
