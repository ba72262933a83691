"""Negative log likelihoods of a year's ages, without the terms that no parameter can change.

Beside each stands its draw, which takes a key in place of the observed proportions, and all years
at once: [year, bin] and [year, 1]. It gives amounts, which need not sum to one.
"""

from collections.abc import Callable

from scaa.forms.counts import multinomial_counts
from scaa.forms.lazy import Array, jax, jnp, special
from scaa.forms.marks import composition_likelihood

LOGISTIC_NORMALS = ("logistic_normal", "additive_logistic_normal")


@composition_likelihood
def multinomial(observed: Array, predicted: Array, sample_size: Array) -> Array:
    return -sample_size * jnp.sum(observed * jnp.log(predicted))


def draw_multinomial(key: Array, predicted: Array, sample_size: Array) -> Array:
    return multinomial_counts(key, jnp.round(sample_size[:, 0]), predicted)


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


def draw_dirichlet_multinomial(
    key: Array, predicted: Array, sample_size: Array, dispersion: Array
) -> Array:
    for_shares, for_fish = jax.random.split(key)
    shares = jax.random.dirichlet(for_shares, dispersion * sample_size * predicted)
    return draw_multinomial(for_fish, shares, sample_size)


@composition_likelihood(dispersion={"start": 30.0, "lower": 1e-2, "upper": 1e5})
def saturating_dirichlet_multinomial(
    observed: Array, predicted: Array, sample_size: Array, dispersion: Array
) -> Array:
    """The concentration is the same in all years, and no effective size exceeds it by over 1."""
    return dirichlet_multinomial(observed, predicted, sample_size, dispersion / sample_size)


def draw_saturating_dirichlet_multinomial(
    key: Array, predicted: Array, sample_size: Array, dispersion: Array
) -> Array:
    return draw_dirichlet_multinomial(key, predicted, sample_size, dispersion / sample_size)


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


def draw_logistic_normal(
    key: Array, predicted: Array, sample_size: Array, dispersion: Array, mean_sample_size: Array
) -> Array:
    sd = dispersion * jnp.sqrt(mean_sample_size / sample_size)
    return predicted * jnp.exp(sd * jax.random.normal(key, predicted.shape))


@composition_likelihood(dispersion={"start": 0.7, "lower": 0.005, "upper": 20.0})
def additive_logistic_normal(
    observed: Array,
    predicted: Array,
    sample_size: Array,
    dispersion: Array,
    mean_sample_size: Array,
) -> Array:
    """Independent errors on the log ratios to the oldest age seen. The SD is as above."""
    seen = observed > 0
    oldest = seen & (jnp.cumsum(seen) == jnp.sum(seen))
    ratios = jnp.log(jnp.where(seen, observed, 1.0)) - jnp.log(jnp.where(seen, predicted, 1.0))
    errors = (ratios - jnp.sum(ratios * oldest)) * seen
    log_sd = jnp.log(dispersion) + 0.5 * jnp.log(mean_sample_size / sample_size)
    return 0.5 * jnp.sum(errors**2) * jnp.exp(-2 * log_sd) + jnp.sum(seen & ~oldest) * log_sd


def draw_additive_logistic_normal(key: Array, predicted: Array, *spread: Array) -> Array:
    """The oldest age has no error, as the ratios are to it."""
    return draw_logistic_normal(key, predicted, *spread).at[:, -1].set(predicted[:, -1])


DRAWS: dict[str, Callable[..., Array]] = {
    "multinomial": draw_multinomial,
    "dirichlet_multinomial": draw_dirichlet_multinomial,
    "saturating_dirichlet_multinomial": draw_saturating_dirichlet_multinomial,
    "logistic_normal": draw_logistic_normal,
    "additive_logistic_normal": draw_additive_logistic_normal,
}
