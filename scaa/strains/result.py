"""An ESBI, as tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scaa.io.folder import results_folder, write_csv, write_json
from scaa.spec.table import Floats
from scaa.strains.intervals import limits

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False, repr=False)
class EsbiResult:
    """The result of `scaa.esbi`. docs/esbi.md describes each table."""

    table: pd.DataFrame  # by year and strain
    totals: pd.DataFrame  # by year
    stock_recruit: pd.DataFrame | None
    stock_recruit_data: pd.DataFrame | None
    summary: dict[str, Any]

    @property
    def converged(self) -> bool:
        """False if the source is a fit that did not converge."""
        return self.summary["converged"]

    @property
    def warnings(self) -> list[str]:
        return list(self.summary["warnings"])

    def save(self, folder: str | Path) -> None:
        """Write the tables and summary.json, whole or not at all."""
        tables = {
            "esbi": self.table,
            "esbi_totals": self.totals,
            "stock_recruit": self.stock_recruit,
            "stock_recruit_data": self.stock_recruit_data,
        }
        with results_folder(folder, "esbi") as staging:
            write_json(self.summary, staging / "summary.json")
            for name, table in tables.items():
                if table is not None:
                    write_csv(table, staging / f"{name}.csv")

    def __repr__(self) -> str:
        years = self.totals["year"]
        return (
            f"<ESBI of {self.summary['name']}: {years.iloc[0]}-{years.iloc[-1]}, "
            f"{'' if self.converged else 'NOT CONVERGED, '}{len(self.warnings)} warnings>"
        )


@dataclass(frozen=True, eq=False)
class Estimate:
    """A quantity by [year, strain], and its draws [draw, year, strain] if it has any."""

    value: Floats
    draws: Floats | None

    def total(self) -> "Estimate":
        draws = None if self.draws is None else self.draws.sum(axis=2, keepdims=True)
        return Estimate(self.value.sum(axis=1, keepdims=True), draws)


def tabulate(
    periods: pd.Series, powers: dict[str, float], biomass: Estimate, index: Estimate
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables by strain and in total. `periods` is indexed by year."""

    def frame(biomass: Estimate, index: Estimate, power: Floats) -> pd.DataFrame:
        lower, upper = limits(index.draws, index.value)
        biomass_lower, biomass_upper = limits(biomass.draws, biomass.value)
        columns = {
            "year": periods.index.to_numpy()[:, None],
            "spawning_biomass": biomass.value,
            "esbi": index.value,
            "lower": lower,
            "upper": upper,
            "spawning_biomass_lower": biomass_lower,
            "spawning_biomass_upper": biomass_upper,
            "rpi": power,
            "period": periods.to_numpy()[:, None],
        }
        shape = index.value.shape
        return pd.DataFrame(
            {name: np.broadcast_to(values, shape).flatten() for name, values in columns.items()}
        )

    table = frame(biomass, index, np.array(list(powers.values())))
    table.insert(1, "strain", list(powers) * len(periods))
    biomass, index = biomass.total(), index.total()
    mean_power = index.value / np.where(biomass.value > 0, biomass.value, np.nan)
    return table, frame(biomass, index, mean_power)
