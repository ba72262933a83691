"""Sensitivity runs and diagnostics. docs/do/diagnostics.md describes each one.

Each function takes a fit, or a model that it fits first, as an object or a path, and returns a
`Study`. They share:

out: a folder for the tables and figures. Runs are then saved as they finish, and a study that
    was stopped goes on from there when it is repeated. Without it nothing is written.
workers: processes on this machine. The results are the same for any number.
scheduler: instead, the address of a Dask scheduler (docs/do/cluster.md).
progress: show a progress bar.
"""

from collections.abc import Callable, Mapping, Sequence, Sized
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from warnings import warn

from scaa.assessment.fitting.single import fit
from scaa.assessment.given import Model, as_model, as_spec
from scaa.assessment.results.fit import Fit, open_fit, why_outdated
from scaa.assessment.simulation import check_redraw, simulate
from scaa.extensions.loading import Sources, load_extensions
from scaa.io.models.writing import write_model
from scaa.io.results.folder import reserved, results_folder
from scaa.spec import options
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec
from scaa.studies.bridging.bridge import require_bridgeable, run_bridge
from scaa.studies.hindcast import run_hindcast
from scaa.studies.jitter import run_jitter
from scaa.studies.profile import run_profile
from scaa.studies.retro import run_retro
from scaa.studies.reweight import run_reweight
from scaa.studies.running.journal import Journal
from scaa.studies.running.progress import Display
from scaa.studies.running.runner import Runner
from scaa.studies.selftest import run_selftest
from scaa.studies.sensitivity import planned, run_sensitivity
from scaa.studies.study import Study, assemble, write_study

__all__ = [
    "bridge",
    "hindcast",
    "jitter",
    "profile",
    "retro",
    "reweight",
    "selftest",
    "sensitivity",
]


def sensitivity(
    model: Model,
    *,
    scenarios: Mapping[str, Mapping[str, Any] | Spec] | None = None,
    grids: Mapping[str, Mapping[str, Sequence[Any]]] | None = None,
    only: Sequence[str] | None = None,
    out: str | Path | None = None,
    workers: int = options.WORKERS.default,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Refit under other assumptions: by default those of the model's [sensitivity] section.

    scenarios: instead, by name, new values by dotted key or a whole spec.
    grids: instead, by name, lists of values by dotted key. Every combination is run.
    only: the names of the scenarios and grids to run.
    """
    model = as_model(model)
    planned(as_spec(model), scenarios, grids)  # to refuse a faulty study before the fit
    study = partial(run_sensitivity, scenarios=scenarios, grids=grids, only=only)
    return conduct("sensitivity", study, model, out, workers, scheduler, progress)


def retro(
    model: Model,
    *,
    peels: int | None = None,
    out: str | Path | None = None,
    workers: int = options.WORKERS.default,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Refit without the last 1 to `peels` years (5 by default). See `summary["mohns_rho"]`."""
    options.PEELS.check(peels)
    study = partial(run_retro, peels=peels)
    return conduct("retro", study, model, out, workers, scheduler, progress)


def jitter(
    model: Model,
    *,
    runs: int = options.RUNS.default,
    sd: float = options.JITTER_SD.default,
    seed: int = options.SEED.default,
    out: str | Path | None = None,
    workers: int = options.WORKERS.default,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Refit from random starts. If one ends at a better optimum, that is the study's `fit`.

    sd: of the starts about the estimates, on the log scale for parameters estimated as logs.
    """
    options.RUNS.check(runs)
    options.SEED.check(seed)
    study = partial(run_jitter, runs=runs, sd=sd, seed=seed)
    return conduct("jitter", study, model, out, workers, scheduler, progress)


def profile(
    model: Model,
    *,
    parameter: str | None = None,
    values: Sequence[float] | None = None,
    points: int = options.POINTS.default,
    out: str | Path | None = None,
    workers: int = options.WORKERS.default,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Refit with one parameter held at each of several values.

    parameter: a name in `Fit.parameters`, or that of a fixed one. By default adult M if it is
        estimated, and otherwise the scale of recruitment.
    values: in natural units. By default `points` values within three standard errors.
    """
    if values is None:
        options.POINTS.check(points)
    elif isinstance(values, Sized) and len(values) > options.POINTS.most:
        raise InputError(f"A profile takes at most {options.POINTS.most:,} values. Give fewer.")
    study = partial(run_profile, parameter=parameter, values=values, points=points)
    return conduct("profile", study, model, out, workers, scheduler, progress)


def hindcast(
    model: Model,
    *,
    peels: int | None = None,
    horizon: int = options.HORIZON.default,
    out: str | Path | None = None,
    workers: int = options.WORKERS.default,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Predict the indices and mean ages of the last `peels` years. See `summary["mase"]`.

    horizon: the years from the last data used to the year predicted.
    """
    options.PEELS.check(peels)
    options.HORIZON.check(horizon)
    study = partial(run_hindcast, peels=peels, horizon=horizon)
    return conduct("hindcast", study, model, out, workers, scheduler, progress)


def selftest(
    model: Model,
    *,
    replicates: int = options.REPLICATES.default,
    redraw: str = options.REDRAW.default,
    seed: int = options.SEED.default,
    out: str | Path | None = None,
    workers: int = options.WORKERS.default,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Simulate from the fit and refit. See `summary["bias"]` and `summary["coverage"]`.

    redraw: "observations", "deviations" or "all", as for `simulate`.
    """
    options.REPLICATES.check(replicates)
    options.SEED.check(seed)
    study = partial(run_selftest, replicates=replicates, redraw=redraw, seed=seed)
    return conduct("selftest", study, model, out, workers, scheduler, progress)


def reweight(
    model: Model,
    *,
    method: str = options.METHOD.default,
    iterations: int = options.ITERATIONS.default,
    out: str | Path | None = None,
    progress: bool = False,
) -> Study:
    """Scale multinomial sample sizes until they agree with the residuals. See the study's `fit`.

    method: "francis" or "mcallister-ianelli".
    iterations: the most refits to make.
    """
    options.ITERATIONS.check(iterations)
    study = partial(run_reweight, method=method, iterations=iterations)
    return conduct("reweight", study, model, out, 1, None, progress)


def bridge(
    old: Fit | str | Path,
    new: Fit | str | Path,
    *,
    order: Sequence[str] | None = None,
    year: int | None = None,
    extensions: Sources = None,
    out: str | Path | None = None,
    workers: int = options.WORKERS.default,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """Refit step by step from one fit to another. See `tables["bridge"]` and docs/do/bridge.md.

    order: steps to take first, by name, dotted key or kind. "rest" stands for all others.
    year: the common year. By default the last that both fits have.
    extensions: the code of saved fits. Each gets the functions that it was fitted with.
    """
    options.COMMON_YEAR.check(year)
    options.WORKERS.check(workers)
    first, last = bridged_fits(old, new, extensions)
    words = [order] if isinstance(order, str) else [str(word) for word in order or ()]
    study = partial(run_bridge, old=first, order=words, year=year)
    return conduct("bridge", study, last, out, workers, scheduler, progress)


def bridged_fits(
    old: Fit | str | Path, new: Fit | str | Path, extensions: Sources = None
) -> tuple[Fit, Fit]:
    """Each with those of the given functions that it lacks. One may be new since the old fit."""

    def opened(source: Fit | str | Path) -> Fit:
        saved = open_fit(source, extensions=[])
        lacking = {(each.kind, each.name) for each in saved.spec.extensions if not each.function}
        own = [x.function for x in given if x.function and (x.kind, x.name) in lacking]
        return open_fit(saved, extensions=own)

    given = load_extensions(extensions)
    fits = opened(old), opened(new)
    used = {(each.kind, each.name) for one in fits for each in one.spec.extensions}
    for each in given:
        if each.kind in ("term", "quantity") and (each.kind, each.name) not in used:
            raise InputError(f"{each.place}: {each.title} is part of neither fit. Leave it out.")
    require_bridgeable(*fits)
    return fits


def conduct(
    kind: str,
    study: Callable[[Fit, Runner], Study],
    model: Model,
    out: str | Path | None,
    workers: int,
    scheduler: str | None,
    progress: bool,
) -> Study:
    model = as_model(model)
    journal = None if out is None else Journal(out)
    runner = Runner(workers, scheduler, journal, Display(progress))
    with nullcontext() if out is None else reserved(out, kind):
        if isinstance(model, Spec):
            runner.display.say(f"Fitting {model.name}")
            model = fit(model)
        elif reason := why_outdated(model):
            raise InputError(reason)
        result = study(model, runner)
        if out is not None and journal:
            _save(result, out, kind)
            journal.clear()
    return result


def _save(study: Study, out: str | Path, kind: str) -> None:
    with results_folder(out, kind) as staging:
        write_study(study, staging, Path(out))
        try:
            from scaa.report.studies.figures import save_figures

            save_figures(study, staging)
        except Exception as error:  # nothing that goes wrong in drawing may lose the study
            warn(
                f"The study's tables are saved, but its figures could not be drawn "
                f"({type(error).__name__}: {error}).",
                stacklevel=5,
            )


def save_simulation(model: Fit | Spec, out: Path, *, redraw: str, seed: int) -> dict[str, Any]:
    """Write one data set simulated from a fit, as a model with its tables. Returns the summary."""
    check_redraw(redraw)
    with reserved(out, "simulate"):
        base = model if isinstance(model, Fit) else fit(model)
        return _save_simulation(base, out, redraw, seed)


def _save_simulation(base: Fit, out: Path, redraw: str, seed: int) -> dict[str, Any]:
    simulated = simulate(base, redraw=redraw, seed=seed)
    study = assemble("simulate", base, [], {"seed": seed, "redraw": redraw}, [], {})
    tables = {"truth": simulated.truth, "true_parameters": simulated.parameters.reset_index()}
    study = Study(study.summary, tables)
    with results_folder(out, "simulate") as staging:
        write_model(simulated.spec, staging, heading=f"SIMULATED data, drawn with seed {seed}.")
        write_study(study, staging)
    return study.summary
