"""Sensitivity runs, diagnostics, bridges and influence. Each function returns a `Study`."""

from collections.abc import Mapping, Sequence, Sized
from pathlib import Path
from typing import Any

from scaa.api.running import run_study
from scaa.assessment.given import Model, as_model, as_spec
from scaa.assessment.results.fit import Fit, open_fit
from scaa.extensions.loading import Sources, load_extensions
from scaa.spec import options
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec
from scaa.studies.bridging.bridge import require_bridgeable
from scaa.studies.running.runner import Display, Runner
from scaa.studies.sensitivity import planned
from scaa.studies.study import Study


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
    """Refit under other assumptions, and compare the results with the base fit.

    The runs are those of the model's [sensitivity] section. A model without one gets runs that vary
    mortality and the weight of age data, and leave out each data source.

    Args:
        model: A fit or its folder, or a model, which is fitted first.
        scenarios: Runs in place of the model's, by name. Each is new values by dotted key, or a
            whole spec.
        grids: Grids in place of the model's, by name. Each is lists of values by dotted key, and
            every combination is run.
        only: The names of the scenarios and grids to run. By default all.
        out: A folder for the tables and figures. A study that was stopped goes on from the runs
            saved there. Without it nothing is written.
        workers: The number of processes on this machine. It does not change the results.
        scheduler: Instead of `workers`, the address of a Dask scheduler.
        progress: Whether to show a progress bar.

    Returns:
        A study. `tables["comparison"]` has each run's change in the last year.

    Example:
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> study = scaa.sensitivity(fit, scenarios={"fewer": {"biology.female_fraction": 0.4}})
        >>> round(study.summary["ssb_change"]["fewer"], 2)
        -0.2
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
    """Refit without the last years, and work out Mohn's rho.

    Args:
        model: A fit or its folder, or a model, which is fitted first.
        peels: The most years to take off. By default 5, or fewer in a short model.
        out: A folder for the tables and figures. A study that was stopped goes on from the runs
            saved there. Without it nothing is written.
        workers: The number of processes on this machine. It does not change the results.
        scheduler: Instead of `workers`, the address of a Dask scheduler.
        progress: Whether to show a progress bar.

    Returns:
        A study. `summary["mohns_rho"]` has rho by quantity.

    Example:
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> scaa.retro(fit, peels=1).runs["last_year"].tolist()
        [2017, 2016]
    """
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
    """Refit from random starts, to look for a better optimum.

    Args:
        model: A fit or its folder, or a model, which is fitted first.
        runs: The number of starts.
        sd: The SD of the starts about the estimates. It is on the log scale for parameters that are
            estimated as logs.
        seed: The seed of the random numbers.
        out: A folder for the tables and figures. A study that was stopped goes on from the runs
            saved there. Without it nothing is written.
        workers: The number of processes on this machine. It does not change the results.
        scheduler: Instead of `workers`, the address of a Dask scheduler.
        progress: Whether to show a progress bar.

    Returns:
        A study. If a start ends at a better optimum, that is the study's `fit`.

    Example:
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> scaa.jitter(fit, runs=2).summary["n_better"]
        0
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

    Args:
        model: A fit or its folder, or a model, which is fitted first.
        parameter: A name in `Fit.parameters`, or that of a fixed parameter. By default adult M if
            it is estimated, and otherwise one that sets the size of the stock.
        values: The values, in natural units.
        points: Without `values`, the number of values within three standard errors.
        out: A folder for the tables and figures. A study that was stopped goes on from the runs
            saved there. Without it nothing is written.
        workers: The number of processes on this machine. It does not change the results.
        scheduler: Instead of `workers`, the address of a Dask scheduler.
        progress: Whether to show a progress bar.

    Returns:
        A study. `summary["lower"]` and `summary["upper"]` are the 95% limits, and
        `tables["components"]` has each part of the objective at each value.

    Example:
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> study = scaa.profile(fit, parameter="mortality.natural.adult", values=[0.05, 0.1])
        >>> study.runs["value"].tolist()
        [0.05, 0.1]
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
    """Withhold the last years' indices and mean ages, and predict them.

    Args:
        model: A fit or its folder, or a model, which is fitted first.
        peels: The number of years to predict. By default 5, or fewer in a short model.
        horizon: The years from the last data used to the year predicted.
        out: A folder for the tables and figures. A study that was stopped goes on from the runs
            saved there. Without it nothing is written.
        workers: The number of processes on this machine. It does not change the results.
        scheduler: Instead of `workers`, the address of a Dask scheduler.
        progress: Whether to show a progress bar.

    Returns:
        A study. `summary["mase"]` has the mean absolute scaled error of each series. Below 1, the
        model predicts better than the last observation does.

    Example:
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> "surveys.lwap.index" in scaa.hindcast(fit, peels=1).summary["mase"]
        True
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
    """Simulate data from a fit and refit them, to measure bias and the coverage of intervals.

    Args:
        model: A fit or its folder, or a model, which is fitted first.
        replicates: The number of simulated data sets.
        redraw: What to draw anew, as for `simulate`: "observations", "deviations" or "all".
        seed: The seed of the random numbers.
        out: A folder for the tables and figures. A study that was stopped goes on from the runs
            saved there. Without it nothing is written.
        workers: The number of processes on this machine. It does not change the results.
        scheduler: Instead of `workers`, the address of a Dask scheduler.
        progress: Whether to show a progress bar.

    Returns:
        A study. `summary["bias"]` has the median relative error of each quantity in the last year,
        and `summary["coverage"]` the share of 95% intervals that held the truth.

    Example:
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> scaa.selftest(fit, replicates=2).runs["run"].tolist()
        ['replicate_1', 'replicate_2']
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
    """Scale multinomial sample sizes until they agree with the residuals.

    Args:
        model: A fit or its folder, or a model, which is fitted first.
        method: "francis" or "mcallister-ianelli".
        iterations: The most refits to make.
        out: A folder for the tables and figures. A study that was stopped goes on from the runs
            saved there. Without it nothing is written.
        progress: Whether to show a progress bar.

    Returns:
        A study whose `fit` is the reweighted fit. `summary["settings"]` has the settings that keep
        its weights. It is not `converged` unless the weights settled.

    Example:
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> study = scaa.reweight(fit, iterations=1)
        >>> study.tables["weights"]["name"].unique().tolist()
        ['fleets.recreational.composition', 'surveys.lwap.composition']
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
    """Work out how much results depend on each number of the model, without refits.

    Args:
        model: A fit or its folder, or a model, which is fitted first.
        quantities: The results, such as "recruits" or "ssb[2010]". By default the last spawning
            biomass, Z and ESBI, and the harvest limit.
        verify: Check this many of the largest elasticities by refits, and as many of the largest
            effects of leaving data out.
        out: A folder for the tables and figures. A study that was stopped goes on from the runs
            saved there. Without it nothing is written.
        workers: The number of processes on this machine. It does not change the results.
        scheduler: Instead of `workers`, the address of a Dask scheduler.
        progress: Whether to show a progress bar.

    Returns:
        A study. `tables["drivers"]` has the elasticity to each setting: the percent change in a
        result if the setting were 1% higher.

    Example:
        >>> fit = scaa.fit(scaa.load("wiim"))
        >>> drivers = scaa.influence(fit, quantities=["ssb"]).tables["drivers"]
        >>> print(drivers.set_index("setting")["elasticity"]["biology.female_fraction"].round(2))
        1.0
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
    """Refit step by step from one assessment to the next, to show why the results changed.

    Args:
        old: The earlier fit, or its folder.
        new: The later fit, or its folder.
        order: Steps to take first, by name, dotted key or kind. "rest" stands for all others.
        year: The year in which the fits are also compared. By default the last that both have.
        extensions: The user's code of saved fits. Each gets the functions that it was fitted with.
        out: A folder for the tables and figures. A study that was stopped goes on from the runs
            saved there. Without it nothing is written.
        workers: The number of processes on this machine. It does not change the results.
        scheduler: Instead of `workers`, the address of a Dask scheduler.
        progress: Whether to show a progress bar.

    Returns:
        A study. `tables["bridge"]` has the change in each quantity at each step.

    Example:
        >>> old = scaa.fit(scaa.load("wiim", settings={"mortality.lamprey_scale": 0.8}))
        >>> new = scaa.fit(scaa.load("wiim"))
        >>> scaa.bridge(old, new).runs["run"].tolist()
        ['mortality.lamprey_scale']
    """
    options.COMMON_YEAR.check(year)
    runner = Runner(workers, scheduler, Display(progress))
    first, last = bridged_fits(old, new, extensions)
    words = [order] if isinstance(order, str) else [str(word) for word in order or ()]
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
