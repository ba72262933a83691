"""95% intervals of spawning biomass and ESBI, from a fit's covariance or from posterior draws."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from scaa.assessment.results.intervals import lognormal_interval
from scaa.spec.errors import InputError
from scaa.spec.table import Floats
from scaa.strains.sources import Source

_LIMITS = (0.025, 0.975)


@dataclass(frozen=True, eq=False)
class Uncertain:
    """Spawning biomass [year, strain], with a covariance, draws or neither."""

    value: Floats
    covariance: Floats | None = None  # [year, strain, strain]
    draws: Floats | None = None  # [draw, year, strain]

    def limits(self, weights: Floats) -> Floats:
        """[2, year, strain] of weight x biomass, with the total as a last strain; NaN if certain.

        weights: [1, strain] if they are known, or [draw, strain].
        """
        n_years, n_strains = self.value.shape
        sums = weights[:, :, None] * np.column_stack([np.eye(n_strains), np.ones(n_strains)])
        if self.draws is not None:
            # The same ranks as in projection.csv.
            sums = sums[np.arange(len(self.draws)) % len(sums)]
            return np.quantile(self.draws @ sums, _LIMITS, axis=0, method="inverted_cdf")
        values = self.value @ sums
        if self.covariance is not None:
            variance = np.einsum("dsc,yst,dtc->dyc", sums, self.covariance, sums, optimize=True)
            se = np.sqrt(np.maximum(variance, 0))
            if len(weights) == 1:
                certain = self.covariance.diagonal(axis1=1, axis2=2) == 0
                return lognormal_interval(values[0], se[0], (self.value * certain) @ sums[0])
            # Given its weights, each draw is lognormal as above. The weights are in random order.
            middles = (np.arange(len(weights)) + 0.5) / len(weights)
            normal = np.array([NormalDist().inv_cdf(middle) for middle in middles])[:, None, None]
            values = values * np.exp(normal * se / np.where(values > 0, values, np.inf))
        elif len(weights) == 1:
            return np.full((2, n_years, n_strains + 1), np.nan)
        return np.quantile(values, _LIMITS, axis=0)


def chosen_posterior(source: Source, posterior: Any) -> Any:
    """The posterior to draw from, or None for the normal approximation."""
    if posterior is False:
        return None
    if posterior is None or posterior is True:
        if source.folder and (source.folder / "posterior.nc").is_file():
            return source.folder
        if posterior:
            raise InputError("The source has no posterior.nc. Make one with `scaa sample`.")
        return None
    if source.fit is None:
        raise InputError("A posterior goes with the fit that it was sampled from. Give that fit.")
    return posterior
