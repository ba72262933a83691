"""Refits to simulated data: one at a time with standard errors, and in batches without."""

from collections.abc import Callable
from functools import partial
from statistics import median

import numpy as np
import pandas as pd

import scaa
from benchmarks.agreement import Disagreement, require_agreement
from benchmarks.measuring import Bench, NotConverged, Row, converged, seconds
from benchmarks.stocks import simulated_sets
from benchmarks.tmb.model import observations
from benchmarks.tmb.runner import HERE
from scaa.assessment.fitting.batch import fit_batch
from scaa.assessment.results.fit import Fit
from scaa.compiled.cache import find_device
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec

REFITS = 200
TRIAL = 3  # data sets on which each way of running TMB is tried
TURN = 10  # refits by one side before the other takes over
BATCH_SIZES = (8, 64, 1024)
# Wider than for the base fit, as nlminb stops with gradients near 1e-3.
TOLERANCES = {"objective": 1e-4, "ssb": 1e-3, "ssb_se": 1e-2}
MOST_ELSEWHERE = 0.05  # the share of refits in which the two may reach different optima


def refits(bench: Bench, count: int = REFITS) -> list[Row]:
    base = bench.base
    specs = simulated_sets(base, count)
    answers: dict[Spec, list[float]] = {}
    batch_call, objectives = _ready_batch(bench, specs, bench.device, None)
    ours: list[float] = []  # of each turn
    batched: list[float] = []
    batched_in_full: list[float] = []
    in_full = partial(fit_batch, start=base, device=bench.device, standard_errors=True)

    def refit_some(first: int) -> None:
        for spec in specs[first : first + TURN]:
            answers[spec] = _answer(scaa.fit(spec, start=base, device=bench.device))

    def turn(kind: str, first: str | int = 0) -> None:
        if kind == "single":
            ours.append(seconds(partial(refit_some, int(first))))
            batched_in_full.append(seconds(partial(in_full, specs[int(first) :][:TURN])))
        else:
            batched.append(seconds(batch_call))

    sets = [observations(spec) for spec in specs]
    tmb = bench.tmb(HERE / "refits.R", turn, sets=sets, trial=TRIAL, per_turn=TURN)
    if not tmb:
        for first in range(0, count, TURN):
            turn("single", first)
        for _ in range(bench.repeats):
            turn("batch")
    objective = np.array([answer[0] for answer in answers.values()])
    require_agreement(
        {"batched objective": np.abs(objectives - objective).max()}, {"batched objective": 1e-7}
    )
    details = {"scaa": ours, "tmb": tmb}
    if tmb:
        fits = pd.DataFrame(tmb.pop("fits"), dtype=float)
        tmb |= compare_refits(base, answers, fits)
        tmb["median_max_gradient"] = median(fits["max_gradient"])
    return [
        Row(
            f"{count} refits with standard errors",
            sum(ours),
            tmb and sum(tmb["seconds"]),
            key="refits",
            at_least=5,
            details=details,
        ),
        Row(
            f"{count} refits with standard errors, batched",
            sum(batched_in_full),
            tmb and sum(tmb["seconds"]),
            details={"scaa": batched_in_full},
        ),
        Row(
            f"{count} refits without standard errors, batched",
            median(batched),
            tmb and median(tmb["seconds_without_errors"]),
            key="batched_refits",
            at_least=2,
            details={"scaa": batched},
        ),
    ]


def _answer(fit: Fit) -> list[float]:
    """The objective, and the last spawning biomass with its standard error."""
    ssb = converged(fit).labels["quantity"].index("ssb")
    return [fit.objective, *(fit.array(name)[ssb, -1] for name in ("estimate", "se"))]


def compare_refits(base: Fit, answers: dict[Spec, list[float]], fits: pd.DataFrame) -> dict:
    """Raises Disagreement unless each of TMB's `fits` is at an optimum of scaa's.

    A few simulated data sets have two optima, and the path decides which is reached. There scaa,
    started from TMB's estimates, must stay with them.
    """
    ours = pd.DataFrame(list(answers.values()), columns=list(TOLERANCES))
    lead = fits["objective"] - ours["objective"]
    elsewhere = lead.index[~(lead.abs() <= TOLERANCES["objective"])].tolist()
    if len(elsewhere) > max(MOST_ELSEWHERE * len(fits), 1):
        raise Disagreement(f"{len(elsewhere)} of TMB's {len(fits)} refits end elsewhere.")
    logged = base.parameters["log_estimate"].notna()
    for run in elsewhere:
        values = fits.loc[run, logged.index]
        start = values.mask(logged, np.exp(values)).to_dict()
        spec = list(answers)[run].with_settings({"fitting.search": False})
        ours.loc[run] = _answer(scaa.fit(spec, start=start))
    # Only scaa treats a parameter on a bound as fixed in its standard errors.
    inside = fits["on_bound"] == 0
    apart = {
        "objective": fits["objective"] - ours["objective"],
        "ssb": fits["ssb"] / ours["ssb"] - 1,
        "ssb_se": (fits["ssb_se"] / ours["ssb_se"] - 1)[inside],
    }
    found = {key: float(values.abs().max(skipna=False)) for key, values in apart.items()}
    require_agreement(found, TOLERANCES)
    return {"differences": found, "other_optima_tmb_less_scaa": lead[elsewhere].to_dict()}


def batch(bench: Bench, sizes: tuple[int, ...] = BATCH_SIZES) -> list[Row]:
    """The same data sets on every device that JAX has, by batch size, all in turns."""
    specs = simulated_sets(bench.base, max(sizes))
    calls = {
        (device, size): _ready_batch(bench, specs, device, size, may_fail=MOST_ELSEWHERE)
        for size in sizes
        for device in devices()
    }
    turns = [{way: seconds(call) for way, (call, _) in calls.items()} for _ in range(bench.repeats)]
    times = {way: [turn[way] for turn in turns] for way in calls}
    rows = [
        Row(
            f"Batches of {size:,} on the {device.upper()}",
            len(specs) / median(each),
            unit="fits/s",
            details={
                "device": find_device(device).device_kind,
                "batch_size": size,
                "fits": len(specs),
                "failed": int(np.isnan(calls[device, size][1]).sum()),
                "seconds": each,
            },
        )
        for (device, size), each in times.items()
    ]
    return rows + [
        Row(
            f"{len(specs):,} fits in batches of {size:,}, against batches of {sizes[0]}",
            median(times[bench.device, size]),
            median(times[bench.device, sizes[0]]),
            key=f"batch_{size}",
            at_least=1,
        )
        for size in sizes[1:]
    ]


def devices() -> list[str]:
    try:
        find_device("gpu")
    except InputError:
        return ["cpu"]
    return ["cpu", "gpu"]


def _ready_batch(
    bench: Bench, specs: list[Spec], device: str, size: int | None, may_fail: float = 0.0
) -> tuple[Callable[[], object], np.ndarray]:
    """The call, which has been made once and so compiled, and the objectives that converged."""
    call = partial(fit_batch, specs, start=bench.base, device=device, batch_size=size)
    runs = call().runs
    failures = runs.loc[~runs["converged"], "failure"].tolist()
    if len(failures) > may_fail * len(specs):
        raise NotConverged(f"{len(failures)} batched fits failed. {failures[0]}")
    return call, runs["objective"].where(runs["converged"]).to_numpy()
