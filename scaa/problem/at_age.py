"""The parameters and arrays of numbers at age that are lognormal observations."""

from collections.abc import Mapping, Sequence

import numpy as np

from scaa.inputs.aligning import Flags, spans
from scaa.inputs.at_age import AtAgeData
from scaa.model.observations import at_age
from scaa.problem.registry import Default, Entry, Registry, age_ranges, declare
from scaa.spec.errors import InputError
from scaa.spec.settings.at_age import AtAge, CatchAtAge, IndexAtAge
from scaa.spec.settings.parameters import Parameter

SD = Default(0.5, lower=1e-3, upper=20.0)
POWER = Default(1.0, lower=0.01, upper=20.0)
SCALING = Default(1.0, lower=1e-3, upper=1e3)
NEIGHBOURS = Default(0.5, lower=1e-6, upper=0.9999, logged=False, scale=0.5)
LARGEST_FACTOR = 10.0  # of an unstructured correlation: a pair of ages can reach 0.995


def _ranges(path: str, listed: Mapping[int, Parameter], ages: Sequence[int]) -> Flags:
    """[range, age]. Each listed age starts a range, which runs up to the next."""
    starts = sorted(listed)
    if not starts or starts[0] != ages[0] or starts[-1] > ages[-1]:
        raise InputError(
            f"{path} lists ages {spans(starts) or 'none'}. It must start at age {ages[0]}, and "
            f"name no age above {ages[-1]}."
        )
    return age_ranges(starts, ages)


def _declared(path: str, parameter: Parameter, default: Default) -> Entry:
    entry = declare(path, parameter, default)
    if default.logged and not entry.logged:
        raise InputError(f"{path} must be above zero and on the log scale.")
    reach = (entry.lower, entry.upper)
    if not default.logged and (entry.logged or not 0 < min(reach) <= max(reach) < 1):
        raise InputError(f"{path} and its bounds must lie between 0 and 1, on the natural scale.")
    return entry


def _add_ranges(
    registry: Registry, path: str, section: AtAge, ages: Sequence[int], default: Default
) -> at_age.ByRange:
    """The block at `path`: that one parameter of the section, or those of `path`_by_age."""
    key = path.rpartition(".")[2]
    ranges, named = np.ones((1, len(ages)), dtype=bool), {path: getattr(section, key)}
    if listed := getattr(section, f"{key}_by_age"):
        ranges = _ranges(f"{path}_by_age", listed, ages)
        named = {f"{path}_by_age.{age}": listed[age] for age in sorted(listed)}
    entries = [_declared(*item, default) for item in named.items()]
    return at_age.ByRange(parameters=registry.add_block(path, entries), ranges=ranges)


def add_at_age(registry: Registry, name: str, section: AtAge | None) -> at_age.AtAge | None:
    if section is None:
        return None
    data = registry.inputs.at_age[name]
    used, known = data.used[:, data.bins], data.known_sd[:, data.bins]
    unknown = np.isnan(known)
    spread = np.where(unknown, data.relative_weight[:, data.bins] ** -0.5, known)
    log_sd = _add_ranges(registry, f"{name}.sd", section, data.ages, SD)
    between_ages = section.between_ages if len(data.ages) > 1 else "independent"
    neighbours = factor = log_power = None
    if between_ages == "ar1":
        path = f"{name}.age_correlation"
        neighbours = _add_ranges(registry, path, section, data.ages[:-1], NEIGHBOURS)
    elif between_ages == "unstructured":
        pairs = data.ages[0] + np.transpose(np.tril_indices(len(data.ages), -1))
        entry = Entry("", 0.0, lower=-LARGEST_FACTOR, upper=LARGEST_FACTOR)
        entries = [entry._replace(name=f"{name}.factor[{a},{b}]") for a, b in pairs]
        factor = registry.add_block(f"{name}.factor", entries)
    if isinstance(section, IndexAtAge) and (
        section.power_by_age or "power" in section.model_fields_set
    ):
        log_power = _add_ranges(registry, f"{name}.power", section, data.ages, POWER)
    scaling = _add_scaling(registry, name, section, data) if isinstance(section, CatchAtAge) else {}
    return at_age.AtAge(
        name=name,
        log_observed=np.log(np.where(used, data.observed[:, data.bins], 1)),
        emphasis=used * section.emphasis,
        bins=(data.bins.start, data.bins.stop),
        pool_older=data.pooled and data.bins.stop < len(registry.aligner.ages),
        log_sd=log_sd,
        unknown_sd=unknown,
        cell_log_sd=np.log(spread),
        neighbours=neighbours,
        previous=_previous(used) if neighbours else None,
        factor=factor,
        log_power=log_power,
        **scaling,
    )


def _previous(used: Flags) -> Flags:
    """[year, age, age]: marks the nearest younger age that is observed in that year."""
    ages = np.arange(used.shape[1])
    latest = np.maximum.accumulate(np.where(used, ages, -1), axis=1)
    return np.pad(latest[:, :-1], ((0, 0), (1, 0)), constant_values=-1)[:, :, None] == ages


def _add_scaling(registry: Registry, name: str, section: CatchAtAge, data: AtAgeData) -> dict:
    aligner, entries, cells = registry.aligner, [], []
    years = sorted([*section.scaling, *section.scaling_by_age])
    if years and years[0] < aligner.years[0]:
        raise InputError(f"{name}: {years[0]} is scaled, and is before the first year.")
    aligner.note_late(f"{name}.scaling", years)
    for year in years:
        path, ranges = f"{name}.scaling.{year}", np.ones((1, len(data.ages)), dtype=bool)
        named = {path: section.scaling.get(year, Parameter())}
        if year in section.scaling_by_age:
            path, listed = f"{name}.scaling_by_age.{year}", section.scaling_by_age[year]
            ranges = _ranges(path, listed, data.ages)
            named = {f"{path}.{age}": listed[age] for age in sorted(listed)}
        entries += [_declared(*item, SCALING) for item in named.items()]
        cells += [np.outer(aligner.years == year, ages) for ages in ranges]
    if not entries:
        return {}
    block = registry.add_block(f"{name}.scaling", entries)
    return {"log_scaling": block, "scaled": np.stack(cells, axis=-1)}
