"""The results whose derivatives are wanted, as one JAX function of everything they depend on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from scaa.advice.advising import advise, total_limit
from scaa.advice.baseline import read_baseline
from scaa.advice.equations.baseline import STRAINS, WILD, Assumptions, state_at
from scaa.advice.equations.limits import Rules
from scaa.advice.equations.projection import Plan, first_limits, mean_deviations
from scaa.advice.equations.reference_points import reference_points
from scaa.advice.strains import driving_strains
from scaa.assessment.results.fit import Fit
from scaa.model.engine import populate
from scaa.model.parts import Array
from scaa.model.series import time_series
from scaa.model.structure import Layout
from scaa.spec.errors import InputError, suggest
from scaa.spec.settings.advice import Advice
from scaa.strains import esbi

# Name -> the point and the quantity of `reference_points`.
POINTS = {
    "ssbr": ("recent", "ssbr"),
    "spr": ("recent", "spr"),
    "yield_per_recruit": ("recent", "yield_per_recruit"),
    "f_recent": ("recent", "f"),
    "ssbr_unfished": ("recent", "reference_ssbr"),
    "f_0.1": ("0.1", "f"),
}
WITH_CURVE = {
    "msy": ("msy", "yield"),
    "f_msy": ("msy", "f"),
    "ssb_msy": ("msy", "ssb"),
    "ssb_unfished": ("unfished", "ssb"),
}


@dataclass(frozen=True)
class Response:
    """A result whose derivatives are wanted."""

    name: str
    kind: str  # "series", "esbi", "limit", "point" or "parameter"
    key: tuple  # where it is among those of its kind


class Future(NamedTuple):
    """The arrays of all that follows the fit."""

    assumptions: Assumptions
    plan: Plan
    rules: Rules
    spr: Array
    female_fraction: Array


def known_quantities(fit: Fit) -> dict[str, Response]:
    """By name, for the last year. It may turn out that some cannot be worked out."""
    spec, advice = fit.spec, fit.spec.settings.advice or Advice()
    last = len(spec.years) - 1
    found = [Response(name, "series", (name, last)) for name in fit.labels["quantity"]]
    if spec.settings.recruitment.stocked and spec.settings.esbi and spec.settings.esbi.stocking:
        found.append(Response("esbi", "esbi", ("esbi", last)))
    if fleets := list(spec.settings.fleets):
        points = POINTS | (WITH_CURVE if fit.problem.layout.structure.curve else {})
        points |= {f"f_spr_{100 * spr:g}": (str(at), "f") for at, spr in enumerate(advice.spr)}
        if advice.has_target:
            points["f_target"] = ("target", "f")
            found += [Response(name, "limit", (name,)) for name in ("total_limit", "ssbr_target")]
            found += [Response(f"limit.{name}", "limit", (at,)) for at, name in enumerate(fleets)]
        found += [Response(name, "point", key) for name, key in points.items()]
    parameters = fit.problem.parameters
    for name in fit.labels["estimated"]:
        at = parameters.positions[name]
        found.append(Response(name, "parameter", (at, bool(parameters.logged[at]))))
    return {each.name: each for each in found}


def chosen_quantities(fit: Fit, names: Sequence[str]) -> list[Response]:
    """A yearly quantity may name its year: `ssb[2010]`."""
    known, years, chosen = known_quantities(fit), fit.spec.years, []
    for name in dict.fromkeys(names):
        match = None if name in known else re.fullmatch(r"(.+)\[(\d+)\]", str(name))
        plain = known.get(match[1] if match else name)
        if plain is None:
            needs = {
                "total_limit": "It needs a target in [advice].",
                "esbi": "It needs stocked fish, and their strains in esbi.stocking.",
            }
            hint = needs.get(name) or suggest(str(name), [x for x in known if "[" not in x])
            raise InputError(f"The fit of {fit.spec.name} has no quantity '{name}'. {hint}")
        if match and not (plain.kind in ("series", "esbi") and int(match[2]) in years):
            raise InputError(
                f"{name}: only a yearly quantity takes a year, from {years[0]} to {years[-1]}."
            )
        key = (plain.key[0], int(match[2]) - years[0]) if match else plain.key
        chosen.append(Response(name, plain.kind, key))
    return chosen


def values_at(
    layout: Layout, quantities: Sequence[Response], parameters: Array, data: Array, future: Future
) -> Array:
    kinds = {each.kind for each in quantities}
    model, dynamics = populate(layout.model_at(parameters, data))
    series = time_series(model, dynamics)
    if kinds & {"esbi", "limit", "point"}:
        state = state_at(model, dynamics, future.assumptions)
    if "esbi" in kinds:
        power = jnp.append(state.spawning.power[STRAINS:], state.spawning.power[WILD])
        series["esbi"] = (
            future.female_fraction * state.past.strain_biomass[-model.shape[0] :] @ power
        )
    if "limit" in kinds:
        deviations = mean_deviations(model.curve, state, future.assumptions, 1)
        limits = first_limits(model.curve, state, deviations, future.plan, future.rules)
        by_key = {"total_limit": limits.limit.sum(), "ssbr_target": limits.target}
        by_key |= dict(enumerate(limits.limit))  # type: ignore[arg-type]
    if "point" in kinds:
        stock = state.stock._replace(lamprey_scale=future.plan.lamprey_scale)
        others = (jnp.zeros(()), future.rules.target, future.spr)
        points = reference_points(model.curve, stock, state.spawning, *others)

    def value(quantity: Response) -> Any:
        if quantity.kind == "limit":
            return by_key[quantity.key[0]]
        first, second = quantity.key
        if quantity.kind == "parameter":
            return jnp.exp(parameters[first]) if second else parameters[first]
        return points[first][second] if quantity.kind == "point" else series[first][second]

    return jnp.stack([value(each) for each in quantities])


def value_and_slopes(
    structure: tuple, weights: Array, parameters: Array, data: Array, future: Future
) -> tuple[Array, Array]:
    """A weighted sum of the quantities, and its gradient in the numbers of `flattened`."""
    leaves, tree = jax.tree.flatten((parameters, data, future))

    def weighted(floats: list[Array]) -> Array:
        given = iter(floats)
        filled = [next(given) if leaf.dtype == float else leaf for leaf in leaves]
        values = values_at(*structure, *jax.tree.unflatten(tree, filled))
        return jnp.sum(jnp.where(weights != 0, weights * values, 0.0))

    value, slopes = jax.value_and_grad(weighted)([leaf for leaf in leaves if leaf.dtype == float])
    return value, jnp.concatenate([slope.ravel() for slope in slopes])


def flattened(parameters: Array, data: Array, future: Future | None) -> np.ndarray:
    leaves = map(np.asarray, jax.tree.leaves((parameters, data, future)))
    return np.concatenate([leaf.ravel() for leaf in leaves if leaf.dtype == float])


def reported(fit: Fit, quantity: Response) -> float:
    """The value as its own command gives it."""
    if quantity.kind == "series":
        return float(fit.series(quantity.key[0])["estimate"].iloc[quantity.key[1]])
    if quantity.kind == "parameter":
        return float(fit.parameters["estimate"].get(quantity.name, np.nan))
    if quantity.kind == "esbi":
        totals = esbi(fit, intervals=False, project_years=0).totals.set_index("year")
        return float(totals["esbi"][fit.spec.years[quantity.key[1]]])
    if quantity.name == "total_limit":
        return total_limit(fit)
    advice = advise(read_baseline(fit, fit.spec, driving_strains(fit.spec)))
    if quantity.name.startswith("limit."):
        return float(advice.limits["limit"][quantity.key[0]])
    return float(advice.reference_points.set_index("quantity")["estimate"][quantity.name])
