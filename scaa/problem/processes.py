"""Tables of random effects by year and age, as processes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scaa.inputs.aligning import Flags, spans
from scaa.model import processes
from scaa.model.parts import Slot
from scaa.problem.registry import Default, Entry, Registry, add_correlation, declare
from scaa.spec.errors import InputError
from scaa.spec.settings.parameters import Parameter
from scaa.spec.settings.processes import Process

# Below this an SD changes no result, and rounding begins to show in the gradient.
SD = Default(0.3, lower=1e-3, upper=20.0)
CORRELATION = Default(0.3, lower=-0.9999, upper=0.9999, logged=False, scale=0.5)


def add_process(
    registry: Registry,
    name: str,
    process: Process,
    years: Any,
    labels: Sequence[Any],
    columns: Sequence[int],
    *,
    starts: Any = 0.0,
    logged: Any = False,
    mean: Slot | None = None,
    flat_start: bool = False,
    sd: Default = SD,
    scale: float = 1.0,
) -> processes.Process:
    """A table with a row for each of `years` and a column for each of `labels`.

    `starts` and `logged` are of its cells. A walk's first row is a step from zero, unless it has a
    `flat_start`, and so no density.
    """
    shape = (len(years), len(labels))
    registry.check_room(math.prod(shape))
    starts, logged = np.broadcast_to(starts, shape), np.broadcast_to(logged, shape)
    cells = [f"{name}[{year},{label}]".replace(",]", "]") for year in years for label in labels]
    entries = [
        Entry(cell, start, logged=is_logged, scale=scale, random=True, deviation=True)
        for cell, start, is_logged in zip(
            cells, starts.ravel().tolist(), logged.ravel().tolist(), strict=True
        )
    ]
    parameters, correlations = registry.add_block(name, entries, width=len(labels)), {}
    between = process.between_ages if len(labels) > 1 else "independent"
    lowest = CORRELATION.lower / (len(labels) - 1 if between == "equal" else 1)
    for key, used, reason, default in (
        ("correlation", process.kind == "ar1", "the kind is not ar1", CORRELATION),
        (
            "age_correlation",
            between != "independent",
            "between_ages is independent, or there is only one age",
            CORRELATION._replace(lower=lowest),
        ),
    ):
        if used:
            given, limit = getattr(process, key), default.lower / CORRELATION.upper
            correlations[key] = add_correlation(registry, f"{name}.{key}", given, default, limit)
        elif getattr(process, key) != Parameter():
            registry.aligner.remarks.warn(
                "no_effect",
                f"{name}.{key} has no effect, because {reason}.",
                setting=f"{name}.{key}",
            )
    rows = np.arange(len(years))
    density = processes.Density(
        weight=rows >= flat_start,
        sds=_add_sds(registry, name, process, labels, sd),
        log_sd=Slot(f"{name}.sd"),
        row_log_sd=0 * rows,
        first=rows == 0,
        dimensions=1.0,
        between=between,
        **correlations,
    )
    return processes.Process(
        name=name,
        kind=process.kind,
        parameters=parameters,
        density=density,
        mean=mean,
        flat_precision=0.0 if flat_start else None,
        columns=tuple(map(int, columns)),
    )


def _add_sds(
    registry: Registry, name: str, process: Process, labels: Sequence[Any], sd: Default
) -> tuple[int, ...]:
    """Gives the SD that each column takes."""
    if not process.sd_by_age:
        registry.add_block(f"{name}.sd", [declare(f"{name}.sd", process.sd, sd)])
        return (0,) * len(labels)
    listed = sorted(process.sd_by_age)
    if not all(isinstance(label, int) for label in labels):
        raise InputError(f"{name} is not by age, so give sd and not sd_by_age.")
    if listed[0] != labels[0] or not set(listed) <= set(labels):
        raise InputError(
            f"{name}.sd_by_age lists {spans(listed)}. It must start at age {labels[0]}, and list "
            f"only ages with an effect of their own: {spans(labels)}."
        )
    entries = [declare(f"{name}.sd_by_age.{age}", process.sd_by_age[age], sd) for age in listed]
    registry.add_block(f"{name}.sd", entries)
    return tuple((np.searchsorted(listed, labels, side="right") - 1).tolist())


def age_groups(registry: Registry, name: str, process: Process) -> tuple[list[int], Any]:
    """The first age of each group, and the group of each of the model's ages, or -1."""
    ages = registry.aligner.ages
    registry.aligner.check_ages(name, [*process.ages, process.last_age])
    covered = ages <= (ages[-1] if process.last_age is None else process.last_age)
    listed = list(process.ages) or ages[covered].tolist()
    return listed, np.where(covered, np.searchsorted(listed, ages, side="right") - 1, -1)


def add_effects(
    registry: Registry,
    name: str,
    process: Process | None,
    active: Flags | None = None,
    groups: tuple[Sequence[Any], Any] | None = None,
) -> processes.Process | None:
    """Effects about zero in the `active` years, by age unless `groups` gives other columns."""
    if process is None:
        return None
    years = registry.aligner.years
    own = np.ones(len(years), dtype=bool) if active is None else active.copy()
    if process.kind == "random_walk":
        own &= np.cumsum(own) > 1  # the parameter itself is the first year's value
    if not own.any():
        return None
    labels, columns = groups or age_groups(registry, name, process)
    added = add_process(registry, name, process, years[own].tolist(), labels, columns)
    return replace(added, row=np.cumsum(own) * own)


def add_rates(registry: Registry, name: str, process: Process, start: float) -> processes.Process:
    """Rates by year and age whose logs are the states."""
    labels, columns = age_groups(registry, name, process)
    walks, years = process.kind == "random_walk", registry.aligner.years.tolist()
    means = [declare(f"{name}.mean.{age}", Parameter(), Default(start)) for age in labels]
    mean = None if walks else registry.add_block(f"{name}.mean", means)
    return add_process(
        registry, name, process, years, labels, columns,
        starts=math.log(start), logged=True, mean=mean, flat_start=walks,
    )  # fmt: skip
