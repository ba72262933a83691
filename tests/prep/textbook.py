"""Regressions on one variable by their textbook formulas, to check scaa's against."""

import numpy as np
from scipy.special import expit


def weighted_line(x, y, weights):
    """The intercept and slope from the normal equations, and their standard errors."""
    design, y, weights = np.vander(x, 2, increasing=True), np.asarray(y), np.asarray(weights)
    inverse = np.linalg.inv((design.T * weights) @ design)
    line = inverse @ (design.T * weights) @ y
    variance = weights @ (y - design @ line) ** 2 / (len(y) - 2)
    return line, np.sqrt(variance * inverse.diagonal())


def logistic_line(x, y):
    """The intercept and slope of the logit by Fisher scoring, and their standard errors."""
    design, line = np.vander(x, 2, increasing=True), np.zeros(2)
    for _ in range(50):
        chance = expit(design @ line)
        inverse = np.linalg.inv((design.T * chance * (1 - chance)) @ design)
        line += inverse @ design.T @ (np.asarray(y) - chance)
    return line, np.sqrt(inverse.diagonal())
