"""The fields of an ASAP3 input file, in their order."""

import re
from types import SimpleNamespace

import numpy as np

from scaa.io.asap.stream import CHECK_VALUE, Stream
from scaa.spec.errors import InputError
from scaa.spec.limits import MAX_AGES, MAX_GEARS, MAX_YEARS

NOT_NEGATIVE = (0.0, float("inf"))
AFTER_PROJECTION = 9  # numbers between the projection table and the check value
PHASES = (
    "first_f",
    "f_steps",
    "recruitment",
    "first_numbers",
    "first_q",
    "q_steps",
    "scale",
    "steepness",
)


def read_fields(text: str, source: str) -> SimpleNamespace:
    """Arrays are [fleet or index, year, age] in that order, whatever the file's order is."""
    version = re.match(r"\s*#.*?version\s*(\d+)", text, re.IGNORECASE)
    if version and version[1] in ("2", "4"):
        raise InputError(f"{source} is a file of ASAP version {version[1]}. Save it as version 3.")
    stream = Stream(text, source)
    file = SimpleNamespace(source=source)
    file.n_years = stream.whole("the number of years", within=(2, MAX_YEARS))
    file.first_year = stream.whole("the first year", within=(0, 9999 - file.n_years))
    file.n_ages = stream.whole("the number of ages", within=(2, MAX_AGES))
    file.n_fleets = stream.whole("the number of fleets", within=(1, MAX_GEARS))
    file.n_blocks = stream.whole("the number of selectivity blocks", within=(1, MAX_YEARS))
    file.n_indices = stream.whole("the number of indices", within=(0, 10 * MAX_GEARS))
    for read in (_biology, _fleets, _indices, _weighting, _guesses, _projections):
        read(stream, file)
    file.names = _names(stream.finish())
    file.lost_step = stream.doubt()
    comments = [line.strip("# \t") for line in stream.lines[:3] if line.lstrip().startswith("#")]
    file.title = comments[1] if len(comments) > 1 else ""
    return file


def _biology(stream: Stream, file: SimpleNamespace) -> None:
    by_age = (file.n_years, file.n_ages)
    file.natural = stream.take("natural mortality", *by_age, within=NOT_NEGATIVE)
    file.is_fecundity = stream.whole("the fecundity option") == 1
    file.spawning_time = stream.take("the fraction of the year before spawning", within=(0, 1))
    file.maturity = stream.take("maturity", *by_age, within=NOT_NEGATIVE)
    file.n_weights = stream.whole("the number of weight matrices", within=(1, 10 * MAX_GEARS))
    file.weights = stream.take("the weights at age", file.n_weights, *by_age)
    file.weight_of = stream.whole(
        "the weight matrix pointers", 2 * file.n_fleets + 4, within=(1, file.n_weights)
    )


def _fleets(stream: Stream, file: SimpleNamespace) -> None:
    years, ages, fleets, blocks = file.n_years, file.n_ages, file.n_fleets, file.n_blocks
    file.block_of = stream.whole(
        "the selectivity block of each year", fleets, years, within=(1, blocks)
    )
    file.block_type = stream.whole("the selectivity type of each block", blocks, within=(1, 3))
    file.block_settings = stream.take("the selectivity blocks' settings", blocks, ages + 6, 4)
    file.fleet_first_age = stream.whole("the fleets' first ages", fleets, within=(1, ages))
    file.fleet_last_age = stream.whole("the fleets' last ages", fleets, within=(1, ages))
    file.report_ages = stream.whole("the ages of the reported F", 2, within=(1, ages))
    file.report_weighting = stream.whole("the weighting of the reported F", within=(1, 3))
    file.constants = stream.whole("the likelihood constants option") == 1
    file.release_mortality = stream.take("the fleets' release mortality", fleets, within=(0, 1))
    file.landings = stream.take("the landings", fleets, years, ages + 1)
    file.discards = stream.take("the discards", fleets, years, ages + 1)
    file.released = stream.take("the fractions released", fleets, years, ages, within=(0, 1))


def _indices(stream: Stream, file: SimpleNamespace) -> None:
    ages, count = file.n_ages, file.n_indices
    file.index_in_weight = stream.whole("the units of the indices", count) == 1
    file.ages_in_weight = stream.whole("the units of the index compositions", count) == 1
    file.index_weight_of = stream.whole("the weight matrix of each index", count)
    file.month = stream.take("the month of each index", count)
    file.borrows = stream.whole("the fleet linked to each index", count)
    file.index_type = stream.whole("the selectivity type of each index", count)
    file.index_first_age = stream.whole("the first age of each index", count)
    file.index_last_age = stream.whole("the last age of each index", count)
    file.fits_ages = stream.whole("the switch for each index's composition", count) == 1
    file.uses_index = stream.whole("the switch for each index", count) == 1
    file.index_settings = stream.take("the index selectivity settings", count, ages + 6, 4)
    file.index_rows = stream.take("the index data", count, file.n_years, ages + 4)


def _weighting(stream: Stream, file: SimpleNamespace) -> None:
    years, fleets, indices = file.n_years, file.n_fleets, file.n_indices
    file.estimates = dict(zip(PHASES, (stream.whole("the phases", 8) > 0).tolist(), strict=True))
    file.recruitment_cv = stream.take("the recruitment CVs", years)
    file.index_lambda = stream.take("the lambda of each index", indices)
    file.landings_lambda = stream.take("the lambda of each fleet's landings", fleets)
    file.discards_lambda = stream.take("the lambda of each fleet's discards", fleets)
    file.landings_cv = stream.take("the CVs of the landings", years, fleets).T
    file.discards_cv = stream.take("the CVs of the discards", years, fleets).T
    file.landings_size = stream.take("the sample sizes of the landings", years, fleets).T
    file.discards_size = stream.take("the sample sizes of the discards", years, fleets).T

    def penalty(name: str, *shape: int) -> tuple:
        return stream.take(f"the lambda of {name}", *shape), stream.take(
            f"the CV of {name}", *shape
        )

    file.first_f_penalty = penalty("first-year F", fleets)
    file.f_steps_penalty = penalty("the F steps", fleets)
    file.first_numbers_penalty = penalty("first-year N")
    file.recruitment_lambda = stream.take("the lambda of the recruitment deviations")
    file.first_q_penalty = penalty("first catchability", indices)
    file.q_steps_penalty = penalty("the catchability steps", indices)
    file.steepness_penalty = penalty("steepness")
    file.scale_penalty = penalty("the stock-recruit scale")


def _guesses(stream: Stream, file: SimpleNamespace) -> None:
    file.equilibrium_centre = stream.whole("the centre of the first-year N penalty") == 1
    file.numbers_guess = stream.take(
        "the guesses of first-year N", file.n_ages, within=NOT_NEGATIVE
    )
    file.f_guess = stream.take("the guesses of first-year F", file.n_fleets, within=NOT_NEGATIVE)
    file.q_guess = stream.take("the guesses of catchability", file.n_indices)
    file.scale_is_recruits = stream.whole("the choice of stock-recruit scale") == 1
    file.scale_guess = stream.take("the guess of the stock-recruit scale", within=NOT_NEGATIVE)
    file.steepness_guess = stream.take("the guess of steepness", within=NOT_NEGATIVE)
    file.maximum_f = stream.take("the maximum F", within=NOT_NEGATIVE)
    file.ignores_guesses = stream.whole("the switch to ignore the guesses") != 0


def _projections(stream: Stream, file: SimpleNamespace) -> None:
    """These do not affect the fit."""
    last_year = file.first_year + file.n_years - 1
    file.projects = stream.take("the projection switch") == 1
    stream.take("the directed-fleet switches", file.n_fleets)
    horizon = stream.whole("the last year of the projection", within=(-1e9, last_year + MAX_YEARS))
    stream.take("the projection table", _projected_years(stream, horizon, last_year), 5)
    file.samples = stream.take("the MCMC settings", 5)[0] == 1
    stream.take("the settings of the projection export", 3)
    stream.take("the R output switch")


def _projected_years(stream: Stream, horizon: int, last_year: int) -> int:
    """A file that was lengthened or shortened by hand often keeps its old projection table.

    ASAP fits it all the same. Rows that count up to the horizon, with the check value in its place
    after them, show that reading is still in step.
    """
    rest = stream.numbers[stream.position :]
    for end in np.nonzero(rest == CHECK_VALUE)[0][:1]:
        rows, spare = divmod(int(end) - AFTER_PROJECTION, 5)
        years = np.arange(horizon - rows, horizon) + 1
        if rows > 0 and not spare and (rest[: 5 * rows : 5] == years).all() and horizon > 1000:
            return rows
    return max(horizon - last_year, 0)


def _names(lines: list[str]) -> list[str]:
    """Fleets, then indices: as `#$name`, or bare."""
    stripped = [line.strip() for line in lines]
    marked = [line[2:].strip() for line in stripped if line.startswith("#$")]
    return marked or [line for line in stripped if line and not line.startswith("#")]
