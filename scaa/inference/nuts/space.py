"""Unbounded, roughly standard normal coordinates for a density within bounds.

    standard -> unbounded    centre + factor @ standard, from the Hessian
    unbounded -> point       deviations widen with their SD, and bounds are approached softly

Unlike a logit, the map onto the bounds is the identity away from them, so that it does not bend
the straight ridges which the Hessian has found.
"""

from typing import Any, NamedTuple

import numpy as np

from scaa.inference.box import Box, Floats
from scaa.inference.optimiser.covariance import LARGEST_ERROR


class Space(NamedTuple):
    """A change of coordinates. Each field has a value for each variable."""

    centre: Any
    factor: Any  # [variable, variable]
    lower: Any
    upper: Any
    softness: Any  # the distance over which a bound is felt
    parent: Any  # the variable that is its log SD
    share: Any  # from 0 (centred) to 1 (non-centred): how far it widens with that SD
    reference: Any  # the log SD at which it is not widened


def to_point(space: Space, unbounded: Any, xp: Any = np) -> tuple[Any, Any]:
    """The point, and the log Jacobian up to a constant. `xp` is numpy or jax.numpy."""
    log_sd = _within(space, unbounded, xp)[0][..., space.parent]
    widening = space.share * (log_sd - space.reference)
    point, log_slope = _within(space, unbounded * xp.exp(widening), xp)
    return point, xp.sum(log_slope + widening, axis=-1)


def _within(space: Space, value: Any, xp: Any) -> tuple[Any, Any]:
    """x + s softplus((lower - x)/s) - s softplus((x - upper)/s), and the log of its slope."""
    has_lower, has_upper = xp.isfinite(space.lower), xp.isfinite(space.upper)
    lower, upper = xp.where(has_lower, space.lower, 0.0), xp.where(has_upper, space.upper, 0.0)
    below = has_lower * xp.logaddexp(0.0, (lower - value) / space.softness)
    above = has_upper * xp.logaddexp(0.0, (value - upper) / space.softness)
    point = xp.clip(value + space.softness * (below - above), space.lower, space.upper)
    return point, -below - above


def make_space(
    mode: Floats, gradient: Floats, hessian: Floats, box: Box, parent: Any | None = None
) -> Space:
    """Make a space from a negative log density's derivatives at its mode, on bounds or not.

    parent: for a deviation about zero whose log SD is sampled too, that variable; otherwise -1.
    """
    index = np.arange(len(mode))
    parent = np.full(len(mode), -1) if parent is None else parent
    hessian = np.where(np.isfinite(hessian), hessian, 0.0)
    # Where nothing else holds a variable in, its bounds do, or the slope that presses it on one.
    width = box.upper - box.lower
    # A variable that fills a very wide range would meet a bound of its own scale as a wall.
    scale = np.maximum(box.scale, np.where(np.isfinite(width), width / LARGEST_ERROR, 0.0))
    held = 12 / width**2 + (LARGEST_ERROR * scale) ** -2 + gradient**2 * box.on_bound(mode)
    precision = hessian + np.diag(held)
    sd = np.linalg.norm(_root_of_inverse(precision), axis=1)
    softness = np.minimum(sd, scale)
    # Partial non-centring (Papaspiliopoulos, Roberts and Skold 2007): the less the data say about
    # a deviation, the more of its variance is the prior's and the more it follows its SD.
    child = parent >= 0
    parent = np.where(child, parent, index)
    share = np.zeros(len(mode))
    if child.any():
        given_parents = _root_of_inverse(precision[np.ix_(*[~np.isin(index, parent[child])] * 2)])
        variance = np.zeros(len(mode))
        variance[~np.isin(index, parent[child])] = (given_parents**2).sum(axis=1)
        share[child] = np.minimum(variance[child] * np.exp(-2 * mode[parent[child]]), 1)

    space = Space(mode, None, box.lower, box.upper, softness, parent, share, None)
    inside, log_slope = _within(space, mode, np)
    slope = np.exp(log_slope)
    jacobian = np.diag(slope)
    jacobian[index, parent] += slope * share * mode * slope[parent]
    # The log Jacobian of a soft bound has curvature p (1 - p) / s^2, with p its slope.
    precision = jacobian.T @ precision @ jacobian + np.diag(slope * (1 - slope) / softness**2)
    return space._replace(factor=_root_of_inverse(precision), reference=inside[parent])


def _root_of_inverse(precision: Floats) -> Floats:
    """F with F F' the inverse. Negative curvature counts as positive."""
    unit = np.maximum(np.abs(precision.diagonal()), 1e-300) ** -0.5
    values, vectors = np.linalg.eigh(precision * unit * unit[:, None])
    return unit[:, None] * vectors * np.maximum(np.abs(values), 1e-12) ** -0.5


def refined(space: Space, positions: Floats, gradients: Floats) -> Space:
    """The space in which these draws [draw, variable], in standard coordinates, are more normal.

    The covariance is the geometric mean of the draws' own and the inverse of their gradients'. For
    a normal density the sampling errors of the two cancel, so few draws are needed. Both are
    shrunk towards the present space.
    """
    count, size = positions.shape
    weight = 0.25 * size + 5

    def covariance(rows: Floats) -> Floats:
        rows = rows - rows.mean(axis=0)
        return (rows.T @ rows + weight * np.eye(size)) / (count + weight)

    spread, steepness = covariance(positions), covariance(gradients)
    if not (np.isfinite(spread).all() and np.isfinite(steepness).all()):
        return space
    values, vectors = np.linalg.eigh(steepness)
    root = np.sqrt(np.maximum(values, 1e-12))
    middle, turn = np.linalg.eigh((vectors * root).T @ spread @ (vectors * root))
    change = (vectors / root) @ (turn * np.maximum(middle, 1e-12) ** 0.25)
    centre = space.centre + space.factor @ positions.mean(axis=0)
    return space._replace(centre=centre, factor=space.factor @ change)
