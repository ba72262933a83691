"""A stock's Lowestoft files and SAM's configuration, as an ordinary spec."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scaa.io.lowestoft.configuration import USED
from scaa.io.lowestoft.keys import fishing_process, population_processes
from scaa.io.lowestoft.listing import listed
from scaa.io.lowestoft.observations import FLEET, Observations
from scaa.io.lowestoft.scripts import name_what_scripts_change
from scaa.io.lowestoft.stock import InputSet, read_stock
from scaa.io.text import read_bytes
from scaa.spec.errors import Collector, InputError
from scaa.spec.limits import MAX_PARAMETERS
from scaa.spec.settings.base import join
from scaa.spec.settings.parsing import parse_settings
from scaa.spec.spec import Spec
from scaa.spec.table import Table


def read_lowestoft(path: Path, data: Path | None = None) -> Spec:
    """`path` is a folder, an index file or a configuration, whose tables may be in `data`."""
    with Collector() as errors:
        stock = read_stock(path, data, errors)
        document = _document(stock, errors)
    found, configuration = stock.found, stock.configuration
    _name_what_is_absent(stock)
    _name_what_is_left_out(stock)
    name_what_scripts_change(found)
    # They are of the whole set, and are kept with the table that every such model has.
    at_age = document["fleets"][FLEET]["at_age"]
    at_age["observed"] = replace(at_age["observed"], notes=tuple(stock.remarks.notes))
    tables: dict[str, Table] = {}
    settings = parse_settings(_named(document, "", tables), str(found.folder))
    hashes = {configuration.name: configuration.sha256} if configuration.sha256 else {}
    if found.index:
        hashes[found.index.name] = hashlib.sha256(read_bytes(found.index)).hexdigest()
    findings = tuple(stock.remarks.findings)
    return Spec(settings, tables, str(found.folder.resolve()), hashes, findings)


def _document(stock: InputSet, errors: Collector) -> dict[str, Any]:
    """Its parts are None where `errors` has been told why."""
    observations = errors.call(Observations, stock)
    fleet = {
        "f_at_age": errors.call(fishing_process, stock, f"fleets.{FLEET}.f_at_age"),
        "at_age": errors.call(lambda: observations.catch()),
    }
    fbar = errors.call(_fbar_ages, stock, (fleet["at_age"] or {}).get("weight"))
    document = {
        "biology": errors.call(_biology, stock),
        "mortality": {"natural_table": errors.call(stock.biology, "nm")},
        **(errors.call(population_processes, stock) or {}),
        "fleets": {FLEET: fleet},
        "surveys": errors.call(lambda: observations.surveys(fbar)),
        "report": {"ages": fbar, "numbers_unit": "units of cn", "biomass_unit": "units of cn x sw"},
        "retrospective": {"peel": "each_series"},
    }
    errors.stop()
    # Building the model would find this too, but only after the engine has been loaded.
    states = len(stock.years) * (len(stock.ages) + len(fleet["f_at_age"]["ages"]))
    if states > MAX_PARAMETERS:
        raise InputError(
            f"{stock.found.folder}: {len(stock.years)} years and {len(stock.ages)} ages give "
            f"{states:,} states of numbers and F, and the limit is {MAX_PARAMETERS:,} parameters."
        )
    return {
        "name": f"{stock.found.folder.resolve().name or 'stock'} {stock.found.label}".strip(),
        "first_year": stock.years[0],
        "last_year": stock.years[-1],
        "first_age": stock.ages[0],
        "last_age": stock.ages[-1],
        **({} if observations.plus_groups[0] else {"plus_group": False}),
        **document,
    }


def _named(node: Any, path: str, tables: dict[str, Table]) -> Any:
    """The settings with each table's name in its place, and the table in `tables`."""
    if isinstance(node, dict):
        return {key: _named(value, join(path, key), tables) for key, value in node.items()}
    if isinstance(node, Table):
        tables[path] = node
        return node.source
    return node


def _biology(stock: InputSet) -> dict[str, Any]:
    weight = stock.biology("sw")
    biology = {"weight": weight, "maturity": stock.biology("mo"), "female_fraction": 1.0}
    shares = {stem: stock.biology(stem) if stem in stock.files else 0.0 for stem in ("pf", "pm")}
    values = {x for share in shares.values() for x in np.ravel(getattr(share, "values", 0.0))}
    if len(values) > 1:
        before = {"f_before_spawning": shares["pf"], "m_before_spawning": shares["pm"]}
        return biology | before
    time = float(values.pop())
    return biology | ({"spawning_time": time, "spawning_weight": weight} if time else {})


def _fbar_ages(stock: InputSet, weight: Table | None) -> list[int]:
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


def _name_what_is_absent(stock: InputSet) -> None:
    for stem, what in (("pf", "fishing"), ("pm", "natural mortality")):
        if stem not in stock.files:
            stock.remarks.warn(
                "no_share_before_spawning",
                f"There is no {stem}.dat, so no {what} is taken to act before spawning.",
                setting=f"biology.{stem[1]}_before_spawning",
            )
    if stock.carried:
        year, names = stock.years[-1], sorted(stock.files[role].name for role in stock.carried)
        stock.remarks.warn(
            "biology_carried_forward",
            f"There is a survey of {year}, but no row for it in {listed(names)}, so that of "
            f"{year - 1} is used. The biomass of {year} rests on it.",
            years=[year],
        )
    # Older files end at fixVarToWeight, so one that lacks an earlier setting may be cut off.
    absent = [key for key in USED if key not in stock.configuration]
    if absent and stock.configuration.settings:
        stock.remarks.warn(
            "sam_defaults",
            f"{stock.configuration.name} lacks {', '.join(absent)}: SAM's defaults are used.",
        )


def _name_what_is_left_out(stock: InputSet) -> None:
    files, remarks = stock.files, stock.remarks
    idle = [role for role in ("lf", "ln", "dn", "lw", "dw") if role in files]
    if "lf" in idle and (stock.tables["lf"][0].values < 1).any():
        remarks.warn(
            "catch_includes_discards",
            f"{files['lf'].name} says that part of the catch is discarded, and is left out: yields "
            "and limits are of the whole catch, not of landings.",
            setting=f"advice.fleets.{FLEET}.fraction_landed",
        )
    if "dn" in idle and "ln" not in idle:
        remarks.warn(
            "files_passed_over",
            f"{files['dn'].name} is left out: {files['cn'].name} is taken as the whole catch.",
            "If it holds only the landings, call it lanum, and the two are added up.",
        )
    if unread := sorted({*(files[role].name for role in idle), *stock.found.unread}):
        remarks.note(f"These files have no part in the model: {listed(unread, 30)}.")
