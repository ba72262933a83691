"""The sampling error that a model's tables carry."""

from collections.abc import Iterator

import numpy as np

from scaa.inputs.aligning import spans
from scaa.spec.findings.record import Finding, finding
from scaa.spec.names import label_key, spelt_as
from scaa.spec.spec import Spec
from scaa.spec.table import Floats, Table


def error_factors(spec: Spec) -> dict[str, dict[str, Floats]]:
    """Source -> setting path -> [factor, row, column], on the rows and columns of its table.

    Each factor is an independent change of one SD, in the table's units. Factor k of a source is
    the same one in each of its tables. A table that `error_findings` rejects has none.
    """
    found: dict[str, dict[str, dict[str, Floats]]] = {}
    for path, table in spec.tables.items():
        if table.errors and not _objection(path, table):
            for (source, name), change in table.errors.factors(table.rows, table.columns).items():
                change[np.isnan(table.values)] = 0.0
                # Another case or spacing must not part what is meant to move together.
                own = found.setdefault(spelt_as(source, found), {}).setdefault(path, {})
                own[label_key(name)] = own.get(label_key(name), 0.0) + change
    stacked: dict[str, dict[str, Floats]] = {}
    for source, tables in found.items():
        names = dict.fromkeys(name for factors in tables.values() for name in factors)
        for path, factors in tables.items():
            nothing = np.zeros(spec.tables[path].values.shape)
            changes = np.array([factors.get(name, nothing) for name in names])
            stacked.setdefault(source, {})[path] = changes
    return stacked


def error_findings(spec: Spec) -> Iterator[Finding]:
    for path, table in spec.tables.items():
        if not table.errors or table.nudged:
            continue
        title = f"The sampling error of {table.source} ({path})"
        if objection := _objection(path, table):
            cause, remedy = objection
            headline = f"{title} is not used, as {cause}"
            yield finding("sampling_error_not_used", headline, remedy, setting=path)
            continue
        named, filled = {cell.row for cell in table.errors}, ~np.isnan(table.values)
        rows = [row for row, has in zip(table.rows, filled, strict=True) if has.any()]
        if lacking := [row for row in rows if row not in named]:
            dated = isinstance(lacking[0], int)
            listed = spans(lacking) if dated else ", ".join(lacking)
            yield finding(
                "sampling_error_incomplete",
                f"{title} has nothing for {listed}, which count as exact.",
                "Prepare the table again, or give those rows a change, which may be 0.",
                setting=path,
                years=lacking if dated and ".ageing_error." not in path else (),
            )
        largest = max(abs(cell.change) for cell in table.errors)
        if largest > 2 * np.nanmax(np.abs(table.values), initial=0):
            yield finding(
                "sampling_error_too_large",
                f"{title} has a change of {largest:g}, far above any value of the table.",
                "A change is in the table's units, and not a percentage or a variance.",
                setting=path,
            )


def _objection(path: str, table: Table) -> tuple[str, str] | None:
    """Why its error is not used, and what to do."""
    if path.endswith(("observed", "by_gear")):
        return (
            "the fit allows for the error of observations.",
            "Give it as their sd or sample size.",
        )
    if not table.nudged and (edit := table.errors.edit(table.rows, table.columns, table.values)):
        return (
            f"the table was edited afterwards: {edit}. Intervals take this table as exact.",
            "Prepare it again, or remove its .errors file.",
        )
    return None
