"""A whole simulated data set, as a pure function of a random key, for `jit` and `vmap`."""

from collections import OrderedDict
from dataclasses import replace
from typing import NamedTuple
from zlib import crc32

import jax
import jax.numpy as jnp

from scaa.model.engine import populate, predict
from scaa.model.observations.base import DataSeries, Prediction
from scaa.model.parameters import WholeVector
from scaa.model.parts import Array, ByYear, arrays_in, parts_in, with_parts
from scaa.model.processes import Process
from scaa.model.series import time_series
from scaa.model.structure import Layout, Model


class Bounds(NamedTuple):
    """Of the parameters. A deviation whose two bounds are equal is not drawn."""

    lower: WholeVector
    upper: WholeVector


class Simulated(NamedTuple):
    parameters: WholeVector  # the truth
    series: OrderedDict[str, ByYear]  # of the truth
    observations: dict[str, Array]  # by setting, as `DataSeries.draw` gives them
    data: Array  # the data vector that holds them, ready for a fit


def key_for(key: Array, name: str) -> Array:
    """Each part has random numbers of its own, which no other part's presence can change."""
    return jax.random.fold_in(key, crc32(name.encode()))


def simulate(
    layout: Layout, redraw: str, key: Array, parameters: WholeVector, data: Array, bounds: Bounds
) -> Simulated:
    """`redraw` is "observations", "deviations" (the processes too) or "all" (the priors too)."""
    if redraw != "observations":
        parameters = draw_processes(layout, key, parameters, data, bounds)
    given = layout.model_at(parameters, data)
    if redraw != "observations":
        pairs = zip(given.fleets, populate(given)[1].fishing, strict=True)
        given = replace(given, fleets=tuple(each.with_effort_to_match(own) for each, own in pairs))
    model, dynamics = populate(given)
    drawn = draw_observations(model, predict(model, dynamics), key)
    given = with_parts(given, DataSeries, lambda each: each.with_observed(drawn[each.name]))
    if redraw == "all" and given.priors:
        means = given.priors.draw(model.vector, key_for(key, "priors"))
        given = replace(given, priors=replace(given.priors, mean=means))
    arrays = zip(arrays_in(layout.structure), arrays_in(replace(given, vector=None)), strict=True)
    data = jnp.concatenate([values.ravel() for slot, values in arrays if slot.block is None])
    return Simulated(model.vector, OrderedDict(time_series(model, dynamics)), drawn, data)


def draw_observations(
    model: Model, predictions: dict[str, Prediction], key: Array
) -> dict[str, Array]:
    return {
        series.name: series.draw(predictions[series.name], key_for(key, series.name))
        for series in parts_in(model, DataSeries)
    }


def draw_processes(
    layout: Layout, key: Array, parameters: WholeVector, data: Array, bounds: Bounds
) -> WholeVector:
    """The parameters with new deviations for every process that has a density.

    A state of numbers is its deviation plus what earlier states predict. So moving each by the
    error in its deviation settles at least one more year, or its recruits, at every pass.
    """

    def processes(vector: WholeVector) -> list[Process]:
        every = parts_in(populate(layout.model_at(vector, data))[0], Process)
        return [each for each in every if each.density and each.parameters.size]

    first = processes(parameters)
    targets = [process.draw(key_for(key, process.name)) for process in first]

    def moved(_: Array, vector: WholeVector) -> WholeVector:
        blocks = layout.blocks(vector)
        for process, target in zip(processes(vector), targets, strict=True):
            blocks[process.name] = process.parameters_for(target)
        new = jnp.concatenate([block.ravel() for block in blocks.values()])
        return jnp.where(new == vector, vector, jnp.clip(new, *bounds))

    passes = 2 * layout.structure.shape[0] + 2 if any(each.of_numbers for each in first) else 1
    return jax.lax.fori_loop(0, passes, moved, jnp.asarray(parameters))


def predictive(
    layout: Layout, key: Array, parameters: WholeVector, data: Array
) -> dict[str, tuple[Array, Array]]:
    """For each series of data: new observations, and the score of its own."""
    model, dynamics = populate(layout.model_at(parameters, data))
    predictions = predict(model, dynamics)
    drawn = draw_observations(model, predictions, key)
    return {name: (drawn[name], prediction.score) for name, prediction in predictions.items()}
