"""An ESBI, as tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scaa.io.results.folder import save_result
from scaa.io.results.summary import Summarised
from scaa.spec.table import Floats
from scaa.strains.biomass import Period


@dataclass(frozen=True, eq=False, repr=False)
class EsbiResult(Summarised):
    """The result of `scaa.esbi`. docs/do/esbi.md describes each table.

    Attributes:
        table: Spawning biomass and the ESBI, by year and strain.
        totals: The same by year, over all strains.
        stock_recruit: The curves of wild recruits against spawners, or None if none were fitted.
        stock_recruit_data: The years that those curves were fitted to, or None.
        summary: The content of summary.json.

    Example:
        >>> result = scaa.esbi("published", project_years=0)
        >>> list(result.totals.columns[:3])
        ['year', 'spawning_biomass', 'esbi']
    """

    table: pd.DataFrame
    totals: pd.DataFrame
    stock_recruit: pd.DataFrame | None
    stock_recruit_data: pd.DataFrame | None
    summary: dict[str, Any]

    def save(self, folder: str | Path) -> None:
        """Write the tables and summary.json, whole or not at all.

        Args:
            folder: A new or empty folder, or that of an earlier ESBI, whose results are replaced.

        Returns:
            Nothing.

        Example:
            >>> import os
            >>> scaa.esbi("published", project_years=0).save("esbi")
            >>> os.path.isfile("esbi/esbi_totals.csv")
            True
        """
        tables = {
            "esbi": self.table,
            "esbi_totals": self.totals,
            "stock_recruit": self.stock_recruit,
            "stock_recruit_data": self.stock_recruit_data,
        }
        save_result(folder, "esbi", self.summary, tables)

    def __repr__(self) -> str:
        years = self.totals["year"]
        return (
            f"<ESBI of {self.summary['name']}: {years.iloc[0]}-{years.iloc[-1]}, "
            f"{'' if self.converged else 'NOT CONVERGED, '}{len(self.warnings)} warnings>"
        )


def tabulate(
    periods: pd.Series,
    powers: dict[str, float],
    power_draws: Floats | None,
    females: float,
    parts: list[Period],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables by strain and in total. `periods` is indexed by year."""
    weights = np.array([list(powers.values())])
    biomass = females * np.vstack([part.biomass.value for part in parts])[:, : len(powers)]
    plain, index = (
        np.column_stack([values, values.sum(axis=1)]) for values in (biomass, biomass * weights)
    )

    def limits(kind: str, weights: Floats) -> Floats:
        # Where there are no wild fish, they have no RPI and no row.
        every = np.pad(weights, ((0, 0), (0, parts[0].biomass.value.shape[1] - len(powers))))
        found = np.hstack([getattr(part, kind).limits(females * every) for part in parts])
        return found[:, :, [*range(len(powers)), -1]]

    lower, upper = limits("for_index", weights if power_draws is None else power_draws)
    plain_lower, plain_upper = limits("biomass", np.ones_like(weights))
    mean_power = index[:, -1] / np.where(plain[:, -1] > 0, plain[:, -1], np.nan)
    columns = {  # each [year, strain], with the total as a last strain
        "year": periods.index.to_numpy()[:, None],
        "strain": np.array([*powers, ""]),
        "spawning_biomass": plain,
        "esbi": index,
        "lower": lower,
        "upper": upper,
        "spawning_biomass_lower": plain_lower,
        "spawning_biomass_upper": plain_upper,
        "rpi": np.column_stack([np.broadcast_to(weights, biomass.shape), mean_power]),
        "period": periods.to_numpy()[:, None],
    }
    full = {name: np.broadcast_to(values, index.shape) for name, values in columns.items()}
    table = pd.DataFrame({name: values[:, :-1].ravel() for name, values in full.items()})
    totals = pd.DataFrame({name: values[:, -1] for name, values in full.items()})
    return table, totals.drop(columns="strain")
