"""Screening runs at the end of a fit, so no table may make it fail."""

import numpy as np
import pytest

from scaa.screening.tables import table_findings
from scaa.spec.table import EVERY_YEAR, Table

AGES, SERIES = (1, 2, 3, 4), ("value",)
COLUMNS = {
    "biology.weight": AGES,
    "biology.length": AGES[:2],
    "biology.maturity": AGES,
    "mortality.natural_table": AGES,
    "mortality.lamprey": AGES,
    "fleets.net.selectivity.values": AGES[:1],
    "fleets.net.released_fraction": AGES,
    "fleets.net.composition.observed": AGES,
    "fleets.net.composition.sample_size": SERIES,
    "fleets.net.catch.observed": SERIES,
    "fleets.net.catch.by_gear": ("dead gill", "released gill"),
    "surveys.trawl.index.log_observed": SERIES,
    "recruitment.stocked.yearlings": ("north", "south"),
    "recruitment.origin_counts.observed": ("stocked", "wild"),
    "biology.maturity_ogives": ("last_year", "a50", "scale"),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", COLUMNS)
def test_any_table_is_screened_and_left_as_it_was(path):
    random, columns = np.random.default_rng(0), COLUMNS[path]
    for _ in range(80):
        rows = tuple(random.permutation(range(2000, 2000 + random.integers(1, 12))).tolist())
        if len(rows) == 1 and isinstance(columns[0], int):
            rows = (EVERY_YEAR,)
        values = random.lognormal(0, random.choice([0.1, 3]), (len(rows), len(columns)))
        odd = random.random(values.shape) < random.choice([0.1, 0.5, 1])
        values[odd] = random.choice([0, 0, np.nan, np.nan, 1, -1, 9999, 1e300, 1e-300], odd.sum())
        table = Table(rows, columns, values)
        for finding in table_findings(path, table):
            assert finding.years <= set(rows) and "nan" not in finding.listing
        np.testing.assert_array_equal(table.values, values)
