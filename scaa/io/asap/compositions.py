"""ASAP's numbers at age as proportions, and what becomes of the negative ones."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from scaa.inputs.aligning import spans
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats

NEGLIGIBLE_SHARE = 0.001
_IF_MISSING = "If they stand for missing data, set the sample size of those years to 0."


@dataclass(frozen=True)
class Composition:
    source: str
    path: str
    years: tuple[int, ...]
    first_age: int
    remarks: Remarks

    def proportions(self, at_age: Floats, sampled: Any, sizes: Floats) -> Floats:
        """[year, age], NaN in the years that are not fitted."""
        used, total = sampled & (sizes > 0), at_age.sum(axis=1)
        is_mixed = (sizes > 0) & (at_age < 0).any(axis=1) & (at_age > 0).any(axis=1)
        if years := self._years(is_mixed & ~sampled & (total <= 0)):
            self._warn(
                f"is left out in {spans(years)}, as in ASAP: negative values there outweigh the "
                "others.",
                "Write 0 where no fish were seen.",
                years=years,
            )
        bad = (used & is_mixed & (total < 0)) | (sampled & (sizes < 0))
        if used.any() and (years := self._years(bad)):
            raise InputError(
                f"{self.source}: {self.path} has a negative sample size, or negative values that "
                f"outweigh the others, in {spans(years)}. Set them, or that year's sample size, "
                "to 0."
            )
        if (used & is_mixed).any():
            at_age = self._as_none_seen(at_age, used & is_mixed)
        if years := self._years(used & (at_age < 0).any(axis=1)):
            self._warn(
                f"holds negative values in {spans(years)}.",
                f"As in ASAP, they are scaled to sum to one and fitted. {_IF_MISSING}",
                years=years,
            )
        proportions = np.full(at_age.shape, np.nan)
        proportions[used] = at_age[used] / at_age[used].sum(axis=1, keepdims=True)
        return proportions

    def _as_none_seen(self, at_age: Floats, rows: Any) -> Floats:
        coded = rows[:, None] & (at_age < 0)
        counts = np.where(coded, 0.0, at_age)
        share = ((counts - at_age)[rows].sum(axis=1) / counts[rows].sum(axis=1)).max()
        years, ages = (
            self._years(rows),
            (np.nonzero(coded.any(axis=0))[0] + self.first_age).tolist(),
        )
        is_slight = share < NEGLIGIBLE_SHARE
        size = (
            f"which are under {NEGLIGIBLE_SHARE:.1%} of a year's fish, and so nearly 0 too"
            if is_slight
            else f"of up to {share:.1%} of a year's fish, so its result differs"
        )
        self._warn(
            f"holds negative values at age {spans(ages)} in {spans(years)}, which are read as no "
            "fish.",
            f"ASAP fits them as negative proportions, {size}. {_IF_MISSING}",
            years=years,
            ages=ages,
            severity="minor" if is_slight else None,
        )
        return counts

    def _years(self, mask: Any) -> list[int]:
        return np.array(self.years)[mask].tolist()

    def _warn(self, predicate: str, detail: str, **fields: Any) -> None:
        headline, setting = f"{self.path} {predicate}", f"{self.path}.observed"
        self.remarks.warn("asap_negative_at_age", headline, detail, setting=setting, **fields)
