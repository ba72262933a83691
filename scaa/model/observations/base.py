"""What every kind of data has."""

from typing import NamedTuple, Self

from scaa.model.parts import Array, Part


class Prediction(NamedTuple):
    """Each array is [year] or [year, bin], unless it is marked."""

    expected: Array  # a median where errors are lognormal
    score: Array  # the negative log likelihood, without the terms that no parameter can change
    sd: Array = None
    innovations: Array = None  # errors given those of the year's younger ages, over their SD
    correlation: Array = None  # [bin, bin]


class DataSeries(Part):
    """One series of data. Its own `predict` takes what it is a measure of."""

    name: str  # its setting

    def draw(self, prediction: Prediction, key: Array) -> Array:
        """New observations in their own units, for every year, whether or not it has data."""
        raise NotImplementedError

    def with_observed(self, values: Array) -> Self:
        """With these observations, of NumPy or of JAX, wherever it has any."""
        raise NotImplementedError
