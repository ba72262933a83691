"""Sensitivity runs and diagnostics."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scaa.cli.common import (
    NOT_CONVERGED,
    DataOption,
    OutOption,
    SetOption,
    console,
)
from scaa.cli.options import takes
from scaa.cli.remarks import print_remarks
from scaa.cli.studies import printing
from scaa.cli.studies.bridge import bridge
from scaa.cli.studies.common import (
    SchedulerOption,
    SourceArgument,
    finish,
    run,
    source,
)
from scaa.cli.studies.influence import influence
from scaa.spec import options as shared
from scaa.spec.errors import InputError


@takes(shared.WORKERS)
def sensitivity(
    model: SourceArgument,
    out: OutOption = None,
    only: Annotated[
        list[str] | None,
        typer.Option("--only", metavar="NAME", help="Run this scenario or grid; may be repeated."),
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            "--grid",
            metavar="KEY=[VALUES]",
            help="Run these values in place of the model's scenarios; repeat it to cross settings.",
        ),
    ] = None,
    changes: SetOption = None,
    data: DataOption = None,
    scheduler: SchedulerOption = None,
    **options: Any,
) -> None:
    """Refit under other assumptions, and compare the results."""
    from scaa.io.models.reading import parse_changes

    levels = {}
    for text in grid or ():
        try:
            ((key, values),) = parse_changes([text]).items()
        except InputError:
            values = None
        if not isinstance(values, list) or not values or key in levels:
            raise InputError(
                f"--grid {text}: give each setting once, with its values in brackets and any text "
                'in quotes, as in --grid "mortality.lamprey_scale=[0.5, 1.5]".'
            )
        levels[key] = values
    given = source("sensitivity", model, out, changes, data)
    options |= {"grids": {"grid": levels} if levels else None, "only": only}
    run("sensitivity", printing.sensitivity, given, scheduler=scheduler, **options)


@takes(shared.PEELS, shared.WORKERS)
def retro(
    model: SourceArgument,
    out: OutOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    scheduler: SchedulerOption = None,
    **options: Any,
) -> None:
    """Refit without the last years, and give Mohn's rho."""
    given = source("retro", model, out, changes, data)
    run("retro", printing.retro, given, scheduler=scheduler, **options)


@takes(shared.RUNS, shared.JITTER_SD, shared.SEED, shared.WORKERS)
def jitter(
    model: SourceArgument,
    out: OutOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    scheduler: SchedulerOption = None,
    **options: Any,
) -> None:
    """Refit from random starts, to look for a better optimum."""
    given = source("jitter", model, out, changes, data)
    run("jitter", printing.jitter, given, scheduler=scheduler, **options)


@takes(shared.POINTS, shared.WORKERS)
def profile(
    model: SourceArgument,
    out: OutOption = None,
    parameter: Annotated[
        str | None,
        typer.Option("--parameter", help="As in parameters.csv. By default adult M or stock size."),
    ] = None,
    values: Annotated[
        str | None,
        typer.Option("--values", help="A list, 0.05,0.1,0.2, or a range of --points, 0.05:0.2."),
    ] = None,
    changes: SetOption = None,
    data: DataOption = None,
    scheduler: SchedulerOption = None,
    **options: Any,
) -> None:
    """Profile the objective over one parameter, by component."""
    options |= {"parameter": parameter, "values": _values(values, options["points"])}
    given = source("profile", model, out, changes, data)
    run("profile", printing.profile, given, scheduler=scheduler, **options)


def _values(text: str | None, points: int) -> list[float] | None:
    if text is None:
        return None
    try:
        if ":" not in text:
            return [float(part) for part in text.strip("[] ").split(",")]
        first, last = map(float, text.split(":"))
    except ValueError:
        raise InputError(
            f"--values {text}: give numbers with commas between them, as in 0.05,0.1,0.2, or a "
            "range, as in 0.05:0.2. Write decimals with a full stop."
        ) from None
    return [first + (last - first) * step / (points - 1) for step in range(points)]


@takes(shared.PEELS, shared.HORIZON, shared.WORKERS)
def hindcast(
    model: SourceArgument,
    out: OutOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    scheduler: SchedulerOption = None,
    **options: Any,
) -> None:
    """Predict withheld indices and mean ages, and give MASE."""
    given = source("hindcast", model, out, changes, data)
    run("hindcast", printing.hindcast, given, scheduler=scheduler, **options)


@takes(shared.REPLICATES, shared.REDRAW, shared.SEED, shared.WORKERS)
def selftest(
    model: SourceArgument,
    out: OutOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    scheduler: SchedulerOption = None,
    **options: Any,
) -> None:
    """Simulate from the fit and refit, for bias and the coverage of intervals."""
    given = source("selftest", model, out, changes, data)
    run("selftest", printing.selftest, given, scheduler=scheduler, **options)


@takes(shared.METHOD, shared.ITERATIONS)
def reweight(
    model: SourceArgument,
    out: OutOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    **options: Any,
) -> None:
    """Scale the sample sizes of age compositions to agree with their residuals."""
    given = source("reweight", model, out, changes, data)
    options["method"] = options["method"].lower()
    run("reweight", printing.reweight, given, **options)


@takes(shared.SEED)
def residuals(
    model: SourceArgument,
    out: OutOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    **options: Any,
) -> None:
    """Write standardised, one-step-ahead and mean-age residuals, with runs tests."""
    given, out = source("residuals", model, out, changes, data)

    from scaa.api.studies import conduct
    from scaa.studies.residuals import residual_study

    study = conduct(
        "residuals", lambda fit, _: residual_study(fit, **options), given, out, 1, None, True
    )
    finish(study, printing.residuals, given, out)


@takes(shared.REDRAW, shared.SEED)
def simulate(
    model: SourceArgument,
    out: OutOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    **options: Any,
) -> None:
    """Write a model with data simulated from the fit, and the truth behind them."""
    given, out = source("simulate", model, out, changes, data)

    from scaa.api.studies import save_simulation
    from scaa.spec.spec import Spec

    summary = save_simulation(given, out, **options)
    print_remarks(summary, new_fit=isinstance(given, Spec))
    console.print(f"The simulated model is {Path(out) / 'model.toml'}; truth.csv is beside it.")
    if not summary["converged"]:
        raise typer.Exit(NOT_CONVERGED)


def register(app: typer.Typer) -> None:
    studies = (sensitivity, retro, jitter, profile, hindcast, selftest, reweight, bridge)
    for command in (*studies, influence, residuals, simulate):
        app.command()(command)
