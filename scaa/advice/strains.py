"""The hatchery strains that a projection follows, and their weights in the ESBI."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scaa.advice.equations.strains import Stocking
from scaa.assessment.results.fit import Fit
from scaa.inputs.aligning import spans
from scaa.inputs.reading import read_inputs
from scaa.inputs.strains import WILD, Power, model_powers, nearest_shares, strain_names
from scaa.io.models.shipped import lake_michigan_table
from scaa.io.tables.reading import read_labelled
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.spec import Spec
from scaa.spec.table import Floats, Table

SOUTHERN = "stocked_by_strain.csv"


@dataclass(frozen=True, eq=False)
class Hatchery:
    """The fish of each strain, from the first year that matters."""

    strains: list[str]
    years: range
    recruits: Floats  # [year, strain], at the first age
    first_shares: Floats  # [strain, age], of the stocked fish that were there before

    def under(self, rates: range) -> Stocking:
        """For rates of these years, and up to the last of them."""
        count = rates[-1] - self.years[0] + 1
        rows = np.maximum(np.array(self.years[:count]) - rates[0], 0)
        return Stocking(rows, self.recruits[:count], self.first_shares)


@dataclass(frozen=True, eq=False)
class Strains:
    hatchery: Hatchery
    powers: dict[str, Power]  # by name, with any wild fish last
    females: float  # the share of spawners

    @property
    def rpi(self) -> Floats:
        """[strain], and then wild fish."""
        known = {WILD: 0.0} | {name: power.value for name, power in self.powers.items()}
        return np.array([known[name] for name in (*self.hatchery.strains, WILD)])


def shared_out(spec: Spec, table: Table) -> Hatchery:
    """The model's stocked recruits, split as the table's fish of the same year class are."""
    recruits, ages = read_inputs(spec).recruits, np.array(spec.ages)
    years = range(recruits.years[0], spec.years.stop)
    shares, borrowed = nearest_shares(table, recruits.years - ages[0])
    if borrowed.all():
        raise InputError(
            f"{table.source} has no fish of the year classes of {spec.name}, {years[0] - ages[0]} "
            f"to {years[-1] - ages[0]}. Check its year classes."
        )
    first_shares = nearest_shares(table, years[0] - ages)[0]
    return Hatchery(strain_names(table), years, recruits.stocked[:, None] * shares, first_shares.T)


def own_strains(spec: Spec) -> Strains | None:
    """Those of the model's [esbi] section, if it has stocked fish and a table of their strains."""
    settings = spec.settings
    if not (settings.recruitment.stocked and settings.esbi and settings.esbi.stocking):
        return None
    hatchery = shared_out(spec, spec.tables["esbi.stocking"])
    powers = model_powers(settings.esbi, hatchery.strains, settings.recruitment.wild is not None)
    return Strains(hatchery, powers, settings.esbi.females or settings.biology.female_fraction)


def driving_strains(spec: Spec) -> Strains | None:
    """Only where recruits follow the ESBI, since a limit otherwise needs nothing of strains."""
    wild = spec.settings.recruitment.wild
    return own_strains(spec) if wild and wild.spawners == "esbi" else None


def fitted_powers(fit: Fit, powers: dict[str, Power]) -> dict[str, Power]:
    """With the estimates of those that were parameters."""
    estimates = fit.parameters["estimate"] if any(x.parameter for x in powers.values()) else {}
    return {
        name: replace(power, value=float(estimates[power.setting]), origin="estimated in the fit")
        if power.setting in estimates
        else power
        for name, power in powers.items()
    }


def remark_on_shares(fit: Fit, table: Table, remarks: Remarks) -> None:
    """Say what splitting a fit's stocked fish by this table assumes."""
    ages, years = np.array(fit.spec.ages), np.array(fit.labels["recruit_year"])
    classes = (years - ages[0])[fit.array("stocked") > 0]
    if years[0] == fit.spec.years[0]:
        classes = np.append(classes, (years[0] - ages)[fit.array("N_stocked")[0] > 0])
    southern = Table.from_frame(read_labelled(lake_michigan_table(SOUTHERN), index="year_class"))
    if np.array_equal(table.values, southern.at(table.rows)):
        remarks.warn(
            "strain_mix_assumed",
            f"{fit.spec.name} is assumed to have received the mix of strains stocked from boats "
            "in all of southern Lake Michigan.",
            setting="esbi.stocking",
        )
    if lacking := classes[nearest_shares(table, classes)[1]].tolist():
        remarks.warn(
            "strain_shares_borrowed",
            f"{Path(table.source).name} has no fish of year classes {spans(lacking)}, so each "
            "takes the shares of the nearest year class with fish.",
            setting="esbi.stocking",
            years=lacking,
        )
