"""95% intervals of spawning biomass and ESBI, from a fit's covariance or from posterior draws."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import NormalDist
from typing import Any

import numpy as np

from scaa.assessment.results.fit import Fit, lognormal_interval
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats
from scaa.strains.cohorts import Rates
from scaa.strains.sources import Source, fit_rates

Biomass = Callable[[Rates], Floats]  # gives [draw, year, strain]

_LIMITS = (0.025, 0.975)
_AT_ONCE = 500  # parameter vectors whose matrices are in memory together
_STEP = 1e-4  # of a central difference, in standard errors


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
            return np.quantile(self.draws @ sums, _LIMITS, axis=0)
        values = self.value @ sums
        if self.covariance is not None:
            variance = np.einsum("dsc,yst,dtc->dyc", sums, self.covariance, sums, optimize=True)
            se = np.sqrt(np.maximum(variance, 0))
            if len(weights) == 1:
                return np.array(lognormal_interval(values[0], se[0]))
            # Given its weights, each draw is lognormal as above. The weights are in random order.
            middles = (np.arange(len(weights)) + 0.5) / len(weights)
            normal = np.array([NormalDist().inv_cdf(middle) for middle in middles])[:, None, None]
            values = values * np.exp(normal * se / np.where(values > 0, values, np.inf))
        elif len(weights) == 1:
            return np.full((2, n_years, n_strains + 1), np.nan)
        return np.quantile(values, _LIMITS, axis=0)


def delta_covariance(fit: Fit, biomass: Biomass, remarks: Remarks) -> Floats | None:
    """[year, strain, strain], by the delta method.

    This gives the fit's own interval for ssb. Running normal draws through the model would not:
    it shifts the interval down, as Z = exp(log M) + exp(log F) is convex in the parameters.
    """
    from scaa.assessment.results.draws import estimated_positions, fitted_values

    covariance = fit.array("covariance")
    if not np.isfinite(covariance).all() or fit.series("ssb")["se"].isna().any():
        remarks.warnings.append(
            "The fit gives spawning biomass no standard error in some years, so the ESBI has no "
            "interval from it."
        )
        return None
    varies = covariance.diagonal() > 0
    covariance = covariance[np.ix_(varies, varies)]
    positions = np.array(estimated_positions(fit), dtype=int)[varies]
    centre, parameters = fitted_values(fit), fit.problem.parameters
    steps = np.zeros((len(positions), len(centre)))
    steps[np.arange(len(positions)), positions] = _STEP * np.sqrt(covariance.diagonal())
    ends = np.clip([centre + steps, centre - steps], parameters.lower, parameters.upper)
    # The centre is there so that a model with nothing estimated still gives the shape.
    above, below = np.split(_at_vectors(fit, np.vstack([centre, *ends]), biomass)[1:], 2)
    slopes = (above - below) / (ends[0] - ends[1]).sum(axis=1)[:, None, None]
    return np.einsum("pys,pq,qyt->yst", slopes, covariance, slopes, optimize=True)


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


def posterior_draws(fit: Fit, posterior: Any, count: int, biomass: Biomass) -> Floats:
    """[draw, year, strain], thinned evenly to at most `count` draws."""
    from scaa.assessment.sampling.posterior import posterior_vectors

    vectors = posterior_vectors(posterior, fit)
    kept = np.linspace(0, len(vectors) - 1, min(count, len(vectors))).round().astype(int)
    return _at_vectors(fit, vectors[kept], biomass)


def chains_converged(posterior: Any, remarks: Remarks) -> bool:
    """The sampler's verdict. Its warnings join the remarks."""
    summary = getattr(posterior, "summary", {})
    if isinstance(posterior, str | Path):
        folder = Path(posterior).parent if Path(posterior).is_file() else Path(posterior)
        with suppress(OSError, ValueError):
            summary = json.loads((folder / "summary.json").read_bytes())
    if not (isinstance(summary, dict) and {"max_rhat", "converged", "warnings"} <= set(summary)):
        remarks.warnings.append(
            "The posterior is without its summary.json, so whether its chains converged is unknown."
        )
        return True
    if not summary["converged"]:
        remarks.warnings.append("The chains did not converge, so the intervals are unreliable.")
    remarks.warnings += summary["warnings"]
    return bool(summary["converged"])


def _at_vectors(fit: Fit, vectors: Floats, biomass: Biomass) -> Floats:
    from scaa.assessment.results.draws import states

    chunks = (vectors[start : start + _AT_ONCE] for start in range(0, len(vectors), _AT_ONCE))
    return np.concatenate([biomass(fit_rates(fit, states(fit, chunk))) for chunk in chunks])
