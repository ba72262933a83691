"""RPI = mean observed / mean expected share of wild recruits (Ebener et al. 2024, eq. 1-3)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scaa.spec.errors import InputError, suggest
from scaa.spec.findings.record import Finding, gravest_first
from scaa.spec.findings.saved import as_summary
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats
from scaa.strains.power.genetics import BASES, GeneticTable, read_genetics, select

COLUMNS = ["study", "strain", "basis", "observed", "expected", "rpi"]
_RARE = 0.05  # an expected share below which the ratio is unstable
_ROUNDING = 0.05  # by which the printed shares of a sample may exceed 1


@dataclass(frozen=True, eq=False)
class GeneticStudy:
    """One study's samples. A sample is one unit in one period."""

    name: str
    strains: list[str]
    unit: np.ndarray  # [sample], counted from 0
    period: np.ndarray  # [sample], counted from 0
    shares: dict[str, Floats]  # "observed" and each basis with data -> [sample, strain]

    @classmethod
    def from_rows(cls, rows: pd.DataFrame) -> "GeneticStudy":
        # Rows of a strain in one sample are its brood stocks, and are summed. A unit that was
        # analysed once on each basis, as by Page et al. (2003), is two samples.
        model_only = rows[BASES["model"]].notna() & rows[BASES["stocking"]].isna()
        stocking_only = rows[BASES["model"]].isna() & rows[BASES["stocking"]].notna()
        second = model_only & stocking_only.groupby([rows["unit"], rows["period"]]).transform("any")
        groups = rows.assign(second=second).groupby(["unit", "period", "second", "strain"])
        columns = {"observed": "observed", **BASES}
        sums = groups[list(columns.values())].sum(min_count=1).unstack("strain")
        return cls(
            rows["study"].iloc[0],
            list(sums["observed"].columns),
            pd.factorize(sums.index.get_level_values("unit"))[0],
            _periods(list(sums.index.get_level_values("period"))),
            {
                name: sums[column].to_numpy(dtype=float)
                for name, column in columns.items()
                if rows[column].notna().any()
            },
        )

    @property
    def n_units(self) -> int:
        return int(self.unit.max()) + 1

    @property
    def bases(self) -> list[str]:
        return [basis for basis in BASES if basis in self.shares]

    def mean(self, name: str, counts: Floats | None = None) -> Floats:
        """[draw, strain]: over units, each taken `counts` [draw, unit] times, then over periods."""
        counts = np.ones((1, self.n_units)) if counts is None else counts
        values = self.shares[name]
        in_period = np.eye(self.period.max() + 1)[self.period].T
        weights = counts[:, None, self.unit] * in_period  # [draw, period, sample]
        with np.errstate(invalid="ignore"):
            means = (weights @ np.nan_to_num(values)) / (weights @ np.isfinite(values))
            return np.nansum(means, axis=1) / np.isfinite(means).sum(axis=1)

    def power(self, basis: str, counts: Floats | None = None) -> Floats:
        """[draw, strain], NaN where nothing was expected."""
        expected = self.mean(basis, counts)
        return self.mean("observed", counts) / np.where(expected > 0, expected, np.nan)

    def cautions(self, basis: str) -> list[Finding]:
        observed, expected = self.shares["observed"], self.shares[basis]
        title, found = f"{self.name}, {basis} basis", Remarks()
        if (np.isfinite(observed) & np.isnan(expected))[:, np.isfinite(expected).any(axis=0)].any():
            found.warn(
                "genetic_samples_differ",
                f"{title}: some samples have no expected share, so the observed and expected "
                "means are not over the same samples.",
            )
        if patchy := np.array(self.strains)[np.isnan(observed).any(axis=0)].tolist():
            found.warn(
                "genetic_samples_differ",
                f"{self.name}: some samples have no row for {', '.join(patchy)}, and are left out "
                "of that strain's means.",
                "Enter zeros where a strain was sought and not found.",
            )
        means = self.mean(basis)[0]
        if rare := [s for s, mean in zip(self.strains, means, strict=True) if 0 < mean < _RARE]:
            found.warn(
                "rpi_of_rare_strain",
                f"{title}: under {_RARE:.0%} of recruits were expected from {', '.join(rare)}, "
                "and an RPI with so small a divisor is unreliable.",
            )
        if (largest := np.nansum([observed, expected], axis=2).max()) > 1 + _ROUNDING:
            found.warn(
                "genetic_shares_exceed_one",
                f"{title}: the shares of one unit and period add up to {largest:.2f}.",
                "Rows of the same strain are summed, so look for repeated rows or a missing "
                "period.",
            )
        return found.findings


def _periods(labels: list[str]) -> np.ndarray:
    """A number for each label. Periods whose years overlap are one period."""
    years = {label: [int(year) for year in re.findall(r"\d{4}", label)] for label in labels}
    numbers, number, end = {}, -1, -1
    for label in sorted(years, key=lambda label: years[label]):
        if not years[label] or min(years[label]) > end:
            number += 1
        numbers[label], end = number, max([end, *years[label]])
    return np.array([numbers[label] for label in labels])


def studies(rows: pd.DataFrame) -> list[GeneticStudy]:
    return [GeneticStudy.from_rows(part) for _, part in rows.groupby("study", sort=False)]


def power_table(rows: pd.DataFrame, basis: str | None = None) -> pd.DataFrame:
    if basis is not None and basis not in BASES:
        raise InputError(f"There is no basis '{basis}'. {suggest(basis, BASES)}")
    records, findings = [], []
    for study in studies(rows):
        for each in study.bases:
            if basis in (None, each):
                observed, expected = study.mean("observed")[0], study.mean(each)[0]
                power = study.power(each)[0]
                records += [
                    (study.name, study.strains[at], each, observed[at], expected[at], power[at])
                    for at in np.flatnonzero(np.isfinite(expected))
                ]
                findings += study.cautions(each)
    table = pd.DataFrame(records, columns=COLUMNS)
    table.attrs |= as_summary(gravest_first(findings))
    return table


def rpi(
    table: GeneticTable = None,
    *,
    study: str | None = None,
    basis: str | None = None,
    region: str | None = None,
    units: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Compute each strain's reproductive power: its observed over its expected share of recruits.

    Args:
        table: Genetic contributions, as a file or a DataFrame. By default the published ones.
        study: Use only this study. The start of its name will do.
        basis: "stocking" or "model", for one kind of expected share. By default both.
        region: Use only the units of this region.
        units: Use only these units.

    Returns:
        A table of study, strain, basis, observed, expected and rpi. The RPI is NaN where the
        expected share is zero. `attrs["warnings"]` lists what may mislead, and `attrs["findings"]`
        has their records as summary.json does.

    Example:
        >>> powers = scaa.rpi(study="Larson 2021", basis="model", region="southern")
        >>> round(float(powers.set_index("strain").at["Seneca Lake", "rpi"]), 2)
        2.54
    """
    rows = read_genetics(table)
    result = power_table(select(rows, study=study, region=region, units=units), basis)
    if result.empty:
        raise InputError(
            f"The rows chosen from {rows.attrs['source']} have no expected shares"
            + (f" on the basis '{basis}'. Use the other basis." if basis else ". Choose others.")
        )
    result.attrs |= {
        key: rows.attrs[key] for key in ("source", "notes", "sha256") if key in rows.attrs
    }
    return result


def rpi_by_region(table: GeneticTable = None, *, basis: str | None = None) -> pd.DataFrame:
    """`rpi` within each region that the table has, with a `region` column."""
    rows = read_genetics(table)
    records = [
        (region, *record)
        for region, part in rows[rows["region"] != ""].groupby("region")
        for record in power_table(part, basis).itertuples(index=False)
    ]
    return pd.DataFrame(records, columns=["region", *COLUMNS])
