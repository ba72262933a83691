"""The first year's ages 5 to 9, as the earliest members of the recruits' random walk."""

import jax.numpy as jnp

import scaa


@scaa.term
def earlier_recruits(stock):
    ages = stock.age(9) + 1
    logs, sd = jnp.log(stock.N[0, :ages]), stock.parameters["numbers.recruits.sd"]
    steps = logs[:-1] - logs[1:] - stock.Z[:3, 1:ages].mean(axis=0)
    return jnp.sum(0.5 * (steps / sd) ** 2 + jnp.log(sd))
