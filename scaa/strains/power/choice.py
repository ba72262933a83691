"""The RPI that each strain gets in an ESBI, and how uncertain it is."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from scaa.inputs.strains import Power, powers_of, published_powers, strain_key, typed_powers
from scaa.io.portable import with_short_source
from scaa.io.tables.reading import read_records
from scaa.spec.errors import InputError, suggest
from scaa.spec.remarks import Remarks
from scaa.spec.settings.strains import Esbi
from scaa.spec.table import Floats
from scaa.strains.power.genetics import GeneticTable, read_genetics, select
from scaa.strains.power.index import GeneticStudy, studies

GivenRpi: TypeAlias = Mapping[str, float] | pd.Series | pd.DataFrame | str | Path | None

_PUBLISHED_STUDY = "Larson 2021"
_FEW_UNITS = 10


@dataclass(frozen=True, eq=False)
class GeneticChoice:
    """The genetic samples that the caller chose. With nothing chosen, the published RPIs hold."""

    table: GeneticTable
    study: str | None
    basis: str | None
    region: str | None

    @property
    def is_published(self) -> bool:
        return self.table is None and self.study is None and self.basis is None

    def samples(self, default_region: str, remarks: Remarks) -> tuple[GeneticStudy, str]:
        """One study and its basis."""
        rows = read_genetics(self.table)
        remarks.record(rows.attrs)
        study, region = self.study, self.region
        if self.table is None and study is None:
            study, region = _PUBLISHED_STUDY, region or default_region
        found = studies(select(rows, study=study, region=region))
        if len(found) > 1:
            names = ", ".join(each.name for each in found)
            raise InputError(
                f"The genetic table has several studies ({names}). Choose with --study."
            )
        bases = found[0].bases
        if not bases or self.basis not in (None, *bases):
            raise InputError(
                f"{found[0].name} has no expected shares on the basis '{self.basis or 'model'}' "
                f"in the rows chosen. {suggest('', bases)}"
            )
        return found[0], self.basis or bases[-1]


def read_given(given: GivenRpi, remarks: Remarks) -> dict[str, float]:
    """RPIs by name, from a mapping or from a table with the columns strain and rpi."""
    if given is None or isinstance(given, Mapping | pd.Series):
        return {} if given is None else dict(given)
    if isinstance(given, pd.DataFrame):
        rows, source = given, "The table of RPIs"
        if not {"strain", "rpi"} <= set(rows.columns):
            raise InputError(f"{source} needs the columns strain and rpi.")
    else:
        rows = with_short_source(read_records(given, texts=["strain"], numbers=["rpi"]))
        remarks.record(rows.attrs)
        source = rows.attrs["source"]
    for name in rows["strain"][rows["strain"].duplicated()].head(1):
        raise InputError(
            f"{source} has several rows for {name}. Keep one for each strain, as `scaa rpi` does "
            "with --study and --basis."
        )
    if blank := rows["strain"][rows["rpi"].isna()].tolist():
        remarks.warn("rpi_missing", f"{source} has a blank RPI for {', '.join(blank)}.")
    return dict(rows.dropna(subset="rpi").set_index("strain")["rpi"])


def choose_powers(
    strains: list[str],
    has_wild: bool,
    *,
    settings: Esbi,
    given: Esbi,
    from_table: bool,
    genetic_choice: GeneticChoice,
    remarks: Remarks,
) -> dict[str, Power]:
    """Each strain's RPI, with wild fish last. An argument overrides the model's settings."""
    region = settings.region
    known = published_powers(region) if genetic_choice.is_published else {}
    known |= typed_powers(settings, "esbi.rpi", strains)
    if not genetic_choice.is_published:
        study, basis = genetic_choice.samples(region, remarks)
        remarks.add(*study.cautions(basis))
        origin = f"{study.name}, {basis} basis, {study.n_units} units"
        for name, value in zip(study.strains, study.power(basis)[0], strict=True):
            if np.isfinite(value):
                known[strain_key(name)] = Power(float(value), origin, strain_key(name))
    elif genetic_choice.region is not None:
        known |= published_powers(genetic_choice.region)
    known |= typed_powers(given, "given", strains, remarks if from_table else None)

    powers = powers_of(strains, has_wild, known, remarks)
    if from_table and (left := [name for name in strains if powers[name].origin != "given"]):
        remarks.warn(
            "rpi_missing",
            f"The table of RPIs has no value for {', '.join(left)}, so the default is used.",
        )
    return powers


def resampled_powers(
    powers: dict[str, Power],
    study: GeneticStudy,
    basis: str,
    count: int,
    seed: int,
    remarks: Remarks,
) -> Floats:
    """[draw, strain]: each RPI times the relative change that resampling the units makes in it."""
    sampled = [power.sampled_as for power in powers.values()]
    if not any(sampled):
        raise InputError(
            "Every RPI was given as a number, so there are no genetic samples to resample. Give "
            "the genetic table with --genetics, or leave out --rpi-uncertainty."
        )
    units = study.n_units
    if units < 3:
        raise InputError(f"Resampling needs 3 or more units, and the rows chosen have {units}.")
    # Drawing one unit fewer than there are makes the variance of a mean unbiased (Rao and Wu 1988).
    generator = np.random.default_rng([seed, 1])
    counts = generator.multinomial(units - 1, np.full(units, 1 / units), size=count).astype(float)
    estimate = study.power(basis)
    changes = study.power(basis, counts) / np.where(estimate > 0, estimate, 1.0)
    column = dict(zip(map(strain_key, study.strains), changes.T, strict=True))
    factors = np.column_stack([column[key] if key else np.ones(count) for key in sampled])
    usable = np.isfinite(factors).all(axis=1)
    if not usable.any():
        raise InputError("No resample of the units gives every strain an RPI. Use more units.")
    remarks.notes.append(f"RPIs are resampled over the {units} units of {study.name}.")
    if not usable.all():
        remarks.warn(
            "rpi_intervals_narrow",
            f"{1 - usable.mean():.1%} of the resamples expect nothing of some strain, so give it "
            "no RPI. They are left out, which narrows the intervals.",
        )
    if units < _FEW_UNITS:
        remarks.warn(
            "rpi_intervals_narrow",
            f"Resampling only {units} units gives rough RPI intervals that tend to be too narrow.",
        )
    if fixed := [name for name, power in powers.items() if not power.sampled_as]:
        remarks.warn(
            "rpi_intervals_narrow",
            f"The RPIs given as numbers are not resampled: {', '.join(fixed)}.",
        )
    values = np.array([power.value for power in powers.values()])
    return values * np.resize(factors[usable], factors.shape)
