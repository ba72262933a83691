"""Strain cohorts and their spawning biomass (Ebener et al. 2024, eq. 4 and 7)."""

from dataclasses import dataclass

import numpy as np

from scaa.spec.errors import InputError
from scaa.spec.table import Floats


@dataclass(frozen=True, eq=False)
class Rates:
    """An assessment's results. The four matrices are [draw, year, age], NaN where blank."""

    years: range
    ages: range
    Z: Floats
    N_wild: Floats
    S_spawn: Floats
    Mat_WatSp: Floats
    post_stocking: Floats  # [draw, year]: multiplies stocked recruits; 1 where Z carries it
    first_stocked: Floats  # [draw, age]: hatchery fish that were there before the first year


@dataclass(frozen=True, eq=False)
class Stocking:
    """The hatchery fish to follow, from the first year that matters to the last one projected."""

    strains: list[str]
    years: range
    recruits: Floats  # [year, strain], at the first age
    first_shares: Floats | None = None  # [strain, age], of `Rates.first_stocked`


def spawning_biomass(rates: Rates, stocking: Stocking, reported: range) -> Floats:
    """[draw, reported year, strain], of both sexes, with wild fish as the last strain.

    A year outside those of `rates` has the rates of the nearest. Wild fish are those of N_wild;
    after its last year they are run forward too, and their recruits stay as they were.
    """
    first, last = rates.years[0], rates.years[-1]
    alive = np.zeros((len(rates.Z), len(stocking.strains) + 1, len(rates.ages)))
    hatchery, wild = alive[:, :-1], alive[:, -1]
    biomass = []
    for year, recruits in zip(stocking.years, stocking.recruits, strict=True):
        row = min(max(year, first), last) - first
        if year == first and stocking.first_shares is not None:
            hatchery[:] = rates.first_stocked[:, None] * stocking.first_shares
        hatchery[:, :, 0] = recruits * rates.post_stocking[:, row, None]
        if year > last:
            wild[:, 0] = rates.N_wild[:, row, 0]
        elif year >= first:
            wild[:] = rates.N_wild[:, row]
        if year in reported:
            surviving, weight = (_needed(rates, name, row, alive) for name in _SPAWNING)
            biomass.append((alive * surviving * weight).sum(axis=2))
        if year < stocking.years[-1]:
            ageing = alive if year >= last else hatchery
            survivors = alive * np.exp(-_needed(rates, "Z", row, ageing))
            alive[:, :, 1:] = survivors[:, :, :-1]
            alive[:, :, -1] += survivors[:, :, -1]
    return np.stack(biomass, axis=1)


_SPAWNING = ("S_spawn", "Mat_WatSp")


def _needed(rates: Rates, name: str, row: int, alive: Floats) -> Floats:
    """[draw, 1, age]: one year of a matrix, which may be blank only where there are no fish."""
    values = getattr(rates, name)[:, row, None]
    blank = np.isnan(values)
    if not blank.any():
        return values
    for age in np.nonzero((blank & (alive > 0)).any(axis=(0, 1)))[0][:1]:
        raise InputError(
            f"{name} is blank at age {rates.ages[age]} in {rates.years[row]}, and there are fish "
            "that need this value. Fill it in, or take their year class out of the stocking table."
        )
    return np.where(blank, 0.0, values)
