"""Which way a table runs: where its years, ages and values are."""

from collections.abc import Collection
from difflib import get_close_matches

from scaa.io.tables import cells
from scaa.io.tables.cells import Cell, name_key, shown
from scaa.io.tables.layout import HEADER, RawTable, counts_rows, filled, listed
from scaa.io.tables.trim import trim

YEAR_INDEXES = ("year", "year_class")
AGE_INDEXES = ("age", "true_age")
AGE_NAMES = ("age", "ages", "age_class", "age_group", "age_years", "age_yr")
READ_AGE_NAMES = ("read_age", "observed_age", "assigned_age", "estimated_age", *AGE_NAMES)
_INDEX_NAMES = {
    "year": ("year", "years", "yr"),
    "year_class": ("year_class", "year_classes", "cohort", "yc"),
    "age": AGE_NAMES,
    "true_age": ("true_age", *AGE_NAMES),
}


def index_names(index: str) -> tuple[str, ...]:
    """The headers that the column `index` may have. Some name both axes, in the corner."""
    names = _INDEX_NAMES.get(index, (index,))
    return (*names, f"{index}/age", f"{index}\\age")


def has_name(row: list[Cell], names: Collection[str]) -> bool:
    keys = {name_key(name) for name in names}
    return len(row) > 1 and any(name_key(cell) in keys for cell in row)


def years_across(row: list[Cell]) -> bool:
    """Whether these filled cells are years, after a label and before any totals."""
    labelled = not cells.is_number(row[0]) and not cells.as_calendar_year(row[0])
    if labelled and (cells.as_age(row[0]) or cells.is_total(row[0])):
        return False
    years = [cells.as_calendar_year(c) for c in row[labelled:] if not cells.is_summary(c)]
    known = sorted(year for year in years if year)
    if not labelled:  # a row of data may hold numbers near 2000, but not a run of them
        return len(known) == len(years) > 1 and known[-1] - known[0] < 2 * len(known)
    return len(known) > len(years) / 2


def ages_across(row: list[Cell]) -> bool:
    """Whether these filled cells are mostly a run of ages, and so not a row of data."""
    ages = sorted(age[0] for cell in row if (age := cells.as_age(cell)))
    return (
        len(ages) > max(1, len(row) / 2)
        and ages == list(range(ages[0], ages[0] + len(ages)))
        and all(cells.as_age(cell) or not cells.is_number(cell) for cell in row)
    )


def with_years_down(table: RawTable, index: str) -> RawTable:
    """The table transposed, if its years run across the top."""
    if index not in YEAR_INDEXES or not years_across(filled(table.header)):
        return table
    others = [name for other in YEAR_INDEXES if other != index for name in index_names(other)]
    if has_name([table.header[0], ""], others):
        raise table.no_column(index)
    if cells.as_calendar_year(table.header[0]):  # there is no column of labels
        if len(table.rows) != 1:
            raise table.no_column(index)
        table.header.insert(0, "")
        table.column_numbers.insert(0, table.column_numbers[0])
        table.rows[0].insert(0, "value")
    trim(table, keys=[], labels=[0], totals=False)  # they become a column like any other
    return table.transpose()


def index_column(table: RawTable, index: str) -> int:
    """The column named `index`, or a first column of years that has no name of its own."""
    column = 0 if table.transposed else table.find(*index_names(index))
    if column is not None:
        return column
    if has_unnamed_years(table, index):
        table.note(f"took the first column as {index}.")
        return 0
    raise table.no_column(index)


def has_unnamed_years(table: RawTable, index: str) -> bool:
    # A pivot table has the name of its columns, or Excel's "Row Labels", in the corner.
    return (
        index in YEAR_INDEXES
        and name_key(table.header[0]) in ("", "age", "rowlabels")
        and _mostly_years([row[0] for row in table.rows])
    )


def _mostly_years(column: list[Cell]) -> bool:
    return sum(cells.as_calendar_year(cell) is not None for cell in column) > len(column) / 2


def other_columns(table: RawTable, taken: Collection[int]) -> list[int]:
    return [j for j, title in enumerate(table.header) if title != "" and j not in taken]


def value_column(table: RawTable, wanted: str | None, taken: Collection[int]) -> int:
    """The column that was asked for, or else the only one left."""
    if wanted is not None:
        column = table.find(wanted)
        if column is None:
            raise table.no_column(wanted, taken)
        if column in taken:
            raise table.error(HEADER, column, "this labels the values. Name another column.")
        return column
    others = other_columns(table, taken)
    if len(others) == 1:
        return others[0]
    if not others:
        raise table.header_error("there is no column of values. Add one, with a header.")
    names = table.names(others)
    raise table.header_error(
        f"the values could be any of {listed(map(shown, names), limit=25)}. Name one after a #, "
        f"as in '{table.grid.name}#{names[0]}'."
    )


def refuse_column(table: RawTable, wanted: str | None) -> None:
    if wanted is not None:
        raise table.header_error(
            f"this table is read whole, so '#{wanted}' cannot pick a column of it. Remove "
            f"'#{wanted}'."
        )


def age_columns(table: RawTable, taken: Collection[int]) -> list[int]:
    """The columns of a wide table that are headed by ages. The rest are set aside."""
    others = other_columns(table, taken)
    columns = [j for j in others if cells.as_age(table.header[j])]
    if not columns:
        raise table.header_error(
            f"no ages were found among {listed(map(shown, table.names()), limit=25)}. Head each "
            "column with its age (3, Age-3 or 20+), or add a column named 'age'."
        )
    extras = [j for j in others if j not in columns]
    for j in extras:
        title = name_key(table.header[j])
        like_an_age = any(map(str.isdigit, title)) or title in ("yoy", "plus", "plusgroup", "+")
        among_ages = columns[0] < j < columns[-1] and any(cells.is_number(r[j]) for r in table.rows)
        if (like_an_age or among_ages) and not cells.is_summary(table.header[j]):
            table.errors.add(
                table.error(
                    HEADER,
                    j,
                    f"{shown(table.header[j])} is not an age. Write one age, as 3, Age-3 or 20+, "
                    "or remove these values from the table.",
                )
            )
    table.set_aside(extras, "not an age")
    return columns


def has_no_years(table: RawTable, index: str) -> bool:
    """Whether a table by age is one schedule for all years."""
    if index != "year" or table.transposed or table.find(*index_names(index)) is not None:
        return False
    if has_unnamed_years(table, index):
        return False
    # Years under another name must not pass for a schedule, even if there is only one.
    for j, title in enumerate(table.header):
        if "year" in name_key(title) and not has_name([title, ""], AGE_NAMES):
            is_age = cells.as_age(title) is not None
            if not is_age and _mostly_years([row[j] for row in table.rows]):
                return False
    return True


def age_column(table: RawTable, index: str, key: int | None) -> int | None:
    """The column of ages in a long table; None in a wide one."""
    for name in READ_AGE_NAMES if index in AGE_INDEXES else AGE_NAMES:
        column = table.find(name)
        if column is None or column == key:
            continue
        # "age, 1, 2, 3" over "weight, 0.1, 0.4, 0.9" names the header itself.
        ages_below = any(cells.as_age(row[column]) for row in table.rows)
        if ages_below or not ages_across(filled(table.header)):
            return column
    return _unnamed_ages(table) if key is None else None


def _unnamed_ages(table: RawTable) -> int | None:
    """The row names of a schedule, unless they may only number the rows."""
    if table.header[0] != "" or any(map(cells.as_age, table.header)) or len(table.rows) < 2:
        return None
    if counts_rows(table.rows):
        raise table.header_error(
            "the first column has no header, and could be ages or only number the rows. Head it "
            "'age' if it is ages, or else add a column of them."
        )
    if not all(cells.as_age(row[0]) for row in table.rows):
        return None
    table.note("took the first column as age.")
    return 0


def names_across(row: list[Cell]) -> bool:
    """Whether these filled cells could head a table whose rows have names too."""
    numbers = [cell for cell in row if cells.is_number(cell)]
    return len(row) > 1 and (not numbers or ages_across(row))  # districts may be numbered


def _holds_names(table: RawTable, column: int) -> bool:
    given = [row[column] for row in table.rows if not cells.is_missing(row[column])]
    return bool(given) and not any(map(cells.is_number, given))


def row_names_column(table: RawTable, index: str) -> int:
    """The column named `index`, or else the first that holds names, or else the first."""
    column = table.find(index)
    if column is not None:
        return column
    given = [row[0] for row in table.rows if not cells.is_missing(row[0])]
    if not all(map(cells.is_number, given)):
        return 0
    names = (j for j in other_columns(table, []) if _holds_names(table, j))
    return next((j for j in names if not _is_remarks(table.header[j])), 0)


def label_column(table: RawTable, key: int, wanted: str | None) -> int | None:
    """The column of names in a long table; None in a wide one."""
    others = other_columns(table, [key])
    if table.transposed or len(others) < 2:
        return None
    names = [j for j in others if _holds_names(table, j) and not _is_remarks(table.header[j])]
    repeats = len({row[key] for row in table.rows}) < len(table.rows)
    if len(names) == 1 and (len(others) == 2 or repeats or wanted):
        return names[0]
    return None


def _is_remarks(title: Cell) -> bool:
    return name_key(title).removesuffix("s") in ("note", "comment", "remark", "source")


def named_columns(table: RawTable, key: int) -> list[int]:
    """The columns of a wide table that hold values. Totals and remarks are set aside."""
    others = other_columns(table, [key])
    totals = [j for j in others if cells.is_total(table.header[j])]
    remarks = [j for j in others if _is_remarks(table.header[j])]
    table.set_aside(totals, "totals")
    table.set_aside(remarks, "remarks")
    columns = [j for j in others if j not in totals and j not in remarks]
    if not columns:
        raise table.header_error("there are no columns of values. Add them, each with its name.")
    return columns


def note_near_misses(table: RawTable, absent: Collection[str], taken: Collection[int]) -> None:
    """Say so where an optional column may be there under a misspelt name."""
    unused = {name_key(table.header[j]): table.header[j] for j in other_columns(table, taken)}
    for name in absent:
        for near in get_close_matches(name_key(name), unused, n=1, cutoff=0.8):
            table.note(f"did not use the column {shown(unused[near])}. Did you mean '{name}'?")
