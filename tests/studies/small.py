"""A small simulated stock with complete data, whose truth is known."""

from functools import cache

import numpy as np
import pandas as pd

from scaa.assessment.fitting.single import fit
from scaa.assessment.simulation import simulate
from scaa.spec.settings.parsing import parse_settings
from scaa.spec.spec import Spec
from scaa.spec.table import Table

YEARS, AGES = tuple(range(2001, 2021)), tuple(range(1, 8))
CATCH, INDEX = "fleets.nets.catch", "surveys.trawl.index"
FLEET_AGES, SURVEY_AGES = "fleets.nets.composition", "surveys.trawl.composition"
M = "mortality.natural.all"


def gear(inflection):
    return {
        "selectivity": {"inflection": {"start": inflection}, "slope": {"start": 1.8}},
        "composition": {"observed": "blank", "sample_size": 100},
    }


def design():
    """The starting values are the truth, and the tables only say which years have data."""
    document = {
        "name": "Small",
        "first_year": YEARS[0],
        "last_year": YEARS[-1],
        "last_age": AGES[-1],
        "biology": {
            "weight": [0.1, 0.3, 0.6, 0.9, 1.2, 1.4, 1.6],
            "maturity": [0, 0.1, 0.5, 0.9, 1, 1, 1],
        },
        "mortality": {"natural": {"all": {"prior": {"median": 0.25, "log_sd": 0.1}}}},
        "recruitment": {
            "wild": {"level": {"start": 1e5}, "vary": {"kind": "white_noise", "sd": 0.5}}
        },
        "initial": {"numbers": {str(age): {"start": 1e5 * 0.65 ** (age - 1)} for age in AGES[1:]}},
        "fleets": {
            "nets": gear(3.0)
            | {"intensity": {"start": 0.3, "vary": {"kind": "random_walk", "sd": 0.15}}}
            | {"catch": {"observed": "blank", "sd": 0.05}}
        },
        "surveys": {
            "trawl": gear(2.0)
            | {"catchability": {"start": 1e-3}, "index": {"observed": "blank", "sd": 0.1}}
        },
    }
    series = Table(YEARS, ("value",), np.ones(len(YEARS)))
    ages = Table(YEARS, AGES, np.ones((len(YEARS), len(AGES))), plus_group=True)
    tables = {CATCH: series, INDEX: series, FLEET_AGES: ages, SURVEY_AGES: ages}
    return Spec(parse_settings(document), {f"{k}.observed": v for k, v in tables.items()})


def small_spec(seed=0):
    return simulate(design(), seed=seed, redraw="deviations").spec


@cache
def small_fit():
    return fit(small_spec())


def scaled(spec, name, factor, from_year):
    """The spec with one total's observations multiplied from a year on."""
    table = spec.table(f"{name}.observed")
    table.loc[from_year:] *= factor
    return spec.with_tables({f"{name}.observed": table})


def assert_same_study(first, second):
    assert first.tables.keys() == second.tables.keys()
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True)
