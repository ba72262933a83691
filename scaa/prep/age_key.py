"""Age compositions from aged and measured fish, through age-length keys."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from scaa.prep import samples
from scaa.prep.tallies import require_fish
from scaa.spec.errors import InputError
from scaa.spec.life_history import require_positive
from scaa.spec.options import BIN_WIDTH, FIRST_YEAR_CLASS


class AgeComposition(NamedTuple):
    proportions: pd.DataFrame  # year x age
    sample_sizes: pd.DataFrame  # by year: aged, measured
    key: pd.DataFrame  # lower edge of the length bin x age, over all years


def age_composition(
    fish: pd.DataFrame,
    *,
    ages: Iterable[int],
    key_fish: pd.DataFrame | None = None,
    pooled: bool = False,
    bin_width: float = BIN_WIDTH.default,
    first_year_class: int | None = None,
) -> AgeComposition:
    """Estimate proportions at age by year, through age-length keys.

    Aged fish keep their age. The others are shared over ages like the aged fish of their length bin
    and year.

    Args:
        fish: A row for each fish: `year`, `length` (mm) and for some an `age`. With a `count`, a
            row stands for that many fish.
        ages: The ages wanted. The last is a plus group, and younger fish are left out.
        key_fish: Aged fish from which to make the keys, in place of those of `fish`.
        pooled: Whether to use one key for all years.
        bin_width: The width of the length bins, in mm.
        first_year_class: No unaged fish is put in an earlier year class.

    Returns:
        `proportions` (year x age), `sample_sizes` (aged and measured, by year), and the `key` of
        all years (length bin x age).

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"year": 2001, "length": [300, 400, 400], "age": [2, 3, None]})
        >>> made_up["count"] = [25, 25, 50]
        >>> scaa.prep.age_composition(made_up, ages=[2, 3]).proportions.loc[2001].tolist()
        [0.25, 0.75]
    """
    FIRST_YEAR_CLASS.check(first_year_class)
    age_index = samples.consecutive(ages, "age")
    require_positive("The bin width", bin_width)
    if "age" not in fish and key_fish is not None:
        fish = fish.assign(age=np.nan)
    sample = _binned(fish, bin_width, dated=True, name="table")
    source = sample if key_fish is None else _binned(key_fish, bin_width, not pooled, "key table")
    source = source.dropna(subset=["age", "bin"])
    if source.empty and sample["age"].isna().any():
        raise InputError("No fish has both an age and a length, so there is nothing to make a key.")
    every_age = pd.RangeIndex(int(max(age_index[-1], *sample["age"].dropna(), *source["age"])) + 1)
    overall = _counts(source, every_age)

    numbers, borrowed = {}, {}
    for year, group in sample.groupby("year"):
        own = overall if pooled else _counts(source[source["year"] == year], every_age)
        possible = every_age <= (np.inf if first_year_class is None else year - first_year_class)
        unaged = group["bin"][group["age"].isna()].value_counts()
        shared, borrowed[year] = _share_out(unaged, own * possible, overall * possible, year)
        numbers[year] = shared + np.bincount(group["age"].dropna().astype(int), None, len(shared))
    at_age = pd.DataFrame.from_dict(numbers, orient="index").rename_axis("year")
    _warn_of_borrowing(pd.DataFrame.from_dict(borrowed, orient="index"), at_age.sum(axis=1))

    kept = _plus_group(at_age, age_index)
    young = at_age.iloc[:, : age_index[0]].to_numpy().sum()
    if young > 0:
        samples.warn(
            "samples_left_out", f"Left out {young:.1f} fish younger than age {age_index[0]}."
        )
    measured = kept.sum(axis=1)
    if not measured.any():
        raise InputError(f"No fish is age {age_index[0]} or older. Check the range of ages.")
    aged = (sample["age"] >= age_index[0]).groupby(sample["year"]).sum()
    sizes = pd.DataFrame({"aged": aged, "measured": measured.round().astype(int)})[measured > 0]
    counted, few = "aged" if key_fish is None else "measured", samples.FEW_FISH
    thin = sizes.index[sizes[counted] < few]
    samples.warn_of_any("few_samples", f"Fewer than {few} fish were {counted} in {{}}.", years=thin)
    if pooled and len(sizes) > 1 and sample["age"].isna().any():
        samples.warn(
            "pooled_key",
            "A key pooled over years smooths away strong and weak year classes.",
            "Give these compositions less weight than the number of fish measured suggests.",
        )
    key = _plus_group(overall.div(overall.sum(axis=1), axis=0), age_index)
    return AgeComposition(
        kept.div(measured, axis=0)[measured > 0],
        sizes,
        key.set_axis(pd.Index(key.index * bin_width, name="length")),
    )


def _binned(fish: pd.DataFrame, width: float, dated: bool, name: str) -> pd.DataFrame:
    if "length" not in fish and "age" in fish and fish["age"].notna().all():
        fish = fish.assign(length=np.nan)
    wanted = ["year"] * dated + ["age", "length"]
    kept = samples.columns(fish, wanted, positive=["length"], whole=["age"], name=name)
    require_fish(fish, wanted)
    if kept["length"].notna().any():
        samples.warn_of_units(kept["length"].dropna(), name)
    kept["age or length"] = kept["age"].fillna(kept["length"])
    kept = samples.each_fish(samples.complete(kept, ["year"] * dated + ["age or length"]), fish)
    # The nudge keeps 20 inches (508 mm) in the bin that starts there when bins are 25.4 wide.
    return kept.assign(bin=np.floor(kept["length"] / width + 1e-9)).reset_index(drop=True)


def _counts(aged: pd.DataFrame, ages: pd.Index) -> pd.DataFrame:
    """Length bin x age."""
    bins, row = np.unique(aged["bin"], return_inverse=True)
    counts = np.zeros((len(bins), len(ages)))
    np.add.at(counts, (row, aged["age"].to_numpy(dtype=int)), 1)
    return pd.DataFrame(counts, index=bins, columns=ages)


def _share_out(
    unaged: pd.Series, own: pd.DataFrame, overall: pd.DataFrame, year: int
) -> tuple[np.ndarray, dict[str, int]]:
    """Numbers at age of the `unaged` fish in each bin, and how many needed another key's row."""
    own, overall = own[own.any(axis=1)], overall[overall.any(axis=1)]
    numbers, borrowed = np.zeros(overall.shape[1]), {"pooled": 0, "nearest": 0}
    for length_bin, count in unaged.items():
        if length_bin in own.index:
            row = own.loc[length_bin]
        elif overall.empty:
            raise InputError(
                f"No age in the key is possible in {year}. Check the first year class."
            )
        else:
            distance = np.abs(overall.index.to_numpy() - length_bin)
            row = overall[distance == distance.min()].sum()
            borrowed["nearest" if distance.min() else "pooled"] += count
        numbers += count * row.to_numpy() / row.sum()
    return numbers, borrowed


def _warn_of_borrowing(borrowed: pd.DataFrame, totals: pd.Series) -> None:
    rules = {
        "pooled": "had no aged fish of their length bin and year, and took the key of all years",
        "nearest": "had no aged fish of their length bin in any year, and took the nearest bin",
    }
    for rule, text in rules.items():
        share = borrowed[rule] / totals
        if share.any():
            samples.warn(
                "borrowed_estimate",
                f"{borrowed[rule].sum()} fish {text} (at most {share.max():.1%} of a year's fish, "
                f"in {share.idxmax()}).",
                "Wider bins would borrow less.",
                years=share.index[share > 0],
            )


def _plus_group(table: pd.DataFrame, ages: pd.Index) -> pd.DataFrame:
    kept = table.reindex(columns=ages)
    kept[ages[-1]] = table.iloc[:, ages[-1] :].sum(axis=1)
    return kept
