"""A parameter's `vary` as a process: a linear map of parameters, and any penalty."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from scaa.inputs.aligning import Flags
from scaa.model.parameters import ParameterSet
from scaa.model.parts import Slot
from scaa.model.processes import BALANCE, FIRST_LEVEL, ZERO, Density, Design, Process
from scaa.problem.registry import Default, Entry, Registry, add_correlation, declare
from scaa.spec.errors import InputError
from scaa.spec.settings.parameters import RANDOM_KINDS, Parameter, Spread, Variation, Varying
from scaa.spec.table import Floats

TRENDS = ("linear", "quadratic")
SD = Default(0.3, lower=0.005, upper=20.0)
WIDEST = 5.0  # a believable yearly SD of a log; ASAP's code for no weight gives 3.03
CORRELATION = Default(0.3, lower=-0.99, upper=0.99, logged=False, scale=0.5)


def add_spread(
    registry: Registry,
    name: str,
    spread: Spread,
    years: Any,
    needed: Flags,
    estimate: bool = False,
    like: Default = SD,
) -> tuple[Slot, Floats]:
    """The parameter that is a log SD, and what is added to it in each year.

    `like` is for an SD that is not of a log.
    """
    path, log_sd = f"{name}.sd", np.zeros(len(years))
    if spread.table is not None:
        values = registry.aligner.yearly(f"{path}.table", spread.table, years)
        problem = "an SD above zero is needed for this year."
        registry.aligner.require(f"{path}.table", needed & ~(values > 0), problem, years)
        log_sd = np.log(np.where(needed & (values > 0), values, 1.0))
        plain = spread.start is None and not spread.sigma_ratio
        if plain and like is SD and log_sd.max() > math.log(WIDEST):
            registry.aligner.remarks.warn(
                "sd_like_percent",
                f"{path} reaches {math.exp(log_sd.max()):.3g}, which gives those years almost no "
                "weight. It is taken as an SD of the log, not as a percentage or a plain SD.",
                setting=f"{path}.table",
                years=years[log_sd > math.log(WIDEST)],
            )
    if spread.sigma_ratio:
        if "sigma" not in registry.blocks:
            sigma = declare("sigma", registry.settings.sigma, SD._replace(start=0.1, lower=1e-4))
            registry.add_block("sigma", [_logged(sigma)])
        return Slot("sigma"), log_sd + math.log(spread.sigma_ratio)
    given: Parameter = spread
    if spread.table is not None and spread.start is None and spread.prior is None:
        fixed = spread.fixed or "fixed" not in spread.model_fields_set
        given = given.model_copy(update={"start": 1.0, "fixed": fixed})
    if estimate:
        given = given.model_copy(update={"fixed": False})
    entry = declare(path, given, like if spread.table is None else SD)
    return registry.add_block(path, [entry]), log_sd


def _logged(entry: Entry) -> Entry:
    if not entry.logged:
        raise InputError(f"{entry.name} must be above zero and on the log scale.")
    return entry


def add_deviations(
    registry: Registry,
    name: str,
    variation: Variation,
    years: Any,
    active: Flags,
    *,
    scale: float = 1.0,
    series: Sequence[str] = ("",),
    vanishing: Flags | None = None,
) -> Process | None:
    """`active` marks the years in which the deviation has an effect or an observation."""
    kind = variation.kind
    if kind == "constant":
        return None
    penalised = kind in RANDOM_KINDS and variation.emphasis > 0
    if kind == "ar1" and variation.observed_years_only:
        raise InputError(f"{name}: observed_years_only is for a random walk, not for ar1.")
    own = _own_years(variation, years, active, penalised)
    registry.check_room(int(own.sum()) * len(series) if kind in (*RANDOM_KINDS, "free") else 0)
    design, labels = _design(variation, years, own)
    reach = np.ones(len(labels))
    if kind in TRENDS:
        # A trend's coefficient matters in proportion to how far its column reaches.
        reach = np.abs(design.rows(np.eye(len(labels)))).max(axis=0, initial=1)
    flat = np.zeros(len(labels), dtype=bool)
    if vanishing is not None and not penalised and kind != "blocks":
        steps = (0, 1) if kind == "random_walk" else (0,)  # a walk also steps back up
        flat = np.isin(labels, [str(year + step) for year in years[vanishing] for step in steps])
    limit = variation.limit or math.inf
    entry = partial(Entry, lower=-limit, upper=limit, random=variation.random, deviation=True)
    entries = [
        entry(f"{name}[{label}{suffix}]", 0.0, scale=scale / size, may_be_flat=is_flat)
        for label, size, is_flat in zip(labels, reach.tolist(), flat.tolist(), strict=True)
        for suffix in series
    ]
    elapsed = np.clip(years, *years[own][[0, -1]]) - years[own][0] if own.any() else 0 * years
    process = Process(
        name=name,
        kind=kind,
        parameters=registry.add_block(name, entries, width=len(series)),
        design=design,
        drift=variation.drift * elapsed if variation.drift else None,
    )
    if not penalised:
        return process
    density = _add_density(registry, name, variation, years, own, (len(labels), len(series)))
    return replace(process, density=density)


def _add_density(
    registry: Registry, name: str, variation: Variation, years: Any, own: Flags, shape: tuple
) -> Density:
    """`shape` is that of the parameters."""
    first, correlation = own & (np.cumsum(own) == 1), None
    counted = own & ~first if variation.kind == "random_walk" else own
    if variation.kind == "ar1":
        path = f"{name}.correlation"
        correlation = add_correlation(registry, path, variation.correlation, CORRELATION)
    if variation.tune_sd:
        registry.tuned.append(name)
    estimate = variation.random and variation.estimate_sd
    log_sd, by_year = add_spread(registry, name, variation.sd or Spread(), years, counted, estimate)
    return Density(
        weight=counted * variation.emphasis,
        log_sd=log_sd,
        sds=(0,) * shape[1],
        row_log_sd=by_year,
        first=first,
        dimensions=shape[0] / max(counted.sum(), 1),
        correlation=correlation,
    )


def _own_years(variation: Variation, years: Any, active: Flags, penalised: bool) -> Flags:
    """The years that have a deviation of their own."""
    own = active.copy()
    if penalised and variation.kind != "white_noise" and not variation.observed_years_only:
        # A series with memory runs on through years in which nothing observes it.
        own = (np.cumsum(own) > 0) & (np.cumsum(own[::-1])[::-1] > 0)
    if variation.until is not None:
        own &= (years <= variation.until) | (np.cumsum(own) == 1)
    return own


def _design(variation: Variation, years: Any, own: Flags) -> tuple[Design, list[str]]:
    """With a label for each parameter."""
    kind, chosen = variation.kind, years[own]
    balanced = variation.sum_to_zero and kind == "white_noise"
    share = own / max(own.sum(), 1) if variation.sum_to_zero and not balanced else None
    if kind not in TRENDS:
        level, labels = _levels(variation, years, own)
        summed = kind == "random_walk"
        return Design(level=level, summed=summed, balanced=balanced, share=share), labels
    if not own.any():
        return Design(powers=np.zeros((len(years), 0)), share=share), []
    powers, latest = np.arange(1, TRENDS.index(kind) + 2), np.maximum(np.cumsum(own) - 1, 0)
    design = Design(powers=(chosen[latest] - years[0])[:, None] ** powers, share=share)
    return design, list(TRENDS[: len(powers)])


def _levels(variation: Variation, years: Any, own: Flags) -> tuple[Floats, list[str]]:
    """A year without its own deviation keeps the latest one; noise is zero there unless frozen."""
    kind, chosen, latest = variation.kind, years[own], np.maximum(np.cumsum(own) - 1, 0)
    if not own.any():
        return np.zeros(len(years)), []
    if kind in ("white_noise", "ar1"):
        level = FIRST_LEVEL + latest
        if variation.sum_to_zero:
            level, chosen = np.where(latest == len(chosen) - 1, BALANCE, level), chosen[:-1]
        frozen = years > (math.inf if variation.until is None else variation.until)
        return np.where(own | frozen, level, ZERO), list(map(str, chosen.tolist()))
    labels = chosen[1:].tolist()
    if kind == "blocks":
        block = np.searchsorted(variation.years, chosen, side="right")
        used, rank = np.unique(block, return_inverse=True)
        labels, latest = [variation.years[index - 1] for index in used[1:]], rank[latest]
    return np.where(latest > 0, FIRST_LEVEL + latest - 1, ZERO), list(map(str, labels))


def add_parameter_set(
    registry: Registry,
    name: str,
    parameters: Sequence[tuple[str, Parameter, Default]],
    active: Flags | None = None,
    vanishing: Flags | None = None,
) -> ParameterSet:
    """A block of (path, settings, default) parameters, each with its own variation."""
    years = registry.aligner.years
    active = np.ones(len(years), dtype=bool) if active is None else active
    # One that is bad has a stand-in, so that the others and their variation are checked too.
    entries = [
        registry.errors.call(declare, *each) or Entry(each[0], 0.0, logged=each[2].logged)
        for each in parameters
    ]
    if vanishing is not None and vanishing[0]:
        entries = [entry._replace(may_be_flat=True) for entry in entries]
    values = registry.add_block(name, entries)
    varying = []
    for position, (path, parameter, default) in enumerate(parameters):
        if isinstance(parameter, Varying):
            scale = entries[position].scale
            process = registry.errors.call(
                add_deviations, registry, f"{path}.vary", parameter.vary, years, active,
                scale=scale, vanishing=vanishing,
            )  # fmt: skip
            if process:
                is_zero = (
                    default.logged and parameter.scale is None and not entries[position].logged
                )
                if is_zero and registry.blocks[process.name]:
                    registry.errors.add(
                        f"{path} is fixed at zero, so it cannot vary. Start above zero."
                    )
                varying.append((position, process))
    logged = tuple(entry.logged for entry in entries)
    return ParameterSet(values=values, logged=logged, varying=tuple(varying))
