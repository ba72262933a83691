"""Sites, areas and gears agree between tables and settings whatever their case and spacing."""

import numpy as np
import pytest

import scaa
from scaa.inputs.reading import read_inputs
from scaa.spec.names import label_key, spelt_as

STOCKED = "recruitment.stocked"


def respelt(spec, path, change):
    table = spec.tables[path]
    rows = tuple(change(row) if isinstance(row, str) else row for row in table.rows)
    return {path: type(table)(rows, tuple(map(change, table.columns)), table.values)}


@pytest.mark.parametrize("model", ["wiim", "wi345"])
@pytest.mark.parametrize("table", ["yearlings", "fingerlings", "movement"])
@pytest.mark.parametrize("change", [str.lower, lambda name: f"{name[0]} {name[1:]}".title()])
def test_stocking_sites_and_areas(model, table, change):
    spec = scaa.load(model)
    other = spec.with_tables(respelt(spec, f"{STOCKED}.{table}", change))
    expected = read_inputs(spec).recruits.stocked
    np.testing.assert_allclose(read_inputs(other).recruits.stocked, expected, rtol=1e-12)


def test_gears(tmp_path):
    rows = [f"{y},{'Gill net' if y % 2 else 'GILLNET'},100,50" for y in range(1986, 2018)]
    (tmp_path / "kill.csv").write_text("\n".join(["year,gear,dead,released", *rows]))
    catch = {"by_gear": str(tmp_path / "kill.csv"), "gear_release_mortality": {"gill_net": 0.2}}
    spec = scaa.load("wiim", settings={"fleets.commercial.catch": catch | {"sd": 0.2}})
    assert (read_inputs(spec).totals["fleets.commercial.catch"].observed == 110).all()


def test_different_names_stay_different():
    assert label_key("1-12") != label_key("11-2")
    assert spelt_as("sr", ["SR", "Sr"]) == "sr" and spelt_as("Sr", ["SR", "Sr"]) == "Sr"
