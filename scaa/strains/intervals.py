"""Spawning biomass by strain at draws of a fit's parameters."""

import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from scaa.spec.errors import InputError
from scaa.spec.table import Floats
from scaa.strains.cohorts import Rates
from scaa.strains.remarks import Remarks
from scaa.strains.sources import Source, fit_rates

LIMITS = (0.025, 0.975)
_AT_ONCE = 250  # draws whose matrices are in memory together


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


def parameter_draws(
    source: Source, posterior: Any, count: int, seed: int, remarks: Remarks
) -> Floats:
    """[draw, parameter]. A posterior is thinned evenly to at most `count` draws."""
    fit = source.fit
    assert fit is not None
    if posterior is None:
        from scaa.assessment.draws import normal_draws

        if fit.series("ssb")["se"].isna().any():
            remarks.warnings.append(
                "The fit gives spawning biomass no standard error in some years. The intervals "
                "leave out the parameters that nothing informs, and are too narrow."
            )
        return normal_draws(fit, count, seed)
    from scaa.assessment.posterior import posterior_vectors

    vectors = np.asarray(posterior_vectors(posterior, fit))
    remarks.warnings += _sampler_warnings(posterior)
    return vectors[np.linspace(0, len(vectors) - 1, min(count, len(vectors))).round().astype(int)]


def _sampler_warnings(posterior: Any) -> list[str]:
    if not isinstance(posterior, str | Path):
        return list(getattr(posterior, "warnings", ()))
    folder = Path(posterior).parent if Path(posterior).is_file() else Path(posterior)
    with suppress(OSError, ValueError, KeyError, TypeError):
        return list(json.loads((folder / "summary.json").read_bytes())["warnings"])
    return ["The posterior has no summary.json beside it, so its chains have not been checked."]


def at_draws(source: Source, vectors: Floats, function: Callable[[Rates], Floats]) -> Floats:
    """A function of the rates, for every parameter vector."""
    from scaa.assessment.draws import states

    fit = source.fit
    assert fit is not None
    chunks = (vectors[start : start + _AT_ONCE] for start in range(0, len(vectors), _AT_ONCE))
    with np.errstate(all="ignore"):
        return np.concatenate([function(fit_rates(fit, states(fit, chunk))) for chunk in chunks])


def limits(draws: Floats | None, like: Floats) -> Floats:
    """[2, ...]: the 95% limits over the first axis, or NaN without draws."""
    return (
        np.full((2, *like.shape), np.nan) if draws is None else np.quantile(draws, LIMITS, axis=0)
    )
