"""A survey index: the year effects of a linear mixed model of log catch rate.

The model has random intercepts, and is fitted by maximum likelihood as nlme and lme4 do.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from scaa.prep import samples
from scaa.spec.errors import InputError
from scaa.spec.options import ADDED_CONSTANT

_CANDIDATES = (
    "year + (1|grid)",
    "year + (1|grid) + (1|year:grid)",
    "year + (1|grid:month)",
    "year + month + (1|grid)",
    "year + month + (1|grid) + (1|grid:month)",
    "year + month + (1|grid) + (1|grid:month) + (1|year:grid:month)",
)

# Variances over the residual variance are searched as ln(ratio + this), which can reach zero.
_OFFSET = 0.01
_BOUNDS = (np.log(_OFFSET), np.log(1e6))


class SurveyIndex(NamedTuple):
    by_year: pd.DataFrame  # log_cpue, se
    models: pd.DataFrame  # by model, best first: aic, delta_aic, log_likelihood, ...
    effects: pd.DataFrame  # the SD of each random effect of the best model, and of the residuals


class _MixedFit(NamedTuple):
    estimate: np.ndarray
    se: np.ndarray
    log_likelihood: float
    parameters: int
    converged: bool
    sd: dict[str, float]


class _Model(NamedTuple):
    fixed: tuple[str, ...]  # besides year
    random: tuple[tuple[str, ...], ...]

    def __str__(self) -> str:
        return " + ".join(["year", *self.fixed, *(f"(1|{':'.join(t)})" for t in self.random)])

    @property
    def factors(self) -> list[str]:
        return [*self.fixed, *(name for term in self.random for name in term if name != "year")]


def model_factors(models: Sequence[str]) -> list[str]:
    """The columns, besides year, that `models` name."""
    return list(dict.fromkeys(name for text in models for name in _parse(text).factors))


def survey_index(
    lifts: pd.DataFrame, *, models: Sequence[str] = (), constant: float = ADDED_CONSTANT.default
) -> SurveyIndex:
    """Estimate the yearly mean of ln(catch / effort + constant), and its standard error.

    Each model is fitted by maximum likelihood, and the one with the lowest AIC is taken. Year
    effects weigh the levels of other fixed factors equally.

    Args:
        lifts: A row for each lift: `year`, `catch`, `effort` and the factors of the models.
        models: The candidates, written as for lme4: "year + month + (1|grid) + (1|grid:month)". By
            default they use `grid`, and `month` if the table has it.
        constant: The number added to catch rates before their logs are taken.

    Returns:
        `by_year` (log_cpue and se), the `models` with the best first, and the SDs of that model's
        random `effects`.

    Example:
        >>> import pandas as pd
        >>> made_up = pd.DataFrame({"year": [2001] * 5 + [2002] * 5, "effort": 1})
        >>> made_up["catch"] = [8, 9, 10, 11, 12, 16, 18, 20, 22, 24]
        >>> index = scaa.prep.survey_index(made_up, models=["year"])
        >>> index.by_year["log_cpue"].round(2).tolist()
        [2.29, 2.99]
    """
    if not (np.isfinite(constant) and constant >= 0):
        raise InputError(f"The constant added to catch rates must be 0 or more, not {constant:g}.")
    if not models and "grid" not in lifts:
        raise InputError(
            "The table has no column 'grid'. Name the sampling locations so, or state a model, "
            "such as 'year + (1|station)', or 'year' for none."
        )
    models = models or [text for text in _CANDIDATES if "month" in lifts or "month" not in text]
    factors = model_factors(models)
    table = samples.columns(lifts, ["year", "catch", "effort"], labels=factors, positive=["effort"])
    table = samples.complete(table)
    for factor in factors:
        table[factor] = samples.one_spelling(table[factor], factor)
    if constant == 0 and not table["catch"].all():
        raise InputError("Some lifts caught nothing, so the constant must be above zero.")
    response = np.log(table["catch"] / table["effort"] + constant).to_numpy()

    fits, refused = {}, []
    for model in map(_parse, models):
        problem = _problem(model, table, response)
        if problem:
            refused.append(f"The model '{model}' cannot be fitted: {problem}.")
        else:
            fits[str(model)] = _fit(model, table, response)
    if not fits:
        raise InputError(f"{refused[0]} State a simpler model.")
    for message in refused:
        samples.warn("model_passed_over", message)
    ranking = _ranking(fits)
    best = fits[ranking.index[0]]
    if not best.converged:
        samples.warn_not_converged("The mixed model did not converge.")
    elif not ranking["converged"].all():
        failed = "; ".join(ranking.index[~ranking["converged"]])
        samples.warn(
            "model_passed_over", f"These models did not converge and were not chosen: {failed}."
        )
    _warn_of_thin_years(table, constant)
    years = pd.Index(np.unique(table["year"]), name="year")
    by_year = pd.DataFrame({"log_cpue": best.estimate, "se": best.se}).iloc[: len(years)]
    return SurveyIndex(
        by_year.set_axis(years), ranking, pd.Series(best.sd).rename_axis("effect").to_frame("sd")
    )


def _parse(text: str) -> _Model:
    fixed, random = [], []
    for term in re.sub(r"(?i)\byear\b", "year", "".join(text.split())).split("+"):
        if match := re.fullmatch(r"\(1\|(\w+(?::\w+)*)\)", term):
            random.append(tuple(match[1].split(":")))
        elif re.fullmatch(r"[^\W\d]\w*", term):
            fixed.append(term)
        else:
            raise InputError(
                f"Cannot read '{term}' in the model '{text}'. Join factors and random intercepts "
                "with +, as in 'year + month + (1|grid) + (1|grid:month)'."
            )
    model = _Model(tuple(name for name in dict.fromkeys(fixed) if name != "year"), tuple(random))
    if {"catch", "effort"} & set(model.factors):
        raise InputError(f"Catch and effort make the response, so they cannot be in '{text}'.")
    return model


def _levels(table: pd.DataFrame, term: Sequence[str]) -> np.ndarray:
    return table.groupby(list(term)).ngroup().to_numpy()


def _design(model: _Model, table: pd.DataFrame) -> np.ndarray:
    """A column for each year, then sum-to-zero contrasts of the other fixed factors."""
    blocks = [_indicators(_levels(table, [name])) for name in ("year", *model.fixed)]
    return np.hstack([blocks[0], *(block[:, :-1] - block[:, -1:] for block in blocks[1:])])


def _problem(model: _Model, table: pd.DataFrame, response: np.ndarray) -> str | None:
    design = _design(model, table)
    if np.linalg.matrix_rank(design) < design.shape[1]:
        return f"the effects of year and {', '.join(model.fixed)} cannot be told apart"
    if np.allclose(design @ np.linalg.lstsq(design, response)[0], response):
        return "the catch rates do not vary within years"
    seen: list[np.ndarray] = []
    for term in model.random:
        levels, name = pd.factorize(_levels(table, term))[0], ":".join(term)
        if levels.max() + 1 == len(table):
            return f"no {name} has more than one lift"
        if np.linalg.matrix_rank(np.hstack([design, _indicators(levels)])) == design.shape[1]:
            return f"{name} does not vary apart from the fixed effects"
        if any(np.array_equal(levels, other) for other in seen):
            return f"{name} groups the lifts just as another term does"
        seen.append(levels)
    return None


def _fit(model: _Model, table: pd.DataFrame, response: np.ndarray) -> _MixedFit:
    design = _design(model, table)
    levels = {":".join(term): _levels(table, term) for term in model.random}
    # Lifts in different groups are independent, which keeps every matrix small.
    shared = [name for name in table if model.random and all(name in t for t in model.random)]
    groups = _levels(table, shared) if shared else np.zeros(len(table), dtype=int)
    return _fit_mixed_model(response, design, levels, groups)


def _ranking(fits: dict[str, _MixedFit]) -> pd.DataFrame:
    table = pd.DataFrame(list(fits.values()), index=pd.Index(list(fits), name="model"))
    table["aic"] = 2 * (table["parameters"] - table["log_likelihood"])
    table = table.sort_values(["converged", "aic"], ascending=[False, True])
    table["delta_aic"] = table["aic"] - table["aic"].iloc[0]
    return table[["aic", "delta_aic", "log_likelihood", "parameters", "converged"]]


def _warn_of_thin_years(table: pd.DataFrame, constant: float) -> None:
    lifts = table.groupby("year").size()
    thin = lifts.index[lifts < 5]
    samples.warn_of_any("few_samples", "Years {} have fewer than 5 lifts.", years=thin)
    empty = (table["catch"] == 0).groupby(table["year"]).mean()
    samples.warn_of_any(
        "index_constant",
        "Over 20% of lifts caught nothing in {}, so the index depends on the constant "
        f"{constant:g} and exaggerates changes in abundance.",
        years=empty.index[empty > 0.2],
    )
    typical = (table["catch"] / table["effort"])[table["catch"] > 0].median()
    if constant > 0.1 * typical:
        samples.warn(
            "index_constant",
            f"The constant {constant:g} is large beside a typical catch rate of {typical:.3g}, "
            "which flattens the index.",
            "Use a smaller constant or a larger unit of effort.",
        )


def _indicators(levels: np.ndarray) -> np.ndarray:
    return (levels[:, None] == np.unique(levels)).astype(float)


def _fit_mixed_model(
    response: np.ndarray, design: np.ndarray, levels: dict[str, np.ndarray], groups: np.ndarray
) -> _MixedFit:
    """`levels` holds each row's level of each random effect; no level spans two `groups`."""
    n, p = design.shape
    data = np.column_stack([design, response])
    squares = data.T @ data
    products = []
    for group in np.unique(groups) if levels else ():
        rows = groups == group
        terms = [_indicators(level[rows]) for level in levels.values()]
        z = np.hstack(terms)
        products.append((z.T @ z, z.T @ data[rows], [term.shape[1] for term in terms]))

    def solve(ratios: np.ndarray) -> tuple[float, np.ndarray, float, np.ndarray]:
        """Deviance, effects, residual variance and X'V^-1 X, by Woodbury's identity."""
        weighted, log_determinant = squares.copy(), 0.0
        for zz, z_data, sizes in products:
            sd = np.repeat(np.sqrt(ratios), sizes)[:, None]
            factor = np.linalg.cholesky(np.eye(len(sd)) + sd * zz * sd.T)
            explained = np.linalg.solve(factor, sd * z_data)
            weighted -= explained.T @ explained
            log_determinant += 2 * np.log(np.diag(factor)).sum()
        effects = np.linalg.solve(weighted[:p, :p], weighted[:p, p])
        variance = (weighted[p, p] - effects @ weighted[:p, p]) / n
        deviance = n * (np.log(2 * np.pi * variance) + 1) + log_determinant
        return deviance, effects, variance, weighted[:p, :p]

    def to_ratios(x: np.ndarray) -> np.ndarray:
        return np.maximum(np.exp(x) - _OFFSET, 0.0)

    ratios, converged = np.zeros(0), True
    if levels:
        best = minimize(
            lambda x: solve(to_ratios(x))[0],
            np.zeros(len(levels)),  # each variance about equal to the residual variance
            method="L-BFGS-B",
            jac="3-point",
            bounds=[_BOUNDS] * len(levels),
            options={"ftol": 1e-12, "gtol": 1e-4},
        )
        at_zero = np.isclose(best.x, _BOUNDS[0]) & (best.jac > 0)
        ratios, converged = to_ratios(best.x), bool(np.all(at_zero | (np.abs(best.jac) < 0.01)))
    deviance, effects, variance, information = solve(ratios)
    # n / (n - p) undoes the low bias of the maximum likelihood variance, as summary.lme does.
    se = np.sqrt(variance * n / (n - p) * np.diag(np.linalg.inv(information)))
    sd = dict(zip([*levels, "residual"], np.sqrt(np.append(ratios, 1) * variance), strict=True))
    return _MixedFit(effects, se, -deviance / 2, p + len(sd), converged, sd)
