"""The Hessian of the random effects, from as few products with it as its band allows.

If variables `width` or more apart never meet, then `width` products give the whole matrix, however
long it is: one with each sum of every width-th axis (Powell and Toint 1979). Cut into blocks of
that size, it has symmetric blocks D on its diagonal and strictly upper triangles L below them, and
a block of the products is D(b) + L(b) + L(b+1)'. A dense matrix is the case of one block.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from scaa.inference.box import Floats

# Entries are judged against the root of the product of their two diagonal entries.
NEGLIGIBLE = 1e-12
MISSED = 1e-8

# Directions [row, variable] -> H times each of them.
Products = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Band:
    """A band's shape. Its matrices are [variable, distance below the diagonal], or square."""

    size: int
    width: int

    @property
    def dense(self) -> bool:
        return self.width >= self.size

    @cached_property
    def directions(self) -> Floats:
        return (np.arange(self.size) % self.width == np.arange(self.width)[:, None]) * 1.0

    @cached_property
    def above(self) -> Floats:
        return np.triu(np.ones((self.width, self.width)), 1)

    def blocks(self, rows: Floats) -> Floats:
        """[variable, width] -> [block, width, width], filled up with zeros."""
        filled = np.zeros((-(-self.size // self.width) * self.width, self.width))
        filled[: self.size] = rows
        return filled.reshape(-1, self.width, self.width)

    def skewed(self, columns: Floats) -> Floats:
        """A view of [block, column, row of two blocks] by distance from the diagonal."""
        block, column, row = columns.strides
        shape = (len(columns), self.width, self.width)
        return np.ndarray(shape, float, columns, 0, (block, column + row, row))

    def matrix(self, products: Floats) -> Floats:
        """The matrix, from its products with `directions`."""
        if self.dense:
            return products
        blocks = self.blocks(products.T)
        turned = blocks.transpose(0, 2, 1)
        below = np.cumsum((turned - blocks) * self.above, axis=0)  # L(b+1)
        columns = np.empty((len(blocks), self.width, 2 * self.width))
        np.concatenate([turned - below, below.transpose(0, 2, 1)], axis=2, out=columns)
        return self.skewed(columns).reshape(-1, self.width)[: self.size]

    def diagonal(self, matrix: Floats) -> Floats:
        return matrix.diagonal() if self.dense else matrix[:, 0]

    def times(self, matrix: Floats, vector: Floats) -> Floats:
        if self.dense:
            return matrix @ vector
        return blas.dsbmv(self.width - 1, 1.0, matrix.T, vector, lower=1)

    def fill(self, square: Floats, at: NDArray[np.intp], matrix: Floats) -> None:
        """Puts the matrix into these rows and columns of a square one."""
        if self.dense:
            square[np.ix_(at, at)] = matrix
        for distance in range(0 if self.dense else self.width):
            rows, columns = at[distance:], at[: self.size - distance]
            square[rows, columns] = square[columns, rows] = matrix[: len(rows), distance]

    def factor(self, matrix: Floats, added: Floats | float = 0.0) -> "Factor | None":
        """The Cholesky factor, with `added` on the diagonal. None unless positive definite."""
        copy = matrix.copy()
        if self.dense:
            np.fill_diagonal(copy, copy.diagonal() + added)
            lower, failed = lapack.dpotrf(copy.T, lower=True, overwrite_a=True, clean=True)
        else:
            copy[:, 0] += added
            lower, failed = lapack.dpbtrf(copy.T, lower=True, overwrite_ab=True)
        good = not failed and np.isfinite(self.diagonal(lower.T)).all()
        return Factor(self, lower) if good else None

    def holds(self, matrix: Floats, products: Products) -> bool:
        """Whether the matrix is all of H, by one more product in a random direction."""
        if self.dense:
            return True
        unit = _units(matrix[:, 0])
        direction = unit * np.random.default_rng(0).normal(size=self.size)
        missed = unit * (products(direction[None])[0] - self.times(matrix, direction))
        return bool(np.abs(missed).max() < MISSED * max(np.abs(matrix.T * unit**2).max(), 1) ** 0.5)


def _units(diagonal: Floats) -> Floats:
    return (np.abs(diagonal) + 1e-6 * np.abs(diagonal).mean() + 1e-300) ** -0.5


def find_band(products: Products, size: int, guess: int) -> Band:
    """The narrowest band that holds H at a point of no special kind, or dense if that is better."""
    width = guess
    while 3 * width <= size:
        band = Band(size, width)
        matrix = band.matrix(products(band.directions))
        if band.holds(matrix, products):
            unit = np.pad(_units(matrix[:, 0]), (0, width))
            later = np.lib.stride_tricks.sliding_window_view(unit, width)[:size]
            largest = np.abs(matrix * unit[:size, None] * later).max(axis=0)
            return Band(size, int(np.nonzero(largest > NEGLIGIBLE)[0].max(initial=0)) + 1)
        width *= 2
    return Band(size, size)


@dataclass(frozen=True, eq=False)
class Factor:
    """A Cholesky factor, as LAPACK stores it."""

    band: Band
    lower: Floats

    @property
    def half_log_determinant(self) -> float:
        return float(np.log(self.band.diagonal(self.lower.T)).sum())

    def solve(self, right: Floats) -> Floats:
        routine = lapack.dpotrs if self.band.dense else lapack.dpbtrs
        return routine(self.lower, right, lower=True)[0]

    def weights(self) -> Floats:
        """W, such that trace(H^-1 dH) is the sum of W times the change in the products."""
        band = self.band
        if band.dense:
            return self.inverse()
        own, below, _ = self._near_inverse()
        # An antisymmetric part leaves each D its weight, and gives each L its own.
        turn = np.cumsum((2 * below - own[:-1] - own[1:]) * band.above, axis=0)
        own[1:] += turn - turn.transpose(0, 2, 1)
        return own.reshape(-1, band.width)[: band.size].T

    def inverse(self) -> Floats:
        size, width = self.band.size, self.band.width
        if self.band.dense:
            lower = lapack.dpotri(self.lower, lower=True)[0]
            return lower + np.tril(lower, -1).T
        own, _, links = self._near_inverse()
        inverse = np.empty((len(own) * width,) * 2)
        for block in reversed(range(len(own))):
            start, stop = block * width, (block + 1) * width
            inverse[start:stop, start:stop] = own[block]
            if block < len(links):
                inverse[start:stop, stop:] = links[block].T @ inverse[stop : stop + width, stop:]
                inverse[stop:, start:stop] = inverse[start:stop, stop:].T
        return inverse[:size, :size]

    def _near_inverse(self) -> tuple[Floats, Floats, Floats]:
        """The inverse's diagonal blocks and those below them (Takahashi, Fagan and Chin 1973).

        Also K(b), with which its block column b is column b + 1 times K(b), below the diagonal.
        """
        band, width = self.band, self.band.width
        blocks = band.blocks(self.lower.T)
        columns = np.zeros((len(blocks), width, 2 * width))
        band.skewed(columns)[...] = blocks
        spare = np.arange((band.size - 1) % width + 1, width)
        columns[-1, :, spare], columns[-1, spare, spare] = 0.0, 1.0
        roots = np.array([lapack.dtrtri(each[:, :width].T, lower=True)[0] for each in columns])
        links = -columns[:-1, :, width:].transpose(0, 2, 1) @ roots[:-1]
        own, below = roots.transpose(0, 2, 1) @ roots, np.empty_like(links)
        for block in reversed(range(len(links))):
            link = links[block]
            own[block] += link.T.dot(own[block + 1].dot(link, out=below[block]))
        return own, below, links
