"""The commands of studies, each made from its record in report/kinds.py; and `scaa simulate`."""

from collections.abc import Callable
from inspect import Parameter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scaa.cli.common import (
    MODELS,
    NOT_CONVERGED,
    DataOption,
    OutOption,
    SetOption,
    console,
    default_out,
    load_model,
    require_fit,
)
from scaa.cli.options import Command, named_parameters, takes, with_parameters
from scaa.cli.remarks import conclude, print_blocks, print_remarks
from scaa.report.kinds import STUDIES
from scaa.spec.errors import InputError
from scaa.spec.options import REDRAW, SEED, WORKERS

if TYPE_CHECKING:
    from scaa.assessment.results.fit import Fit
    from scaa.spec.spec import Spec
    from scaa.studies.study import Study

SourceArgument = Annotated[
    str, typer.Argument(metavar="MODEL", help=f"Give a fit's folder, {MODELS}.")
]
SchedulerOption = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]
WithOldOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE.py", help="The old fit's code, if it is not that of --with."),
]


def _sensitivity_options(
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Run this scenario or grid; may be repeated."),
    ] = None,
    grid: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=[VALUES]",
            help="Run these values in place of the model's scenarios; repeat it to cross settings.",
        ),
    ] = None,
    **options: Any,
) -> dict[str, Any]:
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
    return options | {"grids": {"grid": levels} if levels else None, "only": only}


def _profile_options(
    parameter: Annotated[
        str | None, typer.Option(help="As in parameters.csv. By default adult M or stock size.")
    ] = None,
    values: Annotated[
        str | None, typer.Option(help="A list, 0.05,0.1,0.2, or a range of --points, 0.05:0.2.")
    ] = None,
    **options: Any,
) -> dict[str, Any]:
    return options | {"parameter": parameter, "values": _values(values, options["points"])}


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


def _influence_options(
    quantity: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A result such as recruits, ssb[2010] or f_target; may be repeated.",
        ),
    ] = None,
    **options: Any,
) -> dict[str, Any]:
    return options | {"quantities": quantity}


# Flags beyond those of a study's record. Each function turns them into its Python arguments.
OWN_FLAGS: dict[str, Callable[..., dict[str, Any]]] = {
    "sensitivity": _sensitivity_options,
    "profile": _profile_options,
    "influence": _influence_options,
}


def _study_command(name: str) -> Command:
    """The command that calls the Python function of this name on one model or fit."""
    kind, convert = STUDIES[name], OWN_FLAGS.get(name, lambda **options: options)

    def command(
        model: SourceArgument,
        out: OutOption = None,
        changes: SetOption = None,
        data: DataOption = None,
        **options: Any,
    ) -> None:
        options = convert(**options)
        source, out = source_and_folder(name, model, out, changes, data)

        from scaa.api import studies

        _finish(getattr(studies, name)(source, out=out, progress=True, **options), source, out)

    parameters, flags = [*named_parameters(command), *named_parameters(convert)], kind.options
    if kind.parallel:
        scheduler = Parameter(
            "scheduler", Parameter.KEYWORD_ONLY, default=None, annotation=SchedulerOption
        )
        parameters, flags = [*parameters, scheduler], (*flags, WORKERS)
    return takes(*flags)(with_parameters(command, parameters))


@takes(*STUDIES["bridge"].options, WORKERS)
def bridge(
    old: Annotated[Path, typer.Argument(metavar="OLD_FIT", help="The earlier fit's folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW_FIT", help="The later fit's folder.")],
    out: OutOption = None,
    order: Annotated[
        list[str] | None,
        typer.Option(
            metavar="STEP,STEP",
            help="Steps to take first: by name or dotted key, or revised, years, setting, advice. "
            "`rest` stands for all others.",
        ),
    ] = None,
    only_list: Annotated[bool, typer.Option("--list", help="Show the steps, and stop.")] = False,
    with_old: WithOldOption = None,
    scheduler: SchedulerOption = None,
    **options: Any,
) -> None:
    require_fit(old)
    require_fit(new)

    from scaa.api import studies
    from scaa.assessment.results.fit import open_fit
    from scaa.studies.bridging.bridge import list_steps

    first = open_fit(old, extensions=with_old) if with_old else old
    fits = studies.bridged_fits(first, new)
    words = [word for text in order or () for word in text.split(",") if word.strip()]
    if only_list:
        steps = list_steps(*fits, words)
        for number, step in enumerate(steps, 1):
            console.print(f"{number}. {step.name} ({step.kind})\n   {step.description}")
        if not steps:
            console.print("The two fits have the same settings and data.")
        return
    out = out or (new.parent if new.is_file() else new) / "bridge"
    options |= {"order": words, "scheduler": scheduler}
    _finish(studies.bridge(*fits, out=out, progress=True, **options), fits[1], out)


@takes(REDRAW, SEED)
def simulate(
    model: SourceArgument,
    out: OutOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    **options: Any,
) -> None:
    """Write a model with data simulated from the fit, and the truth behind them."""
    source, out = source_and_folder("simulate", model, out, changes, data)

    from scaa.api.running import save_simulation
    from scaa.spec.spec import Spec

    summary = save_simulation(source, out, **options)
    print_remarks(summary, new_fit=isinstance(source, Spec))
    console.print(f"The simulated model is {Path(out) / 'model.toml'}; truth.csv is beside it.")
    if not summary["converged"]:
        raise typer.Exit(NOT_CONVERGED)


def source_and_folder(
    kind: str, model: str, out: Path | None, changes: list[str] | None, data: Path | None
) -> "tuple[Fit | Spec, Path]":
    """What MODEL stands for, and where the results go."""
    from scaa.assessment.results.fit import is_saved_fit, open_fit

    path = Path(model)
    if not is_saved_fit(path):
        return load_model(model, changes, data), out or default_out(model, kind)
    if data is not None:
        raise InputError(f"The fit in {model} holds its own data. Give --data with a model file.")

    from scaa.api.models import load
    from scaa.io.models.reading import parse_changes

    fit, folder = open_fit(path), path.parent if path.is_file() else path
    if not changes:
        return fit, out or folder / kind
    # With other settings it is no longer a study of that fit, and stays out of its folder.
    return load(fit.spec, settings=parse_changes(changes)), out or default_out(str(folder), kind)


def _finish(study: "Study", source: "Fit | Spec", out: Path) -> None:
    """Print the blocks that open the study's section of a report, and then its warnings."""
    from scaa.report.studies.section import as_result, study_blocks
    from scaa.spec.spec import Spec

    heading = f"{study.summary['name']}. {STUDIES[study.summary['study']].title}."
    console.print(heading, style="bold" if study.converged else "bold red")
    print_blocks(study_blocks(as_result(study)))
    conclude(study.summary, out, new_fit=isinstance(source, Spec))


def register(app: typer.Typer) -> None:
    for name, kind in STUDIES.items():
        app.command(name, help=kind.help)(bridge if name == "bridge" else _study_command(name))
    app.command()(simulate)
