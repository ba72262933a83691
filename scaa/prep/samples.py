"""Checks and warnings that every step shares."""

import warnings
from collections.abc import Collection, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from scaa.inputs.aligning import spans
from scaa.spec.errors import InputError, suggest
from scaa.spec.findings.record import Finding, finding
from scaa.spec.limits import MAX_FISH, MAX_YEARS
from scaa.spec.names import first_spellings
from scaa.spec.options import LATEST_YEAR, OLDEST_AGE

FEW_FISH = 30
# Chance puts one normal value in 1.7 million beyond this; a mistyped digit goes much further.
OUTLIER_SD = 5.0
_OLDEST = 150  # years; a lake sturgeon
_AGES = {"age", "true_age", "read_age"}
_WHOLE = {"year", "year_class", "true_age", "read_age", "wounds"}


class PrepWarning(UserWarning):
    """A table was made, but something about it must be known before it is used.

    Attributes:
        finding: The same warning as a record.

    Example:
        >>> import warnings
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"age": [3, 4, 5, 6], "count": [20, 10, 5, 2]})
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", scaa.prep.PrepWarning)
        ...     curve = scaa.prep.catch_curve(made_up, first_age=3)
        >>> caught[0].message.finding.code
        'few_samples'
    """

    finding: Finding


class NotConvergedWarning(PrepWarning):
    """A curve was not fitted to convergence, so its table must not be used.

    Example:
        This makes a script stop at such a curve, until the end of the block.

        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", scaa.prep.NotConvergedWarning)
    """


class SmallFishWarning(PrepWarning):
    """Lengths are small enough to be in another unit than millimetres."""


def warn(
    code: str, headline: str, detail: str = "", *, kind: type = PrepWarning, **about: Any
) -> None:
    """A step returns a bare table, so it gives its findings as Python warnings.

    about: the `years` and `ages` that the finding concerns.
    """
    _issue(kind, finding(code, headline, detail, **about))


def warn_of_any(code: str, headline: str, detail: str = "", **about: Any) -> None:
    """Warn of some `years` or `ages`, if there are any. They replace the {} of `headline`."""
    (labels,) = about.values()
    if len(labels):
        _issue(PrepWarning, finding(code, headline.replace("{}", runs(labels), 1), detail, **about))


def _issue(kind: type, found: Finding) -> None:
    warning = kind(found.message)
    warning.finding = found
    warnings.warn(warning, stacklevel=4)


warn_not_converged = partial(warn, "curve_not_converged", kind=NotConvergedWarning)


def _first_ten(items: Collection[object]) -> str:
    more = f" and {len(items) - 10:,} more" * (len(items) > 10)
    return ", ".join(map(str, islice(items, 10))) + more


def runs(values: Iterable[int]) -> str:
    """Whole numbers as runs: '1986-1988, 1990'."""
    return spans(map(int, values))


def consecutive(values: Iterable[int], name: str) -> pd.Index:
    """The years or ages of a model table, as an index called `name`."""
    listed = list(islice(values, MAX_YEARS + 1))
    highest = LATEST_YEAR if name == "year" else OLDEST_AGE
    if len(listed) > MAX_YEARS or any(
        isinstance(v, int | np.integer) and v > highest for v in listed
    ):
        most = f", and number at most {MAX_YEARS:,}" * (name == "year")
        raise InputError(f"The {name}s may go up to {highest}{most}.")
    index = pd.Index(listed, name=name)
    whole = len(index) and pd.api.types.is_integer_dtype(index)
    if not (whole and index[0] >= 0 and (np.diff(index) == 1).all()):
        raise InputError(f"The {name}s must be whole numbers that rise by one, without gaps.")
    return index


def require_proportion(name: str, value: float, *, zero: bool = True) -> None:
    if not (0 <= value <= 1 and (zero or value > 0)):
        limits = "from 0 to 1" if zero else "above 0 and at most 1"
        raise InputError(f"{name} is a proportion {limits}, not {value:g}.")


def columns(
    table: pd.DataFrame,
    numbers: Sequence[str] = (),
    *,
    labels: Sequence[str] = (),
    positive: Sequence[str] = (),
    whole: Sequence[str] = (),
    name: str = "table",
) -> pd.DataFrame:
    """The named columns, with numbers zero or more. Blanks stay, as NaN.

    The index is for messages: the rows of the file if it is called `row`, else 1, 2, ...
    """
    numbered = table.index.name == "row" and table.index.is_unique
    rows = table.index if numbered else pd.RangeIndex(1, len(table) + 1)
    if table.index.name is not None and table.index.name not in table.columns:
        table = table.reset_index()
    for column in (*numbers, *labels):
        if column not in table.columns:
            raise InputError(
                f"The {name} has no column '{column}'. {suggest(column, map(str, table.columns))}"
            )
    if table.empty:
        raise InputError(f"The {name} has no rows.")
    table = table[list(dict.fromkeys([*numbers, *labels]))].set_axis(rows)
    table.attrs = {}  # pandas would copy the reader's row numbers at every step
    for column in numbers:
        values = pd.to_numeric(table[column], errors="coerce").astype(float)
        good = np.isfinite(values) & (values > 0 if column in positive else values >= 0)
        is_whole = column in _WHOLE or column in whole
        if is_whole:
            good &= values % 1 == 0
        bad = table[column][table[column].notna() & ~good]
        if len(bad):
            least = "above zero" if column in positive else "of 0 or more"
            raise InputError(
                f"Row {bad.index[0]} of the {name} has {column} {bad.iloc[0]}. It must be "
                f"a {'whole ' * is_whole}number {least}, or blank if it is not known."
            )
        codes = values[(values == 99) | (values > _OLDEST)]
        if column in _AGES and len(codes):
            raise InputError(
                f"Row {codes.index[0]} of the {name} has {column} {codes.iloc[0]:g}, which looks "
                "like a code or a typing mistake. Leave an unknown age blank."
            )
        table[column] = values
    for column in labels:
        table[column] = table[column].map(_label).astype(object)
    return table


def _label(value: object) -> str | None:
    """One spelling for 5, 5.0 and ' 5', which pandas would otherwise keep apart."""
    if pd.isna(value):
        return None
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value).strip() or None


def complete(table: pd.DataFrame, needed: Sequence[str] | None = None) -> pd.DataFrame:
    """The rows with nothing blank in `needed`, saying how many were left out."""
    needed = list(table.columns if needed is None else needed)
    blank = table[needed].isna()
    which = " or ".join(column for column in needed if blank[column].any())
    kept = table[~blank.any(axis=1)]
    if kept.empty:
        raise InputError(f"No row has a value for each of: {', '.join(needed)}.")
    if which:
        warn(
            "samples_left_out",
            f"Left out {len(table) - len(kept)} of {len(table)} rows that have no {which}.",
        )
    return kept.astype({column: int for column in needed if column in _WHOLE})


def no_blanks(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Refuse any blank, in a table where leaving a row out would change a total."""
    blank = np.argwhere(table.isna().to_numpy())
    if len(blank):
        row, column = blank[0]
        raise InputError(
            f"Row {table.index[row]} of the {name} has no {table.columns[column]}. "
            "Fill it in, or remove the row."
        )
    return complete(table)


def each_fish(kept: pd.DataFrame, original: pd.DataFrame) -> pd.DataFrame:
    """One row per fish: the rows of `kept`, repeated by the `count` of `original` if it has one."""
    if "count" not in original.columns:
        return kept
    counts = no_blanks(columns(original, ["count"], whole=["count"]).loc[kept.index], "table")
    if not counts["count"].any():
        raise InputError("Every count is zero, so there are no fish to use.")
    if counts["count"].sum() > MAX_FISH:
        raise InputError(
            f"The counts add up to {counts['count'].sum():,.0f} fish, and the limit is "
            f"{MAX_FISH:,}. Give the numbers of fish sampled."
        )
    return kept.loc[kept.index.repeat(counts["count"].astype(int))]


def one_spelling(labels: pd.Series, name: str) -> pd.Series:
    """Each label as it was first spelled, so that case and spacing make no new ones."""
    first = first_spellings(labels.dropna())
    if twins := [f"'{label}' as '{same}'" for label, same in first.items() if label != same]:
        warn("samples_merged", f"Took the {name} {_first_ten(twins)}.")
    return labels.map(first)


def totals(table: pd.DataFrame, by: str, amount: str, needed: Collection[object]) -> pd.Series:
    """The sum of `amount` for each `by`. A blank matters only in those that are `needed`."""
    name = f"{amount} table"
    idle = table[amount].isna() & ~table[by].isin(needed)
    if idle.any() and not idle.all():
        warn(
            "samples_left_out",
            f"Left out {idle.sum()} rows of the {name} that have no {amount} and gave no fish.",
        )
        table = table[~idle]
    return no_blanks(table, name).groupby(by, sort=False)[amount].sum()


def age_matrix(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A year x age table of floats with whole-number labels; a last age '20+' becomes 20."""
    if "year" in table.columns:
        table = table.set_index("year")
    try:
        ages = [int(str(age).removesuffix("+")) for age in table.columns]
        matrix = table.astype(float).set_axis(pd.Index(table.index, name="year").astype(int))
    except (TypeError, ValueError):
        raise InputError(
            f"The {name} must hold numbers, with a row for each year and a column for each age."
        ) from None
    return matrix.set_axis(consecutive(ages, "age"), axis=1).sort_index()


def length_matrix(table: pd.DataFrame) -> pd.DataFrame:
    """Length at age (mm), with every year and age."""
    lengths = age_matrix(table, "length-at-age table")
    consecutive(lengths.index, "year")
    if not (np.isfinite(lengths) & (lengths > 0)).all(axis=None):
        raise InputError("The length-at-age table needs a length above zero in every cell.")
    warn_of_units(lengths.to_numpy(), "length-at-age table")
    return lengths


def small_lengths(lengths: np.ndarray | pd.Series, name: str) -> str | None:
    """A message if the lengths are small: either the fish are, or the unit is not millimetres."""
    # A percentile, so that one mistyped length does not pass a table of centimetres.
    large = np.percentile(lengths, 98)
    if large >= 130:
        return None
    return (
        f"Lengths in the {name} reach only about {large:.0f} mm. If they are centimetres or "
        "inches, give them in millimetres."
    )


def warn_of_units(lengths: np.ndarray | pd.Series, name: str) -> None:
    if doubt := small_lengths(lengths, name):
        warn("doubtful_units", doubt, kind=SmallFishWarning)


def warn_of_outliers(deviations: pd.Series, what: str) -> None:
    """Name the rows whose standardised `deviations` suggest a typing mistake."""
    rows = deviations.index[deviations.abs() > OUTLIER_SD].unique()
    if len(rows):
        warn(
            "sample_outliers",
            f"The {what} in {len(rows)} of the rows is over {OUTLIER_SD:g} SD from the curve "
            f"(row {_first_ten(rows)}).",
            "They were kept; check them.",
        )
