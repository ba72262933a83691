"""The life of a cohort: N(y+1, a+1) = N(y, a) x survival, with a plus group.

Fitted, projected and per-recruit fish, of any origin or strain, all take these equations. Age is
the last axis. They take the arrays of JAX or of NumPy, so that a model is checked without JAX.
"""

import numpy as np

from scaa.model.parts import Array


def with_recruits(older: Array, recruits: Array) -> Array:
    arrays = older.__array_namespace__()
    return arrays.where(np.arange(older.shape[-1]) == 0, recruits[..., None], older)


def a_year_older(survivors: Array) -> Array:
    """The first age is left empty."""
    arrays, ages = survivors.__array_namespace__(), np.arange(survivors.shape[-1])
    shifted = arrays.pad(survivors[..., :-1], [(0, 0)] * (survivors.ndim - 1) + [(1, 0)])
    return shifted + arrays.where(ages == ages[-1], survivors, 0.0)


def survivorship(mortality: Array, staying: Array = 1.0) -> Array:
    """The numbers that stay the same from year to year, with one recruit a year.

    `staying` is 0 at an oldest age that is no plus group, and otherwise 1.
    """
    arrays, ages = mortality.__array_namespace__(), np.arange(mortality.shape[-1])
    alive = arrays.exp(-mortality @ (ages[:, None] < ages).astype(float))
    return alive / arrays.where((ages == ages[-1]) & (staying > 0), -arrays.expm1(-mortality), 1.0)


def survival_to(time: Array, mortality: Array) -> Array:
    """The fraction alive when this fraction of the year has gone."""
    return mortality.__array_namespace__().exp(-time * mortality)


def mean_survival(mortality: Array, survival: Array) -> Array:
    """(1 - exp(-Z)) / Z: the mean fraction alive over the year. F times it is Baranov's kill."""
    where, small = mortality.__array_namespace__().where, mortality < 1e-5
    return where(small, 1 - mortality / 2, (1 - survival) / where(small, 1.0, mortality))


def per_recruit(mortality: Array, time: Array, per_fish: Array, staying: Array = 1.0) -> Array:
    """The lifetime sum of what each fish has at this time of the year, such as its eggs."""
    return (survivorship(mortality, staying) * survival_to(time, mortality) * per_fish).sum(axis=-1)
