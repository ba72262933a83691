"""ASAP's numbers at age as proportions, and what becomes of the negative ones."""

from typing import Any

import numpy as np

from scaa.inputs.aligning import Flags, spans
from scaa.spec.errors import InputError
from scaa.spec.remarks import Remarks
from scaa.spec.table import Floats, Table

NEGLIGIBLE_SHARE = 0.001
_IF_MISSING = "If they stand for missing data, set the sample size of those years to 0."


def proportions(path: str, table: Table, sampled: Flags, sizes: Floats, remarks: Remarks) -> Floats:
    """[year, age], NaN in the years that are not fitted."""

    def years_of(rows: Flags) -> list[int]:
        return np.array(table.rows)[rows].tolist()

    def warn(predicate: str, detail: str, **fields: Any) -> None:
        headline, setting = f"{path} {predicate}", f"{path}.observed"
        remarks.warn("asap_negative_at_age", headline, detail, setting=setting, **fields)

    counts, used = table.values, sampled & (sizes > 0)
    total = counts.sum(axis=1)
    is_mixed = (sizes > 0) & (counts < 0).any(axis=1) & (counts > 0).any(axis=1)
    if years := years_of(is_mixed & ~sampled & (total <= 0)):
        left_out = f"is left out in {spans(years)}, as in ASAP: negative values there outweigh"
        warn(f"{left_out} the others.", "Write 0 where no fish were seen.", years=years)
    bad = (used & is_mixed & (total < 0)) | (sampled & (sizes < 0))
    if used.any() and (years := years_of(bad)):
        raise InputError(
            f"{table.source}: {path} has a negative sample size, or negative values that outweigh "
            f"the others, in {spans(years)}. Set them, or that year's sample size, to 0."
        )
    if years := years_of(rows := used & is_mixed):
        coded = rows[:, None] & (counts < 0)
        counts = np.where(coded, 0.0, counts)
        share = ((counts - table.values)[rows].sum(axis=1) / counts[rows].sum(axis=1)).max()
        ages = np.array(table.columns)[coded.any(axis=0)].tolist()
        size = f"of up to {share:.1%} of a year's fish, so its result differs"
        if share < NEGLIGIBLE_SHARE:
            size = f"which are under {NEGLIGIBLE_SHARE:.1%} of a year's fish, and so nearly 0 too"
        warn(
            f"holds negative values at age {spans(ages)} in {spans(years)}, which are read as no "
            "fish.",
            f"ASAP fits them as negative proportions, {size}. {_IF_MISSING}",
            years=years,
            ages=ages,
            severity="minor" if share < NEGLIGIBLE_SHARE else None,
        )
    if years := years_of(used & (counts < 0).any(axis=1)):
        detail = f"As in ASAP, they are scaled to sum to one and fitted. {_IF_MISSING}"
        warn(f"holds negative values in {spans(years)}.", detail, years=years)
    shares = np.full(counts.shape, np.nan)
    shares[used] = counts[used] / counts[used].sum(axis=1, keepdims=True)
    return shares
