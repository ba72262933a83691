"""What every benchmark is given, and what it gives back.

A benchmark is a function `(bench: Bench) -> list[Row]`, listed under its key in `__main__.py`.
A row with a `key` puts its ratio in the file's `ratios`. Without TMB, a benchmark still times scaa
and leaves `reference` as None; `bench.tmb(script, ...)` returns None then, and notes why. Before
it reports a time, a benchmark checks that both sides got the same answer (`require_agreement`).
"""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import scaa
from benchmarks.tmb.model import tmb_model
from benchmarks.tmb.runner import Turn, run_r, why_no_tmb
from scaa.assessment.results.fit import Fit


@dataclass(frozen=True)
class Row:
    """One line of the table. `details` is whatever else belongs in the file, such as every time."""

    measure: str
    ours: float
    reference: float | None = None  # TMB's figure, unless `measure` names another
    unit: str = "s"
    key: str | None = None
    at_least: float | None = None  # a target for reference / ours
    at_most: float | None = None  # a target for ours / reference, or for ours if it stands alone
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def ratio(self) -> float | None:
        if self.reference is None:
            return None
        return self.reference / self.ours if self.at_most is None else self.ours / self.reference

    @property
    def met(self) -> bool | None:
        if self.at_most is not None:
            return (self.ours if self.ratio is None else self.ratio) <= self.at_most
        if self.at_least is None or self.ratio is None:
            return None
        return self.ratio >= self.at_least


@dataclass
class Bench:
    device: str = "cpu"
    repeats: int = 7
    skipped: dict[str, str] = field(default_factory=dict)  # what -> why

    @cached_property
    def base(self) -> Fit:
        """The default fit of WIIM."""
        return converged(scaa.fit(scaa.load("wiim"), device=self.device))

    def has_tmb(self) -> bool:
        if reason := why_no_tmb():
            self.skipped["TMB"] = f"{reason}, so there is no agreement check and no ratio to TMB"
        return reason is None

    def tmb(self, script: Path, turn: Turn | None = None, **given: Any) -> Any:
        """`run_r`, with WIIM as `input$model` and with `input$repeats`. None without TMB."""
        if not self.has_tmb():
            return None
        return run_r(
            script,
            {"model": tmb_model(self.base.spec), "repeats": self.repeats, **given},
            turn=turn,
        )


class NotConverged(RuntimeError):
    """The time of a fit that failed means nothing."""


def converged(fit: Fit) -> Fit:
    if not fit.converged:
        raise NotConverged(f"The fit of {fit.spec.name} failed: {fit.warnings[0]}")
    return fit


def seconds(call: Callable[[], Any]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def timings(call: Callable[[], Any], repeats: int) -> list[float]:
    """The seconds of each of `repeats` calls, after one that is not timed."""
    call()
    return [seconds(call) for _ in range(repeats)]


def quickest(ways: dict[str, list[float]] | None) -> float | None:
    """The least median among the ways in which TMB was run."""
    return min(map(statistics.median, ways.values())) if ways else None
