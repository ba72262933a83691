"""Natural mortality and maturity from a few life-history numbers."""

import math

import numpy as np
from numpy.typing import ArrayLike

from scaa.spec.errors import InputError

PAULY_LOG_SD = 0.057
"""Log SD of direct estimates of lake trout M about Pauly's equation (Caroffino and Lenart 2011)."""

# No Great Lakes fish but the sturgeon passes this, and any adult length in mm does.
_LONGEST_CM = 250.0


def pauly_mortality(length_cm: float, growth_rate: float, temperature: float) -> float:
    """Estimate natural mortality from growth and temperature.

    ln M = -0.277 ln Linf + 0.655 ln K + 0.465 ln T: Pauly (1980) as refitted for the Great Lakes
    models (Caroffino and Lenart 2011), whose priors leave out the intercept of -0.0238.

    Args:
        length_cm: The von Bertalanffy Linf, in centimetres.
        growth_rate: The von Bertalanffy K, per year.
        temperature: The yearly mean where the fish live, in degrees Celsius.

    Returns:
        Instantaneous M, per year.

    Example:
        >>> round(scaa.prep.pauly_mortality(length_cm=85, growth_rate=0.22, temperature=6), 3)
        0.249
    """
    require_positive("The asymptotic length", length_cm)
    require_positive("The growth rate K", growth_rate)
    require_positive("The temperature", temperature)
    if length_cm > _LONGEST_CM:
        raise InputError(
            f"An asymptotic length of {length_cm:g} cm looks like millimetres. Pauly's equation "
            f"takes centimetres, up to {_LONGEST_CM:g}: give {length_cm / 10:g}."
        )
    return float(length_cm**-0.277 * growth_rate**0.655 * temperature**0.465)


def maximum_age_mortality(maximum_age: float) -> float:
    """Estimate natural mortality as ln M = 1.46 - 1.01 ln age (Hoenig 1983, for fishes).

    Args:
        maximum_age: The greatest age seen, in years.

    Returns:
        Instantaneous M, per year.

    Example:
        >>> round(scaa.prep.maximum_age_mortality(30), 3)
        0.139
    """
    require_positive("The maximum age", maximum_age)
    return math.exp(1.46 - 1.01 * math.log(maximum_age))


def logistic_maturity(ages: ArrayLike, a50: float, scale: float) -> np.ndarray:
    """The proportion mature at each age: 1 / (1 + exp(-(age - a50) / scale))."""
    if not math.isfinite(a50):
        raise InputError(f"The a50 of a maturity ogive must be a number, not {a50}.")
    require_positive("The scale of a maturity ogive", scale)
    # logaddexp keeps a knife-edge ogive from overflowing.
    return np.exp(-np.logaddexp(0.0, -(np.asarray(ages, dtype=float) - a50) / scale))


def require_positive(name: str, value: float) -> None:
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{name} must be a number above zero, not {value:g}.")
