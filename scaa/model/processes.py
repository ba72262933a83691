"""Variation in time: one kind of process, for a parameter's `vary` and for tables by age.

    deviation(y) = memory x deviation(y - 1) + innovation(y)

The memory is 0 for white noise, the correlation for AR(1), and 1 for a random walk. A year's
density involves only the year before, which keeps the Hessian of random effects banded.
"""

from dataclasses import replace
from typing import Annotated, Self, TypeAlias

import numpy as np

from scaa.forms.lazy import jax, jnp
from scaa.model.arithmetic import picked
from scaa.model.parts import Array, ByYear, OneParameter, Part, Scalar

# A row is a year, though a table may leave out years in which it has no effect.
ByRow: TypeAlias = Annotated[Array, "row"]
ByRowColumn: TypeAlias = Annotated[Array, "row column"]
# Positions in the list of levels from which each row takes its value.
ZERO, BALANCE, FIRST_LEVEL = 0, 1, 2


def run_on(last: Array, memory: Array, innovations: Array) -> Array:
    """[row, ...]: the deviations that follow the `last` one."""

    def next_row(previous: Array, innovation: Array) -> tuple[Array, Array]:
        deviation = memory * previous + innovation
        return deviation, deviation

    return jax.lax.scan(next_row, last, innovations)[1]


def innovations_of(deviations: Array, memory: Array) -> Array:
    """[row, column]: the inverse of `run_on` from zero."""
    return deviations - memory * deviations.__array_namespace__().pad(
        deviations[:-1], ((1, 0), (0, 0))
    )


class Design(Part):
    """The linear map from parameters to rows, where a row has no parameter of its own.

    It is kept as an index and not as a matrix, so that its cost is in proportion to the years.
    """

    powers: Annotated[Array, "row power"] | None = None  # of the year, for a trend
    level: ByRow | None = None  # for any other kind: ZERO, BALANCE or a parameter's level
    summed: bool = False  # the parameters are the steps between levels
    balanced: bool = False  # the last level is minus the sum of the others
    share: ByRow | None = None  # the weights of a mean that is taken off

    def rows(self, parameters: Array) -> ByRowColumn:
        """From [parameter, column], of NumPy or of JAX."""
        arrays = parameters.__array_namespace__()
        if self.level is None:
            values = self.powers @ parameters
        else:
            zero = arrays.zeros((1, parameters.shape[1]))
            balance = -parameters.sum(axis=0, keepdims=True) if self.balanced else zero
            levels = parameters.cumsum(axis=0) if self.summed else parameters
            values = arrays.concat([zero, balance, levels])[self.level.astype(int)]
        return values if self.share is None else values - self.share @ values


class Density(Part):
    """Normal innovations, independent between rows and perhaps correlated along each."""

    weight: ByRow  # zero in a row without an innovation
    log_sd: Annotated[Array, "sd"]  # parameters
    sds: tuple[int, ...]  # the SD that each column takes
    row_log_sd: ByRow  # added to those
    first: ByRow  # marks the row of an AR(1) process that has the stationary variance
    dimensions: Scalar  # per innovation: under 1 for deviations that sum to zero
    correlation: OneParameter | None = None  # of neighbouring rows
    between: str = "independent"  # how the columns are correlated
    age_correlation: OneParameter = None

    def score(self, innovations: ByRowColumn) -> Scalar:
        """The negative log density."""
        log_sd, row_log_sd = picked(self.log_sd, self.sds), self._row_log_sd()
        squares, log_determinant = self._along_rows(innovations * jnp.exp(-log_sd))
        precision = self.weight * jnp.exp(-2 * row_log_sd)
        log_scale = self.dimensions * (log_sd.sum() + len(self.sds) * row_log_sd)
        log_scale = jnp.sum(self.weight * (log_scale + 0.5 * log_determinant))
        return 0.5 * jnp.sum(precision[:, None] * squares) + log_scale

    def draw(self, key: Array, *, sum_to_zero: bool = False) -> ByRowColumn:
        """Innovations, which are zero in rows without one. Emphasis does not change them."""
        noise = self._correlated(jax.random.normal(key, (len(self.weight), len(self.sds))))
        row_sd = (jnp.exp(self._row_log_sd()) * (self.weight > 0))[:, None]
        innovations = noise * row_sd * jnp.exp(picked(self.log_sd, self.sds))
        if sum_to_zero:  # given their sum, each moves in proportion to its variance
            innovations -= innovations.sum(axis=0) * row_sd**2 / jnp.sum(row_sd**2)
        return innovations

    def _row_log_sd(self) -> ByRow:
        if self.correlation is None:
            return self.row_log_sd
        # The stationary variance is sd^2 / (1 - correlation^2).
        return self.row_log_sd - 0.5 * jnp.log1p(-(self.correlation[0] ** 2)) * self.first

    def _along_rows(self, scaled: ByRowColumn) -> tuple[ByRowColumn, Scalar]:
        """Terms whose sum along a row z is z' R^-1 z, and ln det R, for the correlations R."""
        if self.between == "independent":
            return scaled**2, 0.0
        correlation, columns = self.age_correlation[0], len(self.sds)
        if self.between == "ar1":
            steps = scaled - correlation * jnp.pad(scaled[:, :-1], ((0, 0), (1, 0)))
            precision = jnp.where(np.arange(columns) == 0, 1.0, 1 / (1 - correlation**2))
            return precision * steps**2, (columns - 1) * jnp.log1p(-(correlation**2))
        mean, common = jnp.mean(scaled, axis=1, keepdims=True), 1 + (columns - 1) * correlation
        squares = (scaled - mean) ** 2 * (1 / (1 - correlation)) + mean**2 * (1 / common)
        return squares, (columns - 1) * jnp.log1p(-correlation) + jnp.log(common)

    def _correlated(self, noise: ByRowColumn) -> ByRowColumn:
        """Standard normal noise, given the correlations R."""
        if self.between == "independent":
            return noise
        correlation, columns = self.age_correlation[0], len(self.sds)
        if self.between == "ar1":
            sd = jnp.where(np.arange(columns) == 0, 1.0, jnp.sqrt(1 - correlation**2))
            return run_on(jnp.zeros(len(noise)), correlation, (noise * sd).T).T
        mean, common = jnp.mean(noise, axis=1, keepdims=True), 1 + (columns - 1) * correlation
        return (noise - mean) * jnp.sqrt(1 - correlation) + mean * jnp.sqrt(common)


class Process(Part):
    """Deviations by year, with a column for each age, group of ages or parameter that has one."""

    name: str  # its setting, and its block of parameters
    kind: str
    parameters: Annotated[Array, "deviation column"]
    design: Design | None = None  # without one, each row of parameters is a row of deviations
    density: Density | None = None  # without one, it is not penalised
    mean: Annotated[Array, "column"] | None = None
    drift: ByRow | None = None  # added to a walk, and not penalised
    flat_precision: Scalar | None = None  # of a walk's first row: zero, except to predict data
    row: ByYear | None = None  # the row of each year, counted from 1, or 0 for none
    columns: tuple[int, ...] = ()  # the column that each age or parameter takes, or -1
    # Its parameters are log numbers, so only the population can give its deviations.
    of_numbers: bool = False
    deviations: ByRowColumn = None  # once `with_deviations` has worked them out

    def with_deviations(self, expected: Array = None) -> Self:
        """`expected` are the log numbers that a process `of_numbers` deviates from."""
        centre = self.mean if expected is None else expected
        values = self.parameters if centre is None else self.parameters - centre
        return replace(self, deviations=self.design.rows(values) if self.design else values)

    @property
    def levels(self) -> ByRowColumn:
        """The deviations with their mean or drift."""
        values = self.deviations if self.mean is None else self.deviations + self.mean
        return values if self.drift is None else values + self.drift[:, None]

    @property
    def by_year(self) -> Array:
        """[year, age or parameter]: the levels, and zero where the process has no effect."""
        values = self.levels
        if self.row is not None:
            values = jnp.pad(values, ((1, 0), (0, 0)))[self.row.astype(int)]
        return picked(values, self.columns) if self.columns else values

    @property
    def memory(self) -> Scalar:
        """A kind that is not random keeps its last value, as a walk without steps would."""
        if self.density and self.density.correlation is not None:
            return self.density.correlation[0]
        return float(self.kind != "white_noise")

    @property
    def innovations(self) -> ByRowColumn:
        if self.kind == "white_noise":
            return self.deviations
        return innovations_of(self.deviations, self.memory)

    def score(self) -> Scalar:
        """The negative log density of the deviations."""
        assert self.density
        score = self.density.score(self.innovations)
        if self.flat_precision is None:
            return score
        return score + 0.5 * self.flat_precision * jnp.sum(self.deviations[0] ** 2)

    def draw(self, key: Array) -> ByRowColumn:
        """New deviations. A row without a density, such as a walk's first, keeps its innovation."""
        assert self.density
        drawn = self.density.draw(key, sum_to_zero=bool(self.design and self.design.balanced))
        innovations = jnp.where(self.density.weight[:, None] > 0, drawn, self.innovations)
        return run_on(jnp.zeros(drawn.shape[1]), self.memory, innovations)

    def continued(self, row: Array, innovations: Array) -> Array:
        """[later row, column]: the deviations that follow this row's, with these innovations."""
        return run_on(self.deviations[row], self.memory, innovations)

    def parameters_for(self, deviations: ByRowColumn) -> Array:
        """The parameters that give these deviations, if what they deviate from stays the same."""
        if self.design is None:
            return self.parameters + (deviations - self.deviations)
        assert self.density
        (own_rows,) = jnp.nonzero(self.density.weight, size=len(self.parameters))
        return (innovations_of(deviations, 1.0) if self.design.summed else deviations)[own_rows]
