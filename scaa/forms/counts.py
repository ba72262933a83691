"""Random counts, each the quantile of one uniform number.

JAX's own take several times as long to compile and to run. Quantiles also move smoothly with the
chances, so that scenarios which share their random numbers differ by little else.
"""

from scaa.forms.lazy import Array, jax, jnp, special

REACH = 8.0  # in SDs: under 1e-13 of a binomial lies beyond it


def binomial_quantile(probability: Array, trials: Array, chance: Array) -> Array:
    """Sums the distribution from the lowest count that matters, for the rarer of the outcomes."""
    flipped = chance > 0.5
    chance, wanted = jnp.where(flipped, 1 - chance, chance), jnp.abs(flipped - probability)
    mean, odds = trials * chance, chance / (1 - chance)
    first = jnp.maximum(jnp.floor(mean - REACH * jnp.sqrt(mean)), 0.0)
    last = jnp.minimum(mean + REACH * jnp.sqrt(mean) + 3 * REACH, trials)
    ways = special.gammaln(jnp.stack([trials, first, trials - first]) + 1)
    powers = special.xlogy(first, chance) + (trials - first) * jnp.log1p(-chance)
    mass = jnp.exp(ways[0] - ways[1] - ways[2] + powers)

    def short(count: Array, mass: Array, total: Array) -> Array:
        return (total < wanted) & (count < last)

    def one_more(state: tuple) -> tuple:
        count, mass, total = state
        mass = mass * odds * (trials - count) / (count + 1) * short(*state)
        return count + short(*state), mass, total + mass

    count = jax.lax.while_loop(lambda state: short(*state).any(), one_more, (first, mass, mass))[0]
    return jnp.where(flipped, trials - count, count)


def multinomial_counts(key: Array, trials: Array, shares: Array) -> Array:
    """[row, bin], from whole `trials` [row]. Each bin is binomial, given those before it."""
    from_here = jnp.cumsum(shares[:, ::-1], axis=1)[:, ::-1]
    chances = jnp.minimum(shares / jnp.where(from_here > 0, from_here, 1.0), 1.0)

    def next_bin(left: Array, own: tuple[Array, Array]) -> tuple[Array, Array]:
        count = binomial_quantile(own[0], left, own[1])
        return left - count, count

    return jax.lax.scan(next_bin, trials, (jax.random.uniform(key, shares.shape).T, chances.T))[1].T
