"""The statistics behind residuals, for one sample or one series at a time."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import betaln, gammaln, ndtri_exp, xlog1py, xlogy

from scaa.forms.compositions import LOGISTIC_NORMALS
from scaa.model.observations.compositions import SMALLEST_PROPORTION
from scaa.spec.table import Floats


@dataclass(frozen=True, eq=False)
class Sample:
    """One year's age composition, as its likelihood sees it."""

    likelihood: str
    observed: Floats  # [bin], summing to one
    expected: Floats  # [bin], above zero and summing to one
    size: float
    dispersion: float  # Dirichlet-multinomial theta, or this year's logistic-normal SD

    @property
    def effective_size(self) -> float:
        """The multinomial sample size with the same variance; not for the logistic-normal."""
        precision = self._precision
        return self.size if precision is None else (1 + precision) / (1 + precision / self.size)

    @property
    def _precision(self) -> float | None:
        """The sum of the Dirichlet's concentrations."""
        if self.likelihood == "dirichlet_multinomial":
            return self.dispersion * self.size
        return self.dispersion if self.likelihood == "saturating_dirichlet_multinomial" else None

    def pearson(self) -> Floats:
        """[bin]. For the logistic-normal: centred log ratios over their SD, NaN at zeros."""
        if self.likelihood not in LOGISTIC_NORMALS:
            others = np.maximum(1 - self.expected, SMALLEST_PROPORTION)
            variance = self.expected * others / self.effective_size
            return (self.observed - self.expected) / np.sqrt(variance)
        seen, ratios = self._log_ratios()
        residuals = np.full(len(seen), np.nan)
        if self.likelihood == "additive_logistic_normal":
            residuals[np.nonzero(seen)[0][:-1]] = ratios[:-1] - ratios[-1]
        elif len(ratios) > 1:
            residuals[seen] = (ratios - ratios.mean()) / math.sqrt(1 - 1 / len(ratios))
        return residuals

    def one_step_ahead(self, random: np.random.Generator) -> Floats:
        """[bin]: each age given the younger ones (Trijoulet et al. 2023).

        They are independent and standard normal if the model is right. A bin that the younger
        ones settle has none: the last, and any after the sample is used up.
        """
        if self.likelihood == "additive_logistic_normal":
            return self.pearson()
        residuals = np.full(len(self.observed), np.nan)
        if self.likelihood == "logistic_normal":
            seen, ratios = self._log_ratios()
            older = np.arange(len(ratios))[:0:-1]  # bins after this one
            contrasts = ratios[:-1] - _from_here(ratios)[1:] / older
            residuals[np.nonzero(seen)[0][:-1]] = contrasts / np.sqrt(1 + 1 / older)
            return residuals
        counts = self.size * self.observed
        left, later = _from_here(counts), _from_here(self.expected)[1:]
        precision = self._precision
        for index, jitter in enumerate(random.uniform(size=len(later))):
            shares = (self.expected[index], later[index])
            residuals[index] = count_residual(counts[index], left[index], shares, jitter, precision)
        return residuals

    def mean_age(self, ages: Floats) -> tuple[float, float, float]:
        """Observed, expected, and the standard error of the observed."""
        expected = float(ages @ self.expected)
        if self.likelihood in LOGISTIC_NORMALS:
            erring = slice(None if self.likelihood == "logistic_normal" else -1)
            variance = self.dispersion**2 * np.sum((self.expected * (ages - expected))[erring] ** 2)
        else:
            variance = np.sum(self.expected * (ages - expected) ** 2) / self.effective_size
        return float(ages @ self.observed), expected, math.sqrt(variance)

    def _log_ratios(self) -> tuple[np.ndarray, Floats]:
        seen = self.observed > 0
        return seen, np.log(self.observed[seen] / self.expected[seen]) / self.dispersion


def expected_proportions(predicted: Floats, added_constant: float) -> Floats:
    """The proportions of which a composition's likelihood is the density, along the last axis."""
    robust = np.maximum(predicted + added_constant, SMALLEST_PROPORTION)
    return robust / robust.sum(axis=-1, keepdims=True)


def _from_here(values: Floats) -> Floats:
    return np.cumsum(values[::-1])[::-1]


def count_residual(
    count: float,
    total: float,
    shares: tuple[float, float],
    jitter: float,
    precision: float | None = None,
) -> float:
    """The randomised quantile residual (Dunn and Smyth 1996) of `count` fish out of `total`.

    The odds are `shares`. With a `precision` the count is beta-binomial, with parameters
    precision x shares. The residual is the normal quantile of P(X + U < count + jitter), for
    uniform U, which has a meaning too for the fractional counts of an effective sample size.
    """
    trials = round(total)
    if trials < 1:
        return math.nan
    k = np.arange(trials + 1)
    log_mass = gammaln(trials + 1) - gammaln(k + 1) - gammaln(trials - k + 1)
    if precision is None:
        chance = min(max(shares[0] / sum(shares), 1e-300), 1 - SMALLEST_PROPORTION)
        log_mass += xlogy(k, chance) + xlog1py(trials - k, -chance)
    else:
        alpha, beta = precision * shares[0], precision * shares[1]
        log_mass += betaln(k + alpha, trials - k + beta) - betaln(alpha, beta)
    share_below = np.clip(count * trials / total + jitter - k, 0, 1)
    with np.errstate(divide="ignore"):
        below = np.logaddexp.reduce(log_mass + np.log(share_below))
        above = np.logaddexp.reduce(log_mass + np.log1p(-share_below))
    # The smaller tail keeps its precision.
    return float(ndtri_exp(below) if below < above else -ndtri_exp(above))


def runs_test(residuals: Floats) -> tuple[int, float]:
    """The runs of one sign, and the exact chance of so few in a random order (Wald-Wolfowitz)."""
    positive = residuals[residuals != 0] > 0
    total, ups = len(positive), int(positive.sum())
    runs = int(total > 0) + int((positive[1:] != positive[:-1]).sum())
    if total < 3:
        return runs, math.nan
    if runs == 1:
        # There is only one order, so the chance is that of so many tosses falling alike.
        return runs, 0.5 ** (total - 1)

    def orders(up_runs: int, down_runs: int) -> int:
        return math.comb(ups - 1, up_runs - 1) * math.comb(total - ups - 1, down_runs - 1)

    halves = [(number // 2, number - number // 2) for number in range(2, runs + 1)]
    as_few = sum(orders(few, many) + orders(many, few) for few, many in halves)
    return runs, as_few / math.comb(total, ups)
