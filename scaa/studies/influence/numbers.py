"""Every number of a model, and the model with some of them changed."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scaa.advice.strains import own_strains
from scaa.inputs.strains import WILD
from scaa.spec.errors import InputError
from scaa.spec.life_history import PAULY_LOG_SD
from scaa.spec.settings.advice import FleetAdvice
from scaa.spec.settings.base import Section, contents, join, sections, table_references
from scaa.spec.settings.parameters import Parameter, Prior
from scaa.spec.spec import Spec
from scaa.spec.table import EVERY_YEAR, Floats

# They bear on no fitted result, limit or ESBI of the fitted years.
_WITHOUT_EFFECT = ("sensitivity", "projection", "fitting", "checked")
_LISTS_OF_RESULTS = ("advice.spr", "advice.lamprey_scenarios")


@dataclass(frozen=True)
class Number:
    """A setting, an entry of a list, or a cell of a table."""

    setting: str
    value: float
    year: int | None = None
    age: int | None = None
    row: Any = None  # the labels of a cell that are neither
    column: Any = None
    place: tuple[int, ...] = ()  # in its list or table


def setting_numbers(spec: Spec) -> Iterator[Number]:
    """Those left at their defaults too. Whole numbers, such as ages and years, are structure."""
    for path, section in sections(spec.settings):
        if path.partition(".")[0] not in _WITHOUT_EFFECT:
            yield from _of_section(spec, path, section)
    try:
        strains = own_strains(spec)
    except InputError:  # then there is no ESBI for an RPI to bear on
        return
    if strains:
        given = {each.setting for each in _of_section(spec, "esbi", spec.settings.esbi)}
        for name, power in strains.powers.items():
            setting = (
                "esbi.wild_rpi" if name == WILD and "wild" not in power.setting else power.setting
            )
            if setting not in given and not power.parameter:
                yield Number(setting, power.value)


def _of_section(spec: Spec, path: str, section: Any) -> Iterator[Number]:
    if isinstance(section, Prior) and section.pauly and section.log_sd is None:
        yield Number(f"{path}.log_sd", PAULY_LOG_SD)
    for key, value in contents(section).items():
        setting = join(path, key)
        if key == "reference" and section.on == "age":
            continue
        if isinstance(value, float):
            yield Number(path if key == "start" and _is_bare(section) else setting, value)
        elif isinstance(value, dict):
            yield from _of_entries(setting, value)
        elif isinstance(value, tuple) and setting not in _LISTS_OF_RESULTS:
            ages = spec.ages[len(spec.ages) - len(value) :]
            for place, (age, each) in enumerate(zip(ages, value, strict=False)):
                if isinstance(each, float):
                    yield Number(setting, each, age=age, place=(place,))


def _is_bare(section: Section) -> bool:
    """A fixed parameter that can be written as a plain number."""
    plain = section.model_fields_set <= {"start", "fixed", "from_age"}
    return isinstance(section, Parameter) and section.fixed and plain


def _of_entries(path: str, entries: Mapping) -> Iterator[Number]:
    for key, value in entries.items():
        if isinstance(value, float):
            yield Number(join(path, key), value)
        elif isinstance(value, dict):
            yield from _of_entries(join(path, key), value)


def cell_numbers(spec: Spec, path: str) -> list[Number]:
    """The cells of a table that are not blank."""
    table, kind = spec.tables[path], table_kinds(spec)[path]
    by_age = kind in ("by_age", "composition", "ageing_error")
    by_year = kind not in ("ageing_error", "movement")
    numbers = []
    for row, column in np.argwhere(np.isfinite(table.values)).tolist():
        label, head = table.rows[row], table.columns[column]
        numbers.append(
            Number(
                path,
                float(table.values[row, column]),
                year=label if by_year and label != EVERY_YEAR else None,
                age=head if by_age else None,
                row=None if by_year else label,
                column=None if by_age or len(table.columns) == 1 else head,
                place=(row, column),
            )
        )
    return numbers


def table_kinds(spec: Spec) -> dict[str, str]:
    return {path: kind for path, kind, _ in table_references(spec.settings)}


def scaled(spec: Spec, number: Number, factor: float) -> Spec:
    """The model with one number multiplied. It may raise InputError at the end of its range."""
    path = number.setting
    if len(number.place) == 2:
        values = spec.tables[path].values.copy()
        values[number.place] *= factor
        return with_values(spec, path, values)
    value: Any = number.value * factor
    parent, _, key = path.rpartition(".")
    if number.place:
        entries = list(contents(dict(sections(spec.settings))[parent])[key])
        entries[number.place[0]] = value
        value = entries
    changes = {path: value}
    if key == "share" and spec.settings.advice and number.value < 1:
        # The other fleets' shares give way, in proportion.
        fleets: dict[str, FleetAdvice] = spec.settings.advice.fleets
        rest = (1 - value) / (1 - number.value)
        others = {f"advice.fleets.{name}.share": one.share for name, one in fleets.items()}
        changes = {other: share * rest for other, share in others.items() if share} | changes
    return spec.with_settings(changes)


def with_values(spec: Spec, path: str, values: Floats) -> Spec:
    table = replace(spec.tables[path], values=values, sha256="", nudged=True)
    return replace(spec, tables={**spec.tables, path: table})
