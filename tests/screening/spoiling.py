"""Spoil inputs at random, and count those that move a result with no warning that names the table.

python -m tests.screening.spoiling SEED ROUNDS prints the tables of docs/do/screening.md.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import scaa
from scaa.io.models.tables import as_file, read_model_tables
from scaa.spec.errors import Collector
from scaa.spec.settings.base import table_references
from tests.screening.stocks import simulated_stock, with_creel

VALUES = {"0": 0, "-1": -1, "-9": -9, "-999": -999}
FACTORS = {"x10": 10, "x100": 100, "x1000": 1000, "/1000": 0.001}
SCOPES = ("cell", "year", "table")
MOVED = 0.2
ASAP_CASES = ("simple_example", "gom_cod", "snema_yellowtail_ex1")
TARGET = {"advice.target_spr": 0.4}


def models(folder, shared=None):
    """Each one's name and fit."""
    yield "simulated", scaa.fit(simulated_stock(folder, "wild", 0))
    yield "wiim", (wiim := scaa.fit(scaa.load("wiim")))
    yield "wiim with creel", scaa.fit(with_creel(wiim))
    yield "superior", scaa.fit(scaa.load("superior", settings=TARGET))
    if shared:
        for case in ASAP_CASES:
            yield (
                case,
                scaa.fit(scaa.load(shared / "asap/cases" / case / "asap3.dat", settings=TARGET)),
            )
        data = next((shared / "whitefish_wfm03").rglob("trap.csv")).parent
        yield "wfm03", scaa.fit(scaa.load("wfm03", data=data, settings=TARGET))


def spoil(spec, path, scope, slip, random):
    """The table with one slip, and where it is. Half of the years drawn are the first or last."""
    table = spec.tables[path]
    values = table.values.copy()
    filled = np.abs(values) > 0
    if path.endswith("ogives"):
        filled[:, 0] = False  # years
    rows = [row for row in np.flatnonzero(filled.any(axis=1))]
    rows = [row for row in rows if table.rows[row] in spec.years] or rows
    if not rows:
        return None, ""
    row = random.choice([rows[0], rows[-1]] if random.random() < 0.5 else rows)
    column = random.choice(np.flatnonzero(filled[row]))
    chosen = ~np.isnan(values)
    chosen[:, 0] &= not path.endswith("ogives")
    if scope != "table":
        chosen &= (np.arange(len(values)) == row)[:, None]
    if scope == "cell":
        chosen &= np.arange(values.shape[1]) == column
    values[chosen] = VALUES[slip] if slip in VALUES else values[chosen] * FACTORS[slip]
    if table.source.endswith(".dat") and path.endswith("composition.observed"):
        sums = values.sum(axis=1, keepdims=True)  # the reader of ASAP files scales each row
        values = values / np.where(sums > 0, sums, 1)
    whole = scope == "table" or chosen.sum() == (~np.isnan(values)).sum()
    return table.with_values(values), "" if whole else f"{table.rows[row]} {table.columns[column]}"


def through_a_file(spec, path, kind, table, folder):
    """The spec, with this table written to a file and read as a user's would be."""
    as_file(kind, table).to_csv(folder / "spoiled.csv", index=False)
    with Collector() as errors:
        read = read_model_tables([(path, kind, "spoiled.csv")], folder, errors)[path]
    return replace(spec, tables={**spec.tables, path: read})


def results(fit):
    advice = scaa.advise(fit, draws=0)
    return np.array(
        [fit.series("ssb")["estimate"].iloc[-1], sum(advice.summary["limits"].values())]
    )


def outcome(base, truth, path, kind, table, folder):
    """What became of one spoiled table, and the ratios of spawning biomass and of the limit."""

    def names_it(warnings):
        new = (text for text in warnings if text not in base.warnings)
        subject = path.removesuffix(".observed")
        return any(
            "spoiled.csv" in text or subject in text for text in new if "not used:" not in text
        )

    try:
        spec = through_a_file(base.spec, path, kind, table, folder)
        if names_it(scaa.check(spec).warnings):
            return "warned by check", None
        fit = scaa.fit(spec, start=base)
        if names_it(fit.warnings):
            return "warned by fit", None
        if base.converged and not fit.converged:
            return "not converged", None
        ratios = results(fit) / truth
    except scaa.InputError:
        return "refused", None
    if (np.abs(ratios - 1) <= MOVED).all():
        return "harmless", ratios
    noted = any("as missing" in note for note in spec.tables[path].notes)
    return "read as missing" if noted else "silent", ratios


def trials(base, seed, rounds, folder):
    """In each round, every table is spoiled in a cell, in a year and as a whole."""
    random, truth, rows = np.random.default_rng(seed), results(base), []
    for path, kind, _ in list(table_references(base.spec.settings)) * rounds:
        for scope in SCOPES:
            slip = str(random.choice([*VALUES, *FACTORS]))
            table, place = spoil(base.spec, path, scope, slip, random)
            if table is not None:
                found, ratios = outcome(base, truth, path, kind, table, folder)
                ssb, limit = (np.nan, np.nan) if ratios is None else ratios.round(2)
                rows.append((path, scope if place else "table", slip, place, found, ssb, limit))
    return pd.DataFrame(
        rows, columns=["table", "scope", "slip", "place", "outcome", "ssb", "limit"]
    )


def all_trials(seed, rounds, folder, shared=None):
    fits = models(folder, shared)
    return pd.concat(trials(fit, seed, rounds, folder).assign(model=name) for name, fit in fits)


if __name__ == "__main__":
    shared = Path(__file__).resolve().parents[3] / "shared"
    with tempfile.TemporaryDirectory() as name:
        seed, rounds = map(int, sys.argv[1:])
        table = all_trials(seed, rounds, Path(name), shared if shared.is_dir() else None)
    for key in ("model", "scope"):
        print(
            pd.crosstab(
                table[key].to_numpy(), table["outcome"].to_numpy(), margins=True
            ).to_string()
        )
    missed = table["outcome"].isin(["silent", "read as missing", "not converged"])
    print(table[missed].sort_values(["outcome", "scope", "model"]).to_string(index=False))
