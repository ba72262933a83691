"""The tutorial's first step in Python, on a fresh set of SIMULATED samples. No file is written.

spec, true_limit = replicate(seed)
scaa.advise(scaa.fit(spec))
"""

import runpy
import tomllib
import warnings
from dataclasses import replace
from pathlib import Path

from scaa import Spec, prep
from scaa.spec.settings.base import table_references
from scaa.spec.settings.parsing import parse_settings
from scaa.spec.table import Table

HERE = Path(__file__).parent
YEARS, AGES = range(2010, 2025), range(1, 16)
simulate = runpy.run_path(str(HERE / "simulate.py"))["simulate"]


def prepare(samples):
    """What the `scaa prep` commands make of the samples, by the name of each file."""
    fish, tables = samples["survey_fish"], {}
    stocked = (samples[name].set_index("year") for name in ("yearlings", "fingerlings"))
    tables["recruits"] = prep.yearling_equivalents(*stocked, 0.4).sum(axis=1)
    for prefix, measured in (("", fish), ("angling_", samples["angling_fish"])):
        lengths = prep.length_at_age(prep.fit_growth(measured), years=YEARS, ages=AGES, plus_age=17)
        tables[f"{prefix}length_mm"] = lengths
        tables[f"{prefix}weight_kg"] = prep.weight_at_age(lengths, prep.fit_length_weight(measured))
    ogives = prep.fit_maturity(fish).set_index("first_year")
    tables["maturity_ogives"] = ogives[["last_year", "a50", "scale"]]
    wounding = prep.fit_wounding(fish)
    tables["lamprey_mortality"] = prep.lamprey_mortality(wounding, tables["length_mm"], cv=0.1)
    tables["survey_index"] = prep.survey_index(samples["lifts"]).by_year
    for gear, youngest in (("survey", 2), ("angling", 3), ("gillnet", 3)):
        ages = prep.age_composition(samples[f"{gear}_fish"], ages=range(youngest, AGES.stop))
        tables[f"{gear}_age_composition"] = ages.proportions
        tables[f"{gear}_sample_size"] = ages.sample_sizes
    return tables | {name: samples[name].set_index("year") for name in ("creel", "gillnet")}


def replicate(seed):
    """model.toml with the tables of one seed, and the true limit of both fleets together (kg)."""
    samples, truth = simulate(seed)
    for name, table in samples.items():
        table.attrs["source"] = f"{name}.csv"  # which names the sources of sampling error
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", prep.PrepWarning)
        warnings.simplefilter("default", prep.NotConvergedWarning)
        prepared = prepare(samples)
    settings = parse_settings(tomllib.loads((HERE / "model.toml").read_text(encoding="utf-8")))
    tables = {}
    for path, kind, text in table_references(settings):
        file, _, column = text.partition("#")
        frame = prepared[Path(file).stem]
        table = Table.from_frame(frame[column] if column else frame)
        tables[path] = replace(table, source=text, plus_group=kind in ("by_age", "composition"))
    return Spec(settings, tables), sum(truth["limits"].values())
