"""Fixed selectivity from an age composition (Ebener et al. 2020, Appendix 12)."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from scaa.prep import samples
from scaa.spec.errors import InputError
from scaa.spec.life_history import require_positive
from scaa.spec.options import REFERENCE_AGE


def selectivity_from_composition(
    composition: pd.DataFrame,
    *,
    total_mortality: float,
    ages: Iterable[int] | None = None,
    reference_age: int | None = None,
) -> pd.DataFrame:
    """Estimate selectivity as the mean proportion at age over the survival to that age.

    Args:
        composition: The catch, year x age, in proportions or numbers. Years weigh equally, and the
            last age is a plus group.
        total_mortality: Z, as from a catch curve.
        ages: The ages wanted. Those below the composition's get zero, and those above it the value
            of its plus group. By default its own ages.
        reference_age: The age that is scaled to one. By default the most selected.

    Returns:
        The column `selectivity`, by age.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({3: [20], 4: [30], 5: [50]}, index=[2001])
        >>> found = scaa.prep.selectivity_from_composition(made_up, total_mortality=0.5)
        >>> found["selectivity"].round(2).tolist()
        [0.37, 0.92, 1.0]
    """
    require_positive("Total mortality Z", total_mortality)
    table = samples.age_matrix(composition.drop(columns="n", errors="ignore"), "age composition")
    table = table.dropna(how="all")
    if not (np.isfinite(table) & (table >= 0)).all(axis=None):
        raise InputError("The age composition has a blank or negative cell. Use 0 for no fish.")
    table = table[table.any(axis=1)]
    if table.empty:
        raise InputError("The age composition has no fish.")
    sampled = table.columns
    wanted = sampled if ages is None else samples.consecutive(ages, "age")
    proportion = table.div(table.sum(axis=1), axis=0).mean()
    survival = pd.Series(np.exp(-total_mortality * (sampled - sampled[0])), index=sampled)
    survival.iloc[-1] /= -np.expm1(-total_mortality)
    last = min(wanted[-1], sampled[-1])
    grouped = np.minimum(sampled, last)
    proportion, survival = proportion.groupby(grouped).sum(), survival.groupby(grouped).sum()
    ratio = (proportion / survival).reindex(np.minimum(wanted, last), fill_value=0.0)
    ratio = ratio.set_axis(wanted)
    samples.warn_of_any(
        "extrapolated",
        "The composition does not cover ages {}: younger ages get zero selectivity, and older ages "
        "that of its last age.",
        ages=wanted.difference(sampled),
    )
    selectivity = _scaled(ratio, reference_age)
    peak = min(selectivity.idxmax(), last)
    if proportion[peak] < 0.02:
        samples.warn(
            "poor_curve",
            f"Selectivity peaks at age {peak}, which is only {proportion[peak]:.1%} of the catch.",
            "The peak may be noise, or Z may be too high.",
            ages=[peak],
        )
    return selectivity.to_frame("selectivity")


def blend_selectivity(
    first: pd.Series, second: pd.Series, *, weight: float, reference_age: int | None = None
) -> pd.DataFrame:
    """Take the weighted mean of two gears' selectivities.

    Args:
        first: One gear's selectivity, indexed by age.
        second: The other's, with a value for each age of `first`.
        weight: The first gear's share of the two gears' kill.
        reference_age: The age that is scaled to one. By default the most selected.

    Returns:
        The column `selectivity`, by age.

    Example:
        >>> import pandas as pd
        >>> made_up, other = pd.Series({3: 0.25, 4: 1.0}), pd.Series({3: 0.75, 4: 1.0})
        >>> scaa.prep.blend_selectivity(made_up, other, weight=0.5)["selectivity"].tolist()
        [0.5, 1.0]
    """
    samples.require_proportion("The weight of the first selectivity", weight)
    second = second.reindex(first.index)
    missing = first.index[~((first >= 0) & (second >= 0))]
    if len(missing):
        raise InputError(f"Both selectivities need a value for ages {samples.runs(missing)}.")
    return _scaled(weight * first + (1 - weight) * second, reference_age).to_frame("selectivity")


def _scaled(values: pd.Series, reference_age: int | None) -> pd.Series:
    REFERENCE_AGE.check(reference_age)
    reference = values.idxmax() if reference_age is None else reference_age
    if not values.get(reference, 0) > 0:
        raise InputError(
            f"No fish of age {reference} were caught, so selectivity cannot be scaled to it. "
            "Choose another reference age or range of ages."
        )
    return (values / values[reference]).rename_axis("age")
