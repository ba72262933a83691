"""Equilibrium quantities when the recent pattern of fishing is scaled up and down."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from scaa.advice.equations.baseline import WILD, SpawningInputs
from scaa.advice.equations.limits import Target, scale_to_ssbr
from scaa.advice.equations.solving import log, ratio, root
from scaa.advice.equations.stock import MAXIMUM_F, StockRates
from scaa.model.cohorts import mean_survival, survivorship
from scaa.model.recruitment import StockRecruit

SCALES = np.append(0.0, np.geomspace(1e-4, MAXIMUM_F, 40))
LOG_SPAWNERS = np.arange(-20.0, 60.0)  # wide enough for any unit, from tonnes to eggs


def replacing(curve: StockRecruit, arguments: Array, output: Array) -> Array:
    """The recruits that replace themselves, given each one's lifetime spawning output.

    Of several such numbers it is the largest. It is NaN if the stock would grow without end.
    """

    def growth(log_spawners: Array) -> Array:
        recruits = curve.recruits(jnp.exp(log_spawners), arguments)
        return log(recruits * output) - log_spawners

    grows = jax.vmap(growth)(jnp.asarray(LOG_SPAWNERS)) > 0
    low = jnp.max(jnp.where(grows, LOG_SPAWNERS, LOG_SPAWNERS[0]))
    recruits = ratio(jnp.exp(root(growth, low, low + 1)), output)
    return jnp.where(grows[-1], jnp.nan, jnp.where(grows.any(), recruits, 0.0))


def _peak(function: Callable[[Array], Array]) -> Array:
    """The scale at which a yield is largest: the best of a grid, and then where it is level."""
    yields = jax.lax.map(function, SCALES)
    best = jnp.argmax(yields)

    def slope(scale: Array) -> Array:
        value, slope = jax.jvp(function, (scale,), (jnp.ones(()),))
        return jnp.where((value > 0) | (scale == 0), slope, -1.0)  # it is level once collapsed

    around = jnp.asarray(SCALES)[jnp.clip(best + jnp.array([-1, 1]), 0, len(SCALES) - 1)]
    return root(slope, around[0], around[1])


def reference_points(
    curve: StockRecruit | None,
    stock: StockRates,
    spawning: SpawningInputs,
    extra: Array,
    target: Target,
    spr: Array,
) -> dict[str, dict[str, Array]]:
    """Point -> quantity. A `scale` is the F of all fleets together at the most selected age.

    The points are no fishing, recent F, the `extra` scale, F0.1, the target, each `spr` by its
    position, and MSY.
    """
    fished = stock.recent.any()
    fishing = jnp.where(fished, stock.recent, stock.pattern).sum(axis=0)
    landed = jnp.where(fished, stock.recent_landed, stock.landed) * stock.harvest_weight
    pattern, landed = (ratio(rate, fishing.max()) for rate in (fishing, landed.sum(axis=0)))

    def yield_per_recruit(scale: Array) -> Array:
        mortality = stock.background + scale * pattern
        alive = survivorship(mortality, stock.staying) * mean_survival(
            mortality, jnp.exp(-mortality)
        )
        return scale * alive @ landed

    def at(scale: Array) -> dict[str, Array]:
        mortality = stock.background + scale * pattern
        values = {
            "scale": scale,
            "f": scale * pattern @ stock.report_weights,
            "ssbr": stock.ssbr(mortality),
            "reference_ssbr": stock.unfished_ssbr,
            "spr": stock.ssbr(mortality) / stock.unfished_ssbr,
            "yield_per_recruit": yield_per_recruit(scale),
        }
        if curve:
            output = stock.lifetime(mortality, spawning.output[WILD])
            values["recruits"] = recruits = replacing(curve, spawning.curve, output)
            values["ssb"] = recruits * values["ssbr"]
            values["yield"] = recruits * values["yield_per_recruit"]
        return values

    slope = jax.grad(yield_per_recruit)
    tenth = slope(0.0) / 10
    wanted = jnp.append(target.ssbr(stock), spr * stock.unfished_ssbr)
    reached = jax.lax.map(
        lambda ssbr: scale_to_ssbr(stock, stock.background, pattern, ssbr), wanted
    )
    scales = {
        "unfished": jnp.zeros(()),
        "recent": fishing.max() * fished,
        "extra": extra,
        "0.1": root(lambda scale: slope(scale) - tenth, 0, MAXIMUM_F),
        **dict(zip(["target", *map(str, range(len(spr)))], reached, strict=True)),
    }
    if curve:
        scales["msy"] = _peak(lambda scale: at(scale)["yield"])
    values = jax.lax.map(at, jnp.stack(list(scales.values())))
    return {
        point: {name: column[row] for name, column in values.items()}
        for row, point in enumerate(scales)
    }
