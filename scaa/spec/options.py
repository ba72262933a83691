"""The options that a command shares with its Python function: each default and limit, once.

Nothing heavy is imported, since `scaa --help` reads this. Limits are far above real use.
"""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from scaa.spec.errors import InputError
from scaa.spec.limits import MAX_AGES, MAX_RUNS, MAX_YEARS

Value = TypeVar("Value")


@dataclass(frozen=True)
class Option(Generic[Value]):
    name: str  # of the Python argument; the flag has hyphens
    default: Value
    help: str


@dataclass(frozen=True)
class Count(Option[Value]):
    """A whole number between limits. It may be None if that is its default."""

    least: int
    most: int

    def check(self, value: Any) -> None:
        if value is None and self.default is None:
            return
        whole = hasattr(value, "__index__") and not isinstance(value, bool)
        if not (whole and self.least <= value <= self.most):
            raise InputError(
                f"{self.name} must be a whole number from {self.least} to {self.most:,}, "
                f"not {value!r:.40}."
            )


SEED = Count("seed", 0, "Seed of the random numbers.", 0, 2**63 - 1)
BATCH_SIZE = Count("batch_size", None, "Fits made at once.", 1, 10_000)

# Studies
WORKERS = Count("workers", 1, "Processes to use on this machine.", 1, 1024)
PEELS = Count("peels", None, "Years to take off, one by one. 5 by default.", 1, MAX_YEARS)
HORIZON = Count("horizon", 1, "Years ahead.", 1, MAX_YEARS)
RUNS = Count("runs", 50, "Random starts.", 1, MAX_RUNS)
JITTER_SD = Option("sd", 0.5, "SD of the starts, mostly in logs.")
POINTS = Count("points", 13, "Values in the range.", 3, 10_000)
REPLICATES = Count("replicates", 100, "Data sets.", 1, MAX_RUNS)
REDRAW = Option(
    "redraw",
    "observations",
    "observations; deviations (a new population too); or all (the priors' centres too).",
)
METHOD = Option("method", "francis", "francis or mcallister-ianelli.")
ITERATIONS = Count("iterations", 20, "Most refits.", 1, 10_000)
COMMON_YEAR = Count("year", None, "The common year. By default the last of both fits.", 0, 9999)
VERIFY = Count("verify", 0, "Refit this many of the largest of each kind.", 0, 1000)

# MCMC
CHAINS = Count("chains", 4, "Number of chains.", 2, 1000)
DRAWS = Count("draws", 1000, "Draws kept from each chain.", 10, 1_000_000)
WARMUP = Count("warmup", 300, "Draws of each chain that only tune it.", 20, 1_000_000)
MAX_THIN = Count(
    "max_thin",
    8,
    "Chains that mix slowly run up to this many times as long, and are thinned.",
    1,
    1024,
)
TARGET_ACCEPTANCE = Option(
    "target_acceptance", 0.9, "Nearer 1 gives fewer divergences and a longer run."
)

# Advice and ESBI
ADVICE_DRAWS = Count("draws", 1000, "Draws for the intervals; 0 gives none.", 0, 20_000)
ESBI_DRAWS = Count("draws", 2000, "Resamples, and the most posterior draws to use.", 100, 20_000)
PROJECT_YEARS = Count(
    "project_years", None, "Years to project past the last. By default 10.", 0, 200
)
RECRUITMENT_LAG = Count(
    "recruitment_lag", None, "Years from spawning to wild recruits at the first age.", 0, MAX_AGES
)

# Preparing tables
OLDEST_AGE, LATEST_YEAR = 500, 9999
MIN_WEIGHED = Count(
    "min_fish", 30, "A year with fewer takes the regression of all years.", 3, 1_000_000
)
MIN_READ = Count("min_fish", 20, "A true age with fewer readings takes a fitted row.", 1, 1_000_000)
FIRST_MATURE_AGE = Count(
    "first_mature_age", 0, "In the year x age table, younger fish are all immature.", 0, OLDEST_AGE
)
FIRST_YEAR_CLASS = Count(
    "first_year_class", None, "Put no unaged fish in an earlier year class.", 0, LATEST_YEAR
)
REFERENCE_AGE = Count(
    "reference_age", None, "The age scaled to 1; by default the most selected.", 0, OLDEST_AGE
)
FIRST_AGE = Count("first_age", None, "By default one past the most abundant.", 0, OLDEST_AGE)
LAST_AGE = Count("last_age", None, "By default the oldest.", 0, OLDEST_AGE)
BIN_WIDTH = Option("bin_width", 10.0, "Width of the length bins (mm).")
LENGTH_CV = Option("cv", 0.15, "The CV of length at age.")
SEASON = Option("season", "spring", "spring: wounds are last year's. fall: they are this year's.")
ATTACK_SURVIVAL = Option(
    "survival", (0.35, 0.45, 0.55), "Chances of surviving an attack at 420, 520 and 640 mm and up."
)
ADDED_CONSTANT = Option("constant", 0.01, "Added to catch rates before logs.")
BLEND_WEIGHT = Option("weight", 0.5, "The weight of the first.")
