"""What each table holds, and how far real values of that kind stray."""

import re
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from scaa.screening.outliers import Tolerance
from scaa.spec.spec import Spec
from scaa.spec.table import EVERY_YEAR, Table


class Quantity(NamedTuple):
    name: str
    cell: Tolerance | None = None  # of one value, against the years around it
    year: Tolerance | None = None  # of a whole row, likewise
    zeros: Literal["never", "runs", "freely"] = "freely"  # "runs": a fishery opens or closes
    usual: tuple[float, float] = (0, np.inf)  # the largest value of a typical year
    added: float = 0.0  # added before values are compared, so that small ones may differ
    steps: bool = True  # whether a lasting change is suspect
    early: bool = False  # whether rows before the first year are used


WEIGHT = Quantity("weight", Tolerance(2.5, 6), Tolerance(1.6, 2), "never")
LENGTH = Quantity("length", Tolerance(1.6, 3), Tolerance(1.4, 2), "never")
EGGS = Quantity("fecundity", Tolerance(3, 6), Tolerance(2, 5))
MATURITY = Quantity("maturity", Tolerance(2, 2.5), Tolerance(1.5, 2), usual=(0.3, 1), added=0.25)
OGIVES = Quantity("ogive", zeros="never", early=True)
NATURAL = Quantity("natural mortality", Tolerance(2.5, 5), Tolerance(2.5, 5), "never", (0.02, 5))
HISTORY = NATURAL._replace(name="total mortality", early=True)
LAMPREY = Quantity(
    "lamprey mortality", Tolerance(5, 5), Tolerance(3, 3.5), "runs", (0.002, 0.6), 0.02, steps=False
)
SELECTIVITY = Quantity("selectivity", Tolerance(3, 5), Tolerance(3, 5), usual=(0.05, 3), added=0.1)
RELEASED = Quantity("the fraction released", year=Tolerance(5, 8), usual=(0.002, 1), steps=False)
CATCH = Quantity("catch", Tolerance(4, 7), zeros="runs")
BYCATCH = Quantity("catch", Tolerance(5, 20), zeros="runs")
EFFORT = Quantity("effort", Tolerance(4, 7), zeros="runs")
MEAN_WEIGHT = Quantity("mean weight", Tolerance(1.8, 4))
REPORTED = Quantity("the fraction reported", Tolerance(2, 4), usual=(0.15, 2))
INDEX = Quantity("an index", Tolerance(5, 30), zeros="runs")
LOG_INDEX = INDEX._replace(name="a log index", zeros="freely")
KNOWN_SD = Quantity("a log-scale SD", usual=(0.003, 5), steps=False)
SD = Quantity("a log-scale SD", Tolerance(5, 7), usual=(0.003, 1.5), steps=False)
SAMPLE_SIZE = Quantity("a sample size", Tolerance(7, 30), usual=(1, np.inf), added=5, steps=False)
# Year classes differ a hundredfold, so the fit's residuals are the finer check of single cells.
AT_AGE = Quantity("numbers at age", Tolerance(100, 900), Tolerance(8, 60))
COMPOSITION = Quantity("composition")
RECRUITS = Quantity("stocking", Tolerance(4, 7), zeros="runs", early=True)
YEARLINGS = Quantity("stocking", year=Tolerance(3, 6), zeros="runs", early=True)
FINGERLINGS = Quantity("stocking", early=True)
STRAINS = Quantity("stocking", year=Tolerance(7, 8), steps=False, early=True)
ORIGINS = Quantity(
    "a count of fish", year=Tolerance(5, 7), usual=(2, 20_000), added=10, steps=False, early=True
)

# By the end of the setting's path. Movement and ageing error are refused unless rows sum to 1.
_BY_ENDING = {
    r"(spawning_)?weight": WEIGHT,
    r"length": LENGTH,
    r"eggs_per_weight": EGGS,
    r"maturity": MATURITY,
    r"maturity_ogives": OGIVES,
    r"natural_table": NATURAL,
    r"initial\.mortality": HISTORY,
    r"lamprey": LAMPREY,
    r"values": SELECTIVITY,
    r"released_fraction": RELEASED,
    r"catch\.(observed|by_gear)": CATCH,
    r"discards\.(observed|by_gear)|released|other_kill": BYCATCH,
    r"effort": EFFORT,
    r"mean_weight": MEAN_WEIGHT,
    r"fraction_reported": REPORTED,
    r"index\.observed": INDEX,
    r"log_observed": LOG_INDEX,
    r"sd\.table": SD,
    r"known_sd": KNOWN_SD,
    r"at_age\.observed": AT_AGE,
    r"sample_size": SAMPLE_SIZE,
    r"(discard_)?composition\.observed": COMPOSITION,
    r"stocked\.recruits": RECRUITS,
    r"yearlings": YEARLINGS,
    r"fingerlings": FINGERLINGS,
    r"esbi\.stocking": STRAINS,
    r"origin_counts\.observed": ORIGINS,
}


@lru_cache(maxsize=4096)
def quantity_of(path: str) -> Quantity | None:
    matches = (each for end, each in _BY_ENDING.items() if re.search(rf"(^|\.)({end})$", path))
    return next(matches, None)


def screened_tables(spec: Spec) -> dict[str, Table]:
    """The spec's tables, and the values by age that are written in the model file itself."""
    settings = spec.settings
    owners: dict[str, Any] = {"biology": settings.biology, "mortality": settings.mortality}
    for group, gears in (("fleets", settings.fleets), ("surveys", settings.surveys)):
        for name, gear in gears.items():
            for part in ("catch", "discards", "index", "composition", "discard_composition"):
                if section := vars(gear).get(part):
                    owners[f"{group}.{name}.{part}"] = section
    for name, fleet in settings.advice.fleets.items() if settings.advice else ():
        owners[f"advice.fleets.{name}"] = fleet
        if fleet.size_limit:
            owners[f"advice.fleets.{name}.size_limit"] = fleet.size_limit
    tables = dict(spec.tables)
    for owner, section in owners.items():
        for key in _WRITTEN & section.model_fields_set:
            value = getattr(section, key)
            if isinstance(value, dict) and value:
                starts = [max((at for at in value if at <= age), default=None) for age in spec.ages]
                value = tuple(value[start] for start in starts if start is not None)
            if isinstance(value, tuple) and value:
                tables[f"{owner}.{key}"] = _written(value, settings.last_age)
    return dict(sorted(tables.items()))


_WRITTEN = {"weight", "spawning_weight", "length", "maturity", "natural_table", "lamprey"}


@lru_cache(maxsize=256)
def _written(values: tuple[float, ...], last_age: int) -> Table:
    ages = tuple(range(last_age - len(values) + 1, last_age + 1))
    return Table((EVERY_YEAR,), ages, np.array(values), source="")
