"""Reading back a table that a command wrote."""

from __future__ import annotations

from pathlib import Path

from scaa.io.tables.cells import restore
from scaa.spec.lazy import pd

# Their cells stay text even where a name is a number, or all are blank.
_TEXT_COLUMNS = (
    *("run", "group", "step", "kind", "name", "fleet", "strain", "scenario", "quantity"),
    *("component", "description", "problem", "missing", "includes"),
)


def read_result_table(path: Path) -> pd.DataFrame:
    """With names as their users gave them."""
    texts = dict.fromkeys(_TEXT_COLUMNS, str)
    table = pd.read_csv(
        path, encoding="utf-8-sig", dtype=texts, keep_default_na=False, na_values=[""]
    )
    if table.empty:  # there are no rows from which to tell that a column holds numbers
        table = table.astype({name: float for name in table.columns if name not in texts})
    for column in table.columns[[dtype.kind == "O" for dtype in table.dtypes]]:
        table[column] = table[column].map(lambda x: restore(x) if isinstance(x, str) else x)
    return table.rename(columns=restore)
