"""What the Hessian at a minimum says: the covariance, and what is not identified."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from scaa.compiled.threads import map_in_threads
from scaa.inference.box import Box, Flags, Floats

# A direction is flat if its standard error is over 30 times the size of a change that matters
# (a factor of e^30 for a log), or its curvature is within the error of the differences.
LARGEST_ERROR = 30.0
RELATIVE_CURVATURE = 1e-9
MAIN_SHARE = 0.05  # of the largest squared element of a flat direction
WORTH_THREADS = 400  # variables


@dataclass(frozen=True, eq=False)
class Curvature:
    hessian: Floats
    covariance: Floats  # zero for variables on a bound or inert; huge along flat directions
    on_bound: Flags
    inert: Flags  # the function does not depend on them at all
    flat: Flags  # the main variables of the flat or downhill directions
    downhill: Floats | None  # a direction of clearly negative curvature


def examine(hessian: Floats, point: Floats, gradient: Floats, box: Box) -> Curvature:
    inert = ~hessian.any(axis=1) & (gradient == 0)
    on_bound = box.on_bound(point) & ~inert
    broken = ~np.isfinite(hessian.diagonal()) & ~on_bound
    inner = ~(on_bound | inert | broken)
    block = (slice(None), slice(None)) if inner.all() else np.ix_(inner, inner)
    matrix = np.where(np.isfinite(hessian), hessian, 0.0)[block]
    least = (LARGEST_ERROR * box.scale[inner]) ** -2 + RELATIVE_CURVATURE * abs(matrix.diagonal())
    unit = least**-0.5
    scaled = matrix * unit * unit[:, None]  # its eigenvalues are below 1 in flat directions
    flat, downhill = broken.copy(), None
    inverse = positive_inverse(scaled) if inner.any() else scaled
    if inverse is None or not _eigenvalues_exceed_one(scaled, inverse):
        values, vectors = np.linalg.eigh(scaled)
        inverse = (vectors / np.maximum(values, 1e-3)) @ vectors.T
        flat[inner] = _main_variables(vectors[:, values < 1])
        if values[0] < -10:
            downhill = np.zeros(len(point))
            downhill[inner] = vectors[:, 0] * unit
            downhill /= np.abs(downhill / box.scale).max()
    covariance = np.zeros_like(hessian)
    covariance[block] = inverse * unit * unit[:, None]
    return Curvature(hessian, covariance, on_bound, inert, flat, downhill)


def positive_inverse(matrix: Floats) -> Floats | None:
    """The inverse of a symmetric matrix, in Fortran's order. None unless positive definite."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, clean=True)
    if failed:
        return None
    lower = lapack.dpotri(factor, lower=True, overwrite_c=True)[0]
    inverse = np.add(lower, lower.T, order="F")
    np.fill_diagonal(inverse, lower.diagonal())
    return inverse


def _eigenvalues_exceed_one(matrix: Floats, inverse: Floats) -> bool:
    # The trace bounds the inverse's eigenvalues, and usually spares a factorisation.
    return inverse.trace() < 1 or not lapack.dpotrf(matrix - np.eye(len(matrix)), lower=True)[1]


def _main_variables(basis: Floats) -> Flags:
    """The main variables of the space that the orthonormal columns span.

    Each direction is judged by itself, or one that is spread over many variables would be hidden
    by one that lies in a single variable.
    """
    share = (basis**2).sum(axis=1)
    main = share > MAIN_SHARE * share.max()
    for _ in range(basis.shape[1]):
        row = basis[(basis**2).sum(axis=1).argmax()]
        row = row / np.linalg.norm(row)
        direction = basis @ row
        main |= direction**2 > MAIN_SHARE * (direction**2).max()
        basis = basis - np.outer(direction, row)
    return main


def delta_method(jacobian: Floats, covariance: Floats) -> Floats:
    """Standard errors of derived values, from their derivatives [variable, ...]."""
    slopes = jacobian.reshape(len(jacobian), math.prod(jacobian.shape[1:]))

    def of(part: Floats) -> Floats:
        return np.einsum("ij,ij->j", part, covariance @ part)

    # The parts do not depend on the cores, so neither does the rounding.
    parts = np.array_split(slopes, 4 if len(slopes) > WORTH_THREADS else 1, axis=1)
    variances = np.concatenate(map_in_threads(of, parts))
    return np.sqrt(np.maximum(variances, 0)).reshape(jacobian.shape[1:])
