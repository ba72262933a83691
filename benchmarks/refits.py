"""Refits to simulated data: one at a time with standard errors, and in batches without."""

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
from scaa.spec.spec import Spec

REFITS = 200
TRIAL = 3  # data sets on which each way of running TMB is tried
BATCH_SIZES = {"cpu": (1, 8, 64), "gpu": (1, 16, 256, 1024)}
# Wider than for the base fit, as nlminb stops with gradients near 1e-3.
TOLERANCES = {"objective": 1e-4, "ssb": 1e-3, "ssb_se": 1e-2}
MOST_ELSEWHERE = 0.05  # the share of refits in which the two may reach different optima


def refits(bench: Bench, count: int = REFITS) -> list[Row]:
    base, passes = bench.base, min(bench.repeats, 3)
    specs = simulated_sets(base, count)
    answers: dict[Spec, list[float]] = {}

    def refit_all() -> None:
        for spec in specs:
            answers[spec] = _answer(scaa.fit(spec, start=base, device=bench.device))

    ours = [seconds(refit_all) for _ in range(passes)]
    objective = np.array([answer[0] for answer in answers.values()])
    batched, objectives = _batch_seconds(bench, specs, None, passes)
    require_agreement(
        {"batched objective": np.abs(objectives - objective).max()}, {"batched objective": 1e-7}
    )
    sets = [observations(spec) for spec in specs]
    tmb = bench.tmb(HERE / "refits.R", sets=sets, trial=TRIAL, passes=passes)
    details = {"scaa": ours, "tmb": tmb}
    if tmb:
        fits = pd.DataFrame(tmb.pop("fits"), dtype=float)
        tmb |= compare_refits(base, answers, fits)
        tmb["median_max_gradient"] = median(fits["max_gradient"])
    return [
        Row(
            f"{count} refits with standard errors",
            median(ours),
            tmb and median(tmb["seconds"]),
            key="refits",
            at_least=4,
            details=details,
        ),
        Row(
            f"{count} refits without standard errors, batched",
            median(batched),
            tmb and median(tmb["seconds_without_errors"]),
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


def batch(bench: Bench) -> list[Row]:
    sizes = BATCH_SIZES[bench.device]
    specs = simulated_sets(bench.base, max(sizes))
    rows = []
    for size in sizes:
        chosen = specs[: max(size, 64)]
        times, _ = _batch_seconds(bench, chosen, size, min(bench.repeats, 3))
        title = f"Batches of {size} on the {bench.device.upper()}"
        details = {"batch_size": size, "fits": len(chosen), "seconds": times}
        rows.append(Row(title, len(chosen) / median(times), unit="fits/s", details=details))
    return rows


def _batch_seconds(
    bench: Bench, specs: list[Spec], size: int | None, repeats: int
) -> tuple[list[float], np.ndarray]:
    """The times and the objectives. A first call, which compiles, is not timed."""
    call = partial(fit_batch, specs, start=bench.base, device=bench.device, batch_size=size)
    runs = call().runs
    if failures := runs.loc[~runs["converged"], "failure"].tolist():
        raise NotConverged(f"{len(failures)} batched fits failed. {failures[0]}")
    return [seconds(call) for _ in range(repeats)], runs["objective"].to_numpy()
