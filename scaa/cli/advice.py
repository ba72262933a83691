"""`scaa advise` and `scaa project`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scaa.cli.common import (
    NOT_CONVERGED,
    OutOption,
    SetOption,
    console,
    print_table,
    print_where,
    require_fit,
    status,
)
from scaa.cli.options import Command, takes
from scaa.cli.remarks import print_remarks, print_verdict
from scaa.spec.digits import percent
from scaa.spec.options import ADVICE_DRAWS, SEED

if TYPE_CHECKING:
    from scaa.advice.results import AdviceResult, ProjectionResult

FitArgument = Annotated[Path, typer.Argument(metavar="FIT", help="A folder that `scaa fit` wrote.")]
PosteriorOption = Annotated[
    Path | None, typer.Option(help="Take the draws from this folder of `scaa sample`.")
]

ADVISE = """\
Reference points and harvest limits. The results go to FIT/advice unless --out is given.

The [advice] settings are those saved with the fit. --set changes them without a refit.
"""
PROJECT = """\
Project the stock under scenarios. The results go to FIT/projection unless --out is given.

The [projection], [advice] and [esbi] settings are those saved with the fit. --set changes
them without a refit.
"""


def _command(name: str, kind: str, show: Callable[[Any], None]) -> Command:
    """The command that runs `scaa.NAME` on a saved fit, and writes a result of this kind."""

    @takes(ADVICE_DRAWS, SEED)
    def command(
        fit: FitArgument,
        out: OutOption = None,
        changes: SetOption = None,
        posterior: PosteriorOption = None,
        **options: Any,
    ) -> None:
        from scaa.api import advice
        from scaa.assessment.results.fit import open_fit
        from scaa.io.models.reading import parse_changes
        from scaa.io.results.folder import reserved

        require_fit(fit)
        settings, opened = parse_changes(changes), open_fit(fit)
        out = out or (fit.parent if fit.is_file() else fit) / kind
        compute = getattr(advice, name)
        with reserved(out, kind), status() as progress:
            progress(f"Computing the {kind}")
            result = compute(opened, settings=settings, posterior=posterior, **options)
            result.save(out)
        if not result.converged:
            what = "posterior" if result.summary["fit_converged"] else "fit"
            verdict = f"The {what} is NOT CONVERGED: do not use these results."
            console.print(verdict, style="bold red")
        show(result)
        print_remarks(result.summary)
        print_where(out)
        console.print(
            "They use the settings saved with the fit"
            f"{' and --set' if settings else ''}; after editing the model file, fit it again."
        )
        if not result.converged:
            raise typer.Exit(NOT_CONVERGED)

    return command


def _print_advice(result: "AdviceResult") -> None:
    from scaa.report import wording

    summary, points = result.summary, result.reference_points
    print_verdict(f"{summary['name']}. {wording.limit_verdict(summary, points)}", result.findings)
    if not result.limits.empty:
        print_table(*wording.limit_rows(summary, result.limits, points))
        if share := summary["probability_no_surplus"]:
            console.print(f"There is no surplus in {percent(share)} of draws.")
        console.print()
    if not result.variance.empty:
        print_table(*wording.variance_rows(result.variance))
        console.print()
    if not result.lamprey_scenarios.empty:
        rows = [
            [
                f"{scale:.0%} of recent",
                *(wording.cells(row, "limit").estimate for row in part.to_dict("records")),
                part["status"].iloc[0],
            ]
            for scale, part in result.lamprey_scenarios.groupby("lamprey_scale", sort=False)
        ]
        print_table(["Lamprey mortality", *summary["limits"], ""], rows)
        console.print()
    print_table(*wording.point_rows(summary, points))


def _print_projection(result: "ProjectionResult") -> None:
    from scaa.report import wording

    summary = result.summary
    print_verdict(f"{summary['name']}. {wording.projection_verdict(summary)}", result.findings)
    print_table(*wording.scenario_rows(summary, result.projection, result.risk))


def register(app: typer.Typer) -> None:
    app.command("advise", help=ADVISE)(_command("advise", "advice", _print_advice))
    app.command("project", help=PROJECT)(_command("project", "projection", _print_projection))
