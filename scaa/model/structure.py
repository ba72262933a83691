"""The static shape of a model. Two problems with one structure and sizes share their programs.

Every `name` is a setting path, and the key of the parameters and arrays that go with it.
"""

from dataclasses import dataclass

from scaa.model.functions import Function

Shapes = tuple[tuple[str, tuple[int, ...]], ...]
Place = tuple[str, int]  # a block of parameters, and a position in it


@dataclass(frozen=True)
class Deviations:
    """Yearly deviations, linear in their parameters, with a normal penalty if `sd` is set."""

    name: str
    kind: str
    sd: str | None  # the parameter that is their log SD
    drifts: bool
    balanced: bool  # the last one is minus the sum of the others
    centred: bool  # their mean is taken off


@dataclass(frozen=True)
class Process:
    """A table of random effects, [year, column]."""

    name: str
    kind: str
    between: str  # how the columns are correlated
    sds: tuple[int, ...]  # the SD that each column takes
    columns: tuple[int, ...]  # the column that each age or parameter takes, or -1


@dataclass(frozen=True)
class NumberStates:
    tables: tuple[Process, ...]  # side by side
    recruits: bool
    survivors: bool
    walks: bool  # expected recruits are the last year's


@dataclass(frozen=True)
class Covariate:
    name: str
    process: Process
    sd: str
    effects: tuple[tuple[str, int], ...]  # a target, and the state that acts in the first year


@dataclass(frozen=True)
class Quantity:
    """A vector of parameters, some of which vary in time."""

    name: str
    logged: tuple[bool, ...]
    varying: tuple[tuple[int, Deviations], ...]


@dataclass(frozen=True)
class Curve:
    name: str
    function: Function | None  # without one, its values are given or are its parameters
    normalise: str
    dome: bool
    parameters: Quantity | None
    deviations: Process | None = None


@dataclass(frozen=True)
class Total:
    name: str
    sd: str
    power: Quantity | None = None


@dataclass(frozen=True)
class AtAge:
    name: str
    bins: tuple[int, int]  # positions of the first age, and of the one after the last
    pool_older: bool
    between_ages: str
    power: bool
    scaled: bool


@dataclass(frozen=True)
class Composition:
    name: str
    likelihood: Function
    parameters: Quantity | None
    bins: tuple[int, int]  # positions of the first age, and of the one after the last
    pool_younger: bool
    pool_older: bool
    weighted: bool
    ageing_error: bool
    origin: str


@dataclass(frozen=True)
class Gear:
    name: str
    label: str  # the user's name for it
    curves: tuple[str, ...]  # one for each period


@dataclass(frozen=True)
class Fleet(Gear):
    catchability: Quantity | None
    intensity: Quantity | None
    tied: bool
    releases: bool
    limited: bool
    catch: Total | None
    composition: Composition | None
    discards: Total | None
    discard_composition: Composition | None
    at_age: AtAge | None
    rates: Process | None = None  # F or catchability at age, in place of curves and intensity


@dataclass(frozen=True)
class Survey(Gear):
    catchability: Quantity
    averaged: bool  # over the year, not at one time
    origin: str
    index: Total | None
    composition: Composition | None
    at_age: AtAge | None
    measures: str
    by_age: bool  # its one curve is its catchability at age
    deviations: Process | None = None  # of catchability at age


@dataclass(frozen=True)
class Wild:
    curve: str
    function: Function | None
    parameters: Quantity
    deviations: Deviations | None
    follows_esbi: bool
    lag: int
    early_years: str
    unfished_is: str
    log_expected: bool


@dataclass(frozen=True)
class Population:
    natural: Quantity | None
    process_error: Deviations | None
    stocked: bool
    post_stocking: Deviations | None
    wild: Wild | None
    powers: Quantity | None  # the RPIs, where the ESBI is part of the model
    origin_counts: bool
    history: bool
    initial_centre: str | None
    states: NumberStates | None = None
    natural_deviations: Process | None = None


@dataclass(frozen=True)
class Term:
    function: Function
    parameters: Quantity | None


@dataclass(frozen=True)
class Structure:
    population: Population
    curves: tuple[Curve, ...]
    fleets: tuple[Fleet, ...]
    surveys: tuple[Survey, ...]
    report_weighting: str
    covariates: tuple[Covariate, ...] = ()
    terms: tuple[Term, ...] = ()
    quantities: tuple[Function, ...] = ()
    shared: tuple[tuple[Place, Place], ...] = ()  # each parameter that is the same as another
    priors_transform: bool = False  # some prior is on another scale than its parameter is


@dataclass(frozen=True)
class Layout:
    """A structure, and where its named arrays lie in the two flat vectors."""

    structure: Structure
    parameters: Shapes
    arrays: Shapes
