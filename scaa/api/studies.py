"""Sensitivity runs and diagnostics. docs/do/diagnostics.md describes each one.

Each function takes a fit, or a model that it fits first, as an object or a path, and returns a
`Study`. They share:

out: a folder for the tables and figures. Runs are then saved as they finish, and a study that
    was stopped goes on from there when it is repeated. Without it nothing is written.
workers: processes on this machine. The results are the same for any number.
scheduler: instead, the address of a Dask scheduler (docs/do/cluster.md).
progress: show a progress bar.
"""

from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any
from warnings import warn

from scaa.assessment.fitting.single import fit
from scaa.assessment.given import Model, as_model, as_spec
from scaa.assessment.results.fit import Fit, open_fit, why_outdated
from scaa.assessment.simulation import check_redraw, simulate
from scaa.extensions.loading import Sources, load_extensions
from scaa.io.models.writing import write_model
from scaa.io.results.folder import reserved, results_folder
from scaa.report.kinds import STUDIES
from scaa.spec import options
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec
from scaa.studies.bridging.bridge import require_bridgeable
from scaa.studies.running.runner import Display, Journal, Runner
from scaa.studies.sensitivity import planned
from scaa.studies.study import Study, build_study, write_study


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
    runner = Runner(workers, scheduler, Display(progress))
    return run_study("sensitivity", model, out, runner, scenarios=scenarios, grids=grids, only=only)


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
    runner = Runner(workers, scheduler, Display(progress))
    return run_study("retro", model, out, runner, peels=peels)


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
    runner = Runner(workers, scheduler, Display(progress))
    return run_study("jitter", model, out, runner, runs=runs, sd=sd, seed=seed)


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
    if isinstance(values, Sized) and len(values) > options.POINTS.most:
        raise InputError(f"A profile takes at most {options.POINTS.most:,} values. Give fewer.")
    runner = Runner(workers, scheduler, Display(progress))
    grid = {"points": points} if values is None else {"values": values}
    return run_study("profile", model, out, runner, parameter=parameter, **grid)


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
    runner = Runner(workers, scheduler, Display(progress))
    return run_study("hindcast", model, out, runner, peels=peels, horizon=horizon)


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
    runner = Runner(workers, scheduler, Display(progress))
    return run_study(
        "selftest", model, out, runner, replicates=replicates, redraw=redraw, seed=seed
    )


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
    runner = Runner(display=Display(progress))
    return run_study("reweight", model, out, runner, method=method, iterations=iterations)


def influence(
    model: Model,
    *,
    quantities: Sequence[str] | None = None,
    verify: int = options.VERIFY.default,
    out: str | Path | None = None,
    workers: int = options.WORKERS.default,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """The elasticity of results to every number of the model, without refits: docs/do/influence.md.

    quantities: by default the last spawning biomass, Z and ESBI, and the harvest limit.
    verify: refit this many of the largest elasticities, and of the largest effects of leaving out.
    The other arguments are those of every study.
    """
    runner = Runner(workers, scheduler, Display(progress))
    return run_study("influence", model, out, runner, quantities=quantities, verify=verify)


def residuals(
    model: Model, *, seed: int, out: str | Path | None = None, progress: bool = False
) -> Study:
    """The tables of `scaa.residuals` as a study, which is saved and drawn like the others."""
    return run_study("residuals", model, out, Runner(display=Display(progress)), seed=seed)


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
    first, last = bridged_fits(old, new, extensions)
    words = [order] if isinstance(order, str) else [str(word) for word in order or ()]
    runner = Runner(workers, scheduler, Display(progress))
    return run_study("bridge", last, out, runner, old=first, order=words, year=year)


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


def run_study(
    name: str,
    model: Model,
    out: str | Path | None,
    runner: Runner,
    *,
    figures: bool = True,
    **given: Any,
) -> Study:
    """Check the options, fit the model if it is not a fit, run the study, and save it in `out`."""
    kind, model = STUDIES[name], as_model(model)
    chosen = {option.name: option.default for option in kind.options} | given
    for option in kind.options:
        if isinstance(option, options.Count):
            option.check(chosen[option.name])
    run = resolve_name(kind.run)
    if out is None:
        return run(_fitted(model, runner), runner, **chosen)
    with reserved(out, name):
        journal = Journal(out)
        study = run(_fitted(model, runner), replace(runner, journal=journal), **chosen)
        with results_folder(out, name) as staging:
            write_study(study, staging, Path(out))
            if figures:
                _draw(study, staging)
        journal.clear()
    return study


def _fitted(model: Fit | Spec, runner: Runner) -> Fit:
    if isinstance(model, Spec):
        runner.display.say(f"Fitting {model.name}")
        return fit(model)
    if reason := why_outdated(model):
        raise InputError(reason)
    return model


def _draw(study: Study, folder: Path) -> None:
    try:
        from scaa.report.studies.section import save_figures

        save_figures(study, folder)
    except Exception as error:  # a fault in drawing must not lose the study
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
        simulated = simulate(base, redraw=redraw, seed=seed)
        tables = {"truth": simulated.truth, "true_parameters": simulated.parameters.reset_index()}
        study = build_study("simulate", base, [], {"seed": seed, "redraw": redraw}, [], tables)
        with results_folder(out, "simulate") as staging:
            write_model(simulated.spec, staging, heading=f"SIMULATED data, drawn with seed {seed}.")
            write_study(study, staging)
    return study.summary
