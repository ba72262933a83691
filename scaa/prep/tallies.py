"""Telling a table of counts, whose column is not called `count`, from a table of fish."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from scaa.prep import samples
from scaa.spec.errors import InputError

_COUNT = re.compile(
    r"(total|sum(of)?)?(n|no|nr|num|numbers?|counts?|cnt|freq|frequency|tally|qty|quantity|total|#)?"
    r"(of)?(fish|tags|catch|individuals|recoveries|recaptures|returns|readings|harvest)?"
    r"(caught|aged|measured|sampled|examined|recovered|observed|obs|count|atage|n|total)?"
)
# Columns that sort fish into groups, and those that describe one fish or its capture.
_GROUP = re.compile(r"year|^yr|month|season|sex|area|site|grid|gear|mesh|unit|strain|cohort|age$")
_MEASURE = re.compile(
    r"len|weight|^wt|^[tfs]l|mm$|cm$|kg$|mass|girth|depth|temp|^lat|^lon|date|day|id$|^tag(n|$)|code"
    r"|wound|matur|effort|clip|lift|cwt"
)
_FEWEST_ROWS = 6  # below this, rows of single fish may all differ by chance


def require_fish(table: pd.DataFrame, used: Sequence[str], remedy: str = "") -> None:
    """Stop where the rows are plainly groups of fish, and warn where they may be.

    In a tally, no two rows have the same values in the columns `used` and the other groupings.
    """
    if "count" in table or table.empty:
        return
    if table.index.name in used and table.index.name not in table:
        table = table.reset_index()
    used = [name for name in used if name in table]
    keys = {name: re.sub(r"[^a-z0-9#]", "", str(name).lower()) for name in table}
    others = [name for name in table if name not in used]
    amounts = [name for name in others if _could_count(table[name])]
    named = [name for name in amounts if keys[name] and _COUNT.fullmatch(keys[name])]
    groups = [name for name in others if name not in named and _GROUP.search(keys[name])]
    unnamed = [name for name in amounts if name not in groups and not _MEASURE.search(keys[name])]
    if not (used and (named or unnamed)):
        return
    labels = [n for n in others if n not in amounts and table[n].nunique() <= len(table) / 2]
    once_each = not table.duplicated([*used, *groups, *labels]).any()
    suspect = once_each and len(table) >= _FEWEST_ROWS and _in_classes(table, used)
    if not (named or suspect):
        return
    column = (named or unnamed)[0]
    remedy = remedy or f"name it, as in FILE#{column}, or call it 'count'"
    years = [name for name in groups if keys[name] in ("year", "yr")]
    plain = "length" not in used and not table.duplicated([*used, *years]).any()
    if once_each and (named or plain):
        raise InputError(
            f"The table has no column 'count', but its rows look like groups of fish: no two have "
            f"the same {' and '.join(map(str, [*used, *groups]))}. If '{column}' has their "
            f"numbers, {remedy}. If each row is one fish, add a column 'count' of ones."
        )
    samples.warn(
        "rows_taken_as_fish",
        f"Each row was taken as one fish. If the column '{column}' has numbers of fish, {remedy}.",
    )


def _could_count(column: pd.Series) -> bool:
    """Numbers of zero or more that are neither all one nor serial numbers."""
    values = pd.to_numeric(column, errors="coerce").dropna().astype(float)
    if len(values) <= column.notna().sum() / 2 or (values < 0).any() or (values == 1).all():
        return False
    if len(values) < _FEWEST_ROWS:
        return not (values.diff().dropna() == 1).all()
    dense = values.is_unique and np.ptp(values.to_numpy()) < 1.5 * len(values)
    return not (dense or (values.diff() == 1).mean() > 0.6)


def _in_classes(table: pd.DataFrame, used: Sequence[str]) -> bool:
    """Whether any lengths are those of bins: measured ones differ by a millimetre or two."""
    if "length" not in used:
        return True
    lengths = np.unique(pd.to_numeric(table["length"], errors="coerce").dropna())
    steps = np.diff(lengths)
    return len(steps) > 0 and steps.min() >= 5 and np.allclose(steps / steps.min() % 1, 0)
