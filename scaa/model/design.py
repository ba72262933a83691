"""From the parameters of a series of deviations to its value in each year.

The map is linear. It is kept as an index and not as a [year, parameter] matrix, so that its cost
is in proportion to the number of years. It takes the arrays of NumPy or of JAX.
"""

from collections.abc import Mapping
from typing import Any

from scaa.model.structure import Deviations

TRENDS = ("linear", "quadratic")
# Positions in the list of levels from which each year takes its value.
ZERO, BALANCE, FIRST_LEVEL = 0, 1, 2


def by_year(process: Deviations, data: Mapping[str, Any], parameters: Any) -> Any:
    """[parameter, series] -> [year, series]."""
    name, arrays = process.name, parameters.__array_namespace__()
    if process.kind in TRENDS:
        values = data[f"{name}.powers"] @ parameters
    else:
        zero = arrays.zeros((1, parameters.shape[1]))
        balance = -parameters.sum(axis=0, keepdims=True) if process.balanced else zero
        levels = parameters.cumsum(axis=0) if process.kind == "random_walk" else parameters
        values = arrays.concat([zero, balance, levels])[data[f"{name}.level"].astype(int)]
    return values - data[f"{name}.share"] @ values if process.centred else values
