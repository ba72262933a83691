"""Future recruits, resampled from the fitted years."""

from dataclasses import dataclass

import numpy as np

from scaa.advice.stock import ratio
from scaa.spec.table import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """A stock-recruit curve of the engine, with its arguments for each draw."""

    name: str
    arguments: Floats  # [argument, draw]

    def _beverton_holt(self) -> tuple[Floats, Floats | float, Floats]:
        """a, b and c of R = a S / (b + c S), which also holds at a steepness of 1."""
        if self.name == "beverton_holt":
            return self.arguments[0], 1.0, self.arguments[1]
        steepness, recruits, spawners = self.arguments
        return 4 * steepness * recruits, (1 - steepness) * spawners, 5 * steepness - 1

    def recruits(self, spawners: Floats) -> Floats:
        if self.name == "ricker":
            alpha, beta = self.arguments
            return alpha * spawners * np.exp(-beta * spawners)
        a, b, c = self._beverton_holt()
        return ratio(a * spawners, b + c * spawners)

    def equilibrium(self, per_recruit: Floats) -> Floats:
        """The recruits that replace themselves, given each one's lifetime spawning output."""
        if self.name == "ricker":
            alpha, beta = self.arguments
            return ratio(np.log(np.maximum(alpha * per_recruit, 1.0)), beta * per_recruit)
        a, b, c = self._beverton_holt()
        return ratio(np.maximum(a * per_recruit - b, 0.0), c * per_recruit)


@dataclass(frozen=True, eq=False)
class Recruitment:
    """The estimate takes the mean of each pool. Every other draw takes one year of its own pool.

    The choice depends only on the seed and the year, so all scenarios meet the same luck.
    """

    wild_pool: Floats  # [draw, year]: recruits, or their ratio to the curve
    survival_pool: Floats  # [draw, year]: recruits per yearling equivalent stocked
    error_pool: Floats  # [draw, year, age]: process error in log survival
    curve: Curve | None
    spawners: Floats  # [draw, lag]: spawning output of the last fitted years, earliest first
    recent_stocking: float
    seed: int

    def _pick(self, pool: Floats, stream: int, step: int) -> Floats:
        generator = np.random.default_rng([self.seed, stream, step])
        picked = pool[np.arange(len(pool)), generator.integers(pool.shape[1], size=len(pool))]
        picked[0] = pool[0].mean(axis=0)
        return picked

    def wild(self, step: int, spawners: Floats) -> Floats:
        """[draw]. Step 0 is the year after the last fitted one."""
        picked = self._pick(self.wild_pool, 1, step)
        return picked * self.curve.recruits(spawners) if self.curve else picked

    def post_stocking(self, step: int) -> Floats:
        return self._pick(self.survival_pool, 2, step)

    def process_error(self, step: int) -> Floats:
        """[draw, age]: multiplies the survival of the year before `step`. The estimate has none."""
        error = self._pick(self.error_pool, 3, step)
        error[0] = 0.0
        return np.exp(error)
