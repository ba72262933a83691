"""The sampling error of prepared tables, against their spread over repeated simulated samples."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from scaa import prep
from scaa.spec.sampling_error import Errors
from tests.prep import simulated

YEARS, AGES = range(2000, 2005), range(2, 16)
pytestmark = pytest.mark.filterwarnings("ignore::scaa.prep.PrepWarning")


def prepared(fish, by_year=False):
    lengths = prep.length_at_age(prep.fit_growth(fish), years=YEARS, ages=AGES, plus_age=18)
    ogives = prep.fit_maturity(fish, blocks=[2003] * by_year)
    return {
        "length": lengths,
        "weight": prep.weight_at_age(lengths, prep.fit_length_weight(fish, by_year=by_year)),
        "maturity": prep.maturity_at_age(ogives, years=YEARS, ages=AGES),
        "lamprey": prep.lamprey_mortality(prep.fit_wounding(fish, beta_by_year=by_year), lengths),
    }


def factors(table):
    return table.attrs["errors"].factors(table.index.tolist(), table.columns.tolist())


# Cells, and sums and differences of cells within and between tables.
CONTRASTS = [
    *(
        {(name, 2001, age): 1}
        for name in ("length", "weight", "maturity", "lamprey")
        for age in (5, 7)
    ),
    *({(name, 2004, 15): 1} for name in ("length", "weight", "lamprey")),
    {("length", 2001, 4): 1, ("length", 2001, 15): -1},
    {("weight", 2001, 10): 1, ("length", 2001, 10): -0.01},
    {("weight", 2000, 10): 1, ("weight", 2002, 10): -1, ("weight", 2001, 3): 1},
    {("maturity", 2001, 5): 1, ("maturity", 2003, 7): 1},
    {("lamprey", year, 10): 1 for year in YEARS},
    {("lamprey", 2001, 12): 1, ("lamprey", 2001, 4): -2},
]


def contrasts(tables):
    """Their values, and their variances by the factors."""
    found, results = {name: factors(table) for name, table in tables.items()}, []
    for weights in CONTRASTS:
        value, changes = 0, {}
        for (name, year, age), weight in weights.items():
            value += weight * tables[name].at[year, age]
            for key, change in found[name].items():
                changes[key] = changes.get(key, 0) + weight * change[year - YEARS[0], age - AGES[0]]
        results.append((value, np.sum(np.square(list(changes.values())))))
    return results


@pytest.mark.slow
@pytest.mark.parametrize("by_year", [False, True])
@pytest.mark.exhaustive
def test_the_factors_give_the_spread_over_repeated_samples(by_year):
    samples = (simulated.fish(4000, seed) for seed in range(200))
    values, variances = np.transpose([contrasts(prepared(x, by_year)) for x in samples], (2, 0, 1))
    ratios = np.sqrt(variances.mean(axis=0)) / values.std(axis=0, ddof=1)
    # An SD of 200 values has a CV of 5%.
    assert ratios == approx(1, abs=0.17) and ratios.mean() == approx(1, abs=0.06)


def test_the_factors_give_the_standard_errors_of_the_curves():
    fish = simulated.fish(2000)
    growth, lines = prep.fit_growth(fish), prep.fit_length_weight(fish).rename(index=str)
    yearly, wounding = prep.fit_length_weight(fish, by_year=True), prep.fit_wounding(fish)
    ogives = prep.fit_maturity(fish, blocks=[2003]).set_index("first_year")
    for table, column, se in [
        (growth[:3], "estimate", "se"),
        *(
            (x, key, f"{key}_se")
            for x in (lines, yearly[1:].rename(index=str))
            for key in ("intercept", "slope")
        ),
        *((ogives, key, f"{key}_se") for key in ("a50", "scale")),
        (wounding, "theta", "theta_se"),
    ]:
        changes = np.array(list(factors(table[[column]]).values()))
        assert np.sqrt(np.sum(changes**2, axis=0))[:, 0] == approx(table[se].to_numpy(), rel=1e-6)


def test_only_tables_of_the_same_fish_share_factors():
    fish = simulated.fish(1000)
    tables, others = prepared(fish), prepared(simulated.fish(1000, seed=2))
    growth = factors(tables["length"])
    for key, change in growth.items():  # d ln W = slope x d ln L
        slope = factors(tables["weight"])[key] / tables["weight"] / (change / tables["length"])
        assert slope.to_numpy() == approx(prep.fit_length_weight(fish)["slope"].item(), rel=1e-4)
    assert growth.keys() < factors(tables["lamprey"]).keys()
    assert not growth.keys() & factors(others["length"]).keys()
    assert factors(prepared(fish[::-1])["weight"]).keys() == factors(tables["weight"]).keys()
    assert (
        Errors(json.loads(json.dumps(tables["weight"].attrs))["errors"])
        == tables["weight"].attrs["errors"]
    )


def test_given_values_have_no_error_and_edited_ones_lose_theirs():
    fish = simulated.fish(1000)
    lengths = prep.length_at_age(prep.fit_growth(fish), years=YEARS, ages=AGES, first_length=200)
    lines = prep.fit_length_weight(fish)
    weights = prep.weight_at_age(lengths, lines, first_weights=pd.Series(0.1, YEARS))
    for table in (lengths, weights):
        assert all(not x[:, 0].any() and x[:, 1].all() for x in factors(table).values())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        weights = prep.weight_at_age(lengths * 1.1, lines)
    assert "edited after its sampling error" in str(caught[0].message)
    assert {source for source, _ in factors(weights)} == {"length-weight"}
