"""Hatchery strains: their names, their shares of each year class, and their reproductive power."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from scaa.inputs.aligning import Flags
from scaa.spec.errors import InputError, suggest
from scaa.spec.remarks import Remarks
from scaa.spec.settings.parameters import Parameter
from scaa.spec.settings.strains import Esbi
from scaa.spec.table import Floats, Table

WILD = "wild"
SENECA = "seneca"
# Ebener et al. (2024), from the samples of Larson et al. (2021).
PUBLISHED = {
    "southern": {"seneca": 2.56, "superior": 0.74, "lewis": 0.50, "green": 0.32},
    "northern": {"seneca": 4.11, "superior": 0.44, "lewis": 0.79, "green": 0.36},
}


def strain_key(name: object) -> str:
    """The same text for "Seneca", "seneca_lake" and "Seneca Lake strain"."""
    words = re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).casefold())
    return "".join(word for word in words if word not in ("lake", "strain")) or "".join(words)


def by_key(names: Iterable[object], where: str) -> dict[str, str]:
    """Key -> name, for names that must all be different strains."""
    found: dict[str, str] = {}
    for name in names:
        if (key := strain_key(name)) in found:
            raise InputError(
                f"{where}: '{found[key]}' and '{name}' are the same strain. Give it once."
            )
        found[key] = str(name)
    return found


def strain_names(table: Table) -> list[str]:
    """The columns of a stocking table."""
    if WILD in by_key(table.columns, table.source):
        raise InputError(f"{table.source}: wild fish are not stocked. Remove that column.")
    if not ((table.values > 0).any() or table.refused_rows):
        raise InputError(f"{table.source} holds no fish. Fill in the numbers stocked.")
    return list(table.columns)


def nearest_shares(table: Table, classes: np.ndarray) -> tuple[Floats, Flags]:
    """[year class, strain], and which come from another year class: the earlier of two as near."""
    numbers = np.nan_to_num(table.values)
    has_fish = numbers.sum(axis=1) > 0
    stocked, numbers = np.array(table.rows)[has_fish], numbers[has_fish]
    order = np.argsort(stocked)
    nearest = order[np.abs(classes[:, None] - stocked[order]).argmin(axis=1)]
    return (numbers / numbers.sum(axis=1, keepdims=True))[nearest], stocked[nearest] != classes


@dataclass(frozen=True)
class Power:
    """One reproductive power index (RPI)."""

    value: float
    origin: str
    sampled_as: str | None = None  # the key of the strain whose genetic samples are behind it
    setting: str = ""  # the path under which the model has it as a parameter
    parameter: Parameter | None = None


def published_powers(region: str) -> dict[str, Power]:
    """By key."""
    if region.lower() not in PUBLISHED:
        raise InputError(f"No RPIs are published for '{region}'. {suggest(region, PUBLISHED)}")
    origin = f"published, {region.lower()} Lake Michigan"
    return {key: Power(value, origin, key) for key, value in PUBLISHED[region.lower()].items()}


def typed_powers(
    settings: Esbi, origin: str, strains: list[str], remarks: Remarks | None = None
) -> dict[str, Power]:
    """By key. One of no stocked strain is a slip, but a table (with `remarks`) may hold others."""
    names = by_key(settings.rpi, "The RPIs")
    stocked = {WILD, *map(strain_key, strains)}
    if others := [name for key, name in names.items() if key not in stocked]:
        if remarks is not None:
            remarks.note(f"RPIs of strains not stocked are unused: {', '.join(others)}.")
        elif origin == "given" or strain_key(others[0]) not in PUBLISHED["southern"]:
            raise InputError(
                f"An RPI is given for '{others[0]}', which is not a strain of the stocking table. "
                + suggest(others[0], [*strains, WILD])
            )

    def power(value: float | Parameter, origin: str, setting: str) -> Power:
        if isinstance(value, Parameter):
            centre = value.prior.centre if value.prior else value.start
            return Power(centre or 1.0, origin, None, setting, value)
        return Power(value, origin, None, setting)

    powers = {
        key: power(settings.rpi[name], origin, f"esbi.rpi.{name}") for key, name in names.items()
    }
    if settings.wild_rpi is not None:
        wild_origin = origin.replace(".rpi", ".wild_rpi")
        powers[WILD] = power(settings.wild_rpi, wild_origin, "esbi.wild_rpi")
    return powers


def powers_of(
    strains: list[str], has_wild: bool, known: Mapping[str, Power], remarks: Remarks
) -> dict[str, Power]:
    """By name, wild fish last, from the powers that are known by key."""
    powers = {}
    for name in strains:
        if strain_key(name) not in known:
            raise InputError(
                f"There is no RPI for the strain '{name}' of the stocking table. Give one with "
                f'--rpi "{name}=VALUE" or in esbi.rpi, or remove the column if it is no strain.'
            )
        power = known[strain_key(name)]
        powers[name] = replace(power, setting=power.setting or f"esbi.rpi.{name}")
    if not has_wild:
        return powers
    seneca = [power for name, power in powers.items() if strain_key(name) == SENECA]
    if WILD in known:
        powers[WILD] = known[WILD]
    elif seneca:
        powers[WILD] = replace(seneca[0], origin="assumed equal to Seneca Lake")
    elif strains:
        raise InputError(
            "Wild fish take the RPI of the Seneca Lake strain, which is not in the stocking "
            "table. Give theirs with --wild-rpi or esbi.wild_rpi."
        )
    else:
        remarks.warn(
            "esbi_without_strains",
            "This stock has no hatchery fish and no wild RPI was given, so the RPI is 1 and the "
            "ESBI is the spawning biomass.",
            setting="esbi.wild_rpi",
        )
        powers[WILD] = Power(1.0, "no strain to compare with")
    return powers


def model_powers(settings: Esbi, strains: list[str], has_wild: bool) -> dict[str, Power]:
    """Those of a model's own [esbi] section."""
    known = published_powers(settings.region) | typed_powers(settings, "esbi.rpi", strains)
    return powers_of(strains, has_wild, known, Remarks())
