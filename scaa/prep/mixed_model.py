"""A linear model with random intercepts, fitted by maximum likelihood as nlme and lme4 do."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

# Variances over the residual variance are searched as ln(ratio + this), which can reach zero.
_OFFSET = 0.01
_BOUNDS = (np.log(_OFFSET), np.log(1e6))


class MixedFit(NamedTuple):
    estimate: np.ndarray
    se: np.ndarray
    log_likelihood: float
    parameters: int
    converged: bool
    sd: dict[str, float]


def indicators(levels: np.ndarray) -> np.ndarray:
    return (levels[:, None] == np.unique(levels)).astype(float)


def fit_mixed_model(
    response: np.ndarray, design: np.ndarray, levels: dict[str, np.ndarray], groups: np.ndarray
) -> MixedFit:
    """`levels` holds each row's level of each random effect; no level spans two `groups`."""
    n, p = design.shape
    data = np.column_stack([design, response])
    squares = data.T @ data
    products = []
    for group in np.unique(groups) if levels else ():
        rows = groups == group
        terms = [indicators(level[rows]) for level in levels.values()]
        z = np.hstack(terms)
        products.append((z.T @ z, z.T @ data[rows], [term.shape[1] for term in terms]))

    def solve(ratios: np.ndarray) -> tuple[float, np.ndarray, float, np.ndarray]:
        """Deviance, effects, residual variance and X'V^-1 X, by Woodbury's identity."""
        weighted, log_determinant = squares.copy(), 0.0
        for zz, z_data, sizes in products:
            sd = np.repeat(np.sqrt(ratios), sizes)[:, None]
            factor = np.linalg.cholesky(np.eye(len(sd)) + sd * zz * sd.T)
            explained = np.linalg.solve(factor, sd * z_data)
            weighted -= explained.T @ explained
            log_determinant += 2 * np.log(np.diag(factor)).sum()
        effects = np.linalg.solve(weighted[:p, :p], weighted[:p, p])
        variance = (weighted[p, p] - effects @ weighted[:p, p]) / n
        deviance = n * (np.log(2 * np.pi * variance) + 1) + log_determinant
        return deviance, effects, variance, weighted[:p, :p]

    def to_ratios(x: np.ndarray) -> np.ndarray:
        return np.maximum(np.exp(x) - _OFFSET, 0.0)

    ratios, converged = np.zeros(0), True
    if levels:
        best = minimize(
            lambda x: solve(to_ratios(x))[0],
            np.zeros(len(levels)),  # each variance about equal to the residual variance
            method="L-BFGS-B",
            jac="3-point",
            bounds=[_BOUNDS] * len(levels),
            options={"ftol": 1e-12, "gtol": 1e-4},
        )
        at_zero = np.isclose(best.x, _BOUNDS[0]) & (best.jac > 0)
        ratios, converged = to_ratios(best.x), bool(np.all(at_zero | (np.abs(best.jac) < 0.01)))
    deviance, effects, variance, information = solve(ratios)
    # n / (n - p) undoes the low bias of the maximum likelihood variance, as summary.lme does.
    se = np.sqrt(variance * n / (n - p) * np.diag(np.linalg.inv(information)))
    sd = dict(zip([*levels, "residual"], np.sqrt(np.append(ratios, 1) * variance), strict=True))
    return MixedFit(effects, se, -deviance / 2, p + len(sd), converged, sd)
