"""Negative log likelihoods of a year's ages, without the terms that no parameter can change."""

from scaa.forms.lazy import Array, jnp, special
from scaa.forms.marks import composition_likelihood


@composition_likelihood
def multinomial(observed: Array, predicted: Array, sample_size: Array) -> Array:
    return -sample_size * jnp.sum(observed * jnp.log(predicted))


@composition_likelihood(dispersion={"start": 1.0, "lower": 1e-3, "upper": 1e3})
def dirichlet_multinomial(
    observed: Array, predicted: Array, sample_size: Array, dispersion: Array
) -> Array:
    """Thorson et al. (2017): with theta, the effective size is (1 + theta n) / (1 + theta)."""
    counts, precision = sample_size * observed, dispersion * sample_size
    alpha = precision * predicted / jnp.sum(predicted)
    return (
        special.gammaln(jnp.sum(counts) + precision)
        - special.gammaln(precision)
        - jnp.sum(special.gammaln(counts + alpha) - special.gammaln(alpha))
    )


@composition_likelihood(dispersion={"start": 0.5, "lower": 0.005, "upper": 20.0})
def logistic_normal(
    observed: Array,
    predicted: Array,
    sample_size: Array,
    dispersion: Array,
    mean_sample_size: Array,
) -> Array:
    """Independent errors on centred log ratios (Schnute and Richards 1995); zeros are missing.

    The year's SD is `dispersion` x sqrt(mean sample size / its sample size).
    """
    seen = observed > 0
    bins = jnp.maximum(jnp.sum(seen), 1).astype(float)
    ratios = jnp.log(jnp.where(seen, observed, 1.0)) - jnp.log(jnp.where(seen, predicted, 1.0))
    centred = (ratios - jnp.sum(ratios) / bins) * seen
    log_sd = jnp.log(dispersion) + 0.5 * jnp.log(mean_sample_size / sample_size)
    return 0.5 * jnp.sum(centred**2) * jnp.exp(-2 * log_sd) + (bins - 1) * log_sd
