"""A stock's Lowestoft files and SAM's configuration, as an ordinary spec."""

from pathlib import Path
from typing import Any

import numpy as np

from scaa.io.lowestoft.configuration import USED
from scaa.io.lowestoft.observations import FLEET, Observations
from scaa.io.lowestoft.processes import fishing_process, population_processes
from scaa.io.lowestoft.stock import Stock, read_stock
from scaa.io.lowestoft.tables import read_table
from scaa.spec.settings.base import join
from scaa.spec.settings.parsing import parse_settings
from scaa.spec.spec import Spec
from scaa.spec.table import Table


def read_lowestoft(path: Path) -> Spec:
    """`path` is the folder, or the configuration file in it."""
    stock = read_stock(path)
    configuration, observations = stock.configuration, Observations(stock)
    fleet = {
        "f_at_age": fishing_process(stock, f"fleets.{FLEET}.f_at_age"),
        "at_age": observations.catch(),
    }
    fbar = _fbar_ages(stock, fleet["at_age"].get("weight"))
    document = {
        "name": stock.folder.resolve().name or "stock",
        "first_year": stock.years[0],
        "last_year": stock.years[-1],
        "first_age": stock.ages[0],
        "last_age": stock.ages[-1],
        **({} if observations.plus_groups[0] else {"plus_group": False}),
        "biology": _biology(stock),
        "mortality": {"natural_table": stock.biology("nm")},
        **population_processes(stock),
        "fleets": {FLEET: fleet},
        "surveys": observations.surveys(fbar),
        "report": {"ages": fbar, "numbers_unit": "units of cn", "biomass_unit": "units of cn x sw"},
        "retrospective": {"peel": "each_series"},
    }
    _name_what_is_absent(stock)
    tables: dict[str, Table] = {}
    settings = parse_settings(_named(document, "", tables), str(stock.folder))
    hashes = {configuration.name: configuration.sha256} if configuration.sha256 else {}
    return Spec(
        settings, tables, str(stock.folder.resolve()), hashes, tuple(stock.remarks.findings)
    )


def _named(node: Any, path: str, tables: dict[str, Table]) -> Any:
    """The settings with each table's name in its place, and the table in `tables`."""
    if isinstance(node, dict):
        return {key: _named(value, join(path, key), tables) for key, value in node.items()}
    if isinstance(node, Table):
        tables[path] = node
        return node.source
    return node


def _biology(stock: Stock) -> dict[str, Any]:
    weight = stock.biology("sw")
    biology = {"weight": weight, "maturity": stock.biology("mo"), "female_fraction": 1.0}
    shares = {stem: stock.biology(stem) if stem in stock.files else 0.0 for stem in ("pf", "pm")}
    values = {x for share in shares.values() for x in np.ravel(getattr(share, "values", 0.0))}
    if len(values) > 1:
        before = {"f_before_spawning": shares["pf"], "m_before_spawning": shares["pm"]}
        return biology | before
    time = float(values.pop())
    return biology | ({"spawning_time": time, "spawning_weight": weight} if time else {})


def _fbar_ages(stock: Stock, weight: Table | None) -> list[int]:
    """By default the middle half of the ages, by their summed log catches times their weights."""
    configuration, catch, ages = stock.configuration, stock.fleets[0].table, stock.ages
    size = np.nansum(np.log(catch.values), axis=0).clip(1e-9)
    if weight:
        size *= weight.at(catch.rows)[:, np.isin(ages, catch.columns)].sum(axis=0).clip(1e-9)
    share = np.cumsum(size) / size.sum()
    default = [catch.columns[np.argmax(share >= 0.25)], catch.columns[np.argmax(share > 0.75)]]
    first, last = configuration.integers("fbarRange", default, 2)
    if not ages[0] <= first <= last <= ages[-1]:
        problem = f"is {first} to {last}. Give two of ages {ages[0]}-{ages[-1]}, the younger first."
        raise configuration.error("fbarRange", problem)
    if "fbarRange" not in configuration:
        stock.remarks.warn(
            "sam_default_ages_of_f",
            f"No fbarRange is given, so F is reported for ages {first}-{last}.",
            setting="report.ages",
        )
    return [first, last]


def _name_what_is_absent(stock: Stock) -> None:
    """On what is absent, and on what is there but has no part in the model."""
    for stem, what in (("pf", "fishing"), ("pm", "natural mortality")):
        if stem not in stock.files:
            stock.remarks.warn(
                "no_share_before_spawning",
                f"There is no {stem}.dat, so no {what} is taken to act before spawning.",
                setting=f"biology.{stem[1]}_before_spawning",
            )
    # Older files end at fixVarToWeight, so one that lacks an earlier setting may be cut off.
    absent = [key for key in USED if key not in stock.configuration]
    if absent and stock.configuration.settings:
        stock.remarks.warn(
            "sam_defaults",
            f"{stock.configuration.name} lacks {', '.join(absent)}: SAM's defaults are used.",
        )
    for stem in ("lf", "lw", "dw"):
        if stem in stock.files:
            read_table(stock.files[stem])  # a damaged file casts doubt on its neighbours
