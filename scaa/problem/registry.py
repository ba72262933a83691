"""Collects a model's parameters while its records are made."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scaa.inputs.aligning import Aligner, Flags
from scaa.inputs.reading import lay_out, read_inputs
from scaa.model.functions import Function
from scaa.model.parts import Slot
from scaa.spec.errors import Collector, InputError
from scaa.spec.extensions import Extension
from scaa.spec.limits import MAX_PARAMETERS
from scaa.spec.settings.parameters import Parameter
from scaa.spec.spec import Spec


class Entry(NamedTuple):
    """One element of the parameter vector, on the scale on which it is estimated."""

    name: str
    start: float
    free: bool = True
    logged: bool = False
    lower: float = -math.inf
    upper: float = math.inf
    scale: float = 1.0  # the size of a change that matters
    random: bool = False
    deviation: bool = False
    guessed: bool = False  # the user gave neither a start nor a prior
    may_be_flat: bool = False  # it only sets how close to zero an F with zero catch is
    prior_weight: float = 0.0
    prior_mean: float = 0.0
    prior_sd: float = 1.0
    prior_lognormal: bool = False


class Default(NamedTuple):
    """What a kind of parameter is like where the settings are silent, in natural units."""

    start: float
    lower: float = 0.0
    upper: float = math.inf
    logged: bool = True
    scale: float | None = None  # when it is estimated on the natural scale


class Registry:
    def __init__(self, spec: Spec, errors: Collector) -> None:
        self.settings, self.errors = spec.settings, errors
        self.inputs = lay_out(spec, errors) if errors else read_inputs(spec)
        self.aligner = Aligner(spec, errors)
        self.blocks: dict[str, list[Entry]] = {}
        self.widths: dict[str, int] = {}  # of the blocks that are matrices
        self.tuned: list[str] = []  # deviations whose SD is tuned by refitting
        self.traced: list[tuple[Extension, Function]] = []  # each use of a user's function

    def add_block(self, name: str, entries: Sequence[Entry], width: int | None = None) -> Slot:
        self.blocks[name] = list(entries)
        if width is not None:
            self.widths[name] = width
        self.check_room(0)
        return Slot(name)

    def check_room(self, more: int) -> None:
        if sum(map(len, self.blocks.values())) + more > MAX_PARAMETERS:
            raise InputError(
                f"The model has more than the limit of {MAX_PARAMETERS:,} parameters. "
                "Use fewer years, ages or time-varying parameters."
            )


def declare(name: str, parameter: Parameter, default: Default) -> Entry:
    """The entry for a parameter of the settings."""
    logged = default.logged if parameter.scale is None else parameter.scale == "log"
    prior = parameter.prior
    lower = default.lower if parameter.lower is None else parameter.lower
    upper = default.upper if parameter.upper is None else parameter.upper
    if lower >= upper:
        lower, upper = (lower, math.inf) if parameter.upper is None else (-math.inf, upper)
    start = parameter.start
    if start is None:
        if parameter.fixed and prior is None:
            raise InputError(f"{name} is fixed, so give its value as start.")
        start = prior.centre if prior else default.start
        start = start if parameter.fixed else min(max(start, lower), upper)
    if start < 0 <= min(default.lower, lower):
        raise InputError(f"{name} is {start:g}, and it cannot be negative.")
    # Default bounds give way to a start that the user chose.
    lower, upper = min(lower, start), max(upper, start)
    if logged and parameter.fixed and start == 0 and parameter.scale is None:
        logged = False
    takes_log = logged or (prior is not None and prior.lognormal and not parameter.fixed)
    if takes_log and start <= 0:
        raise InputError(f"{name} starts at {start:g}, and its log is needed. Start above zero.")
    scale = 1.0 if logged else default.scale or abs(start) or 1.0
    if logged:
        start, lower, upper = (math.log(x) if x > 0 else -math.inf for x in (start, lower, upper))
    guessed = parameter.start is None and prior is None
    entry = Entry(name, start, not parameter.fixed, logged, lower, upper, scale, guessed=guessed)
    if prior is None or parameter.fixed:
        return entry
    return entry._replace(
        prior_weight=prior.emphasis,
        prior_mean=math.log(prior.centre) if prior.lognormal else prior.centre,
        prior_sd=prior.spread,
        prior_lognormal=prior.lognormal,
    )


def add_correlation(
    registry: Registry, name: str, given: Parameter, default: Default, lowest: float = -1.0
) -> Slot:
    entry = declare(name, given, default)
    if entry.logged or not lowest < entry.lower <= entry.upper < 1:
        raise InputError(f"{name} and its bounds must lie between {lowest:.3g} and 1.")
    return registry.add_block(name, [entry])


def age_ranges(starts: Sequence[int], ages: Any) -> Flags:
    """[range, age]. Each range runs from its start up to the next."""
    return np.searchsorted(starts, ages, side="right") - 1 == np.arange(len(starts))[:, None]
