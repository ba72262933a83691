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
from scaa.cli.options import takes
from scaa.cli.remarks import print_remarks, print_verdict
from scaa.spec.digits import percent
from scaa.spec.options import ADVICE_DRAWS, SEED

if TYPE_CHECKING:
    from scaa.advice.results import AdviceResult, ProjectionResult

FitArgument = Annotated[Path, typer.Argument(metavar="FIT", help="A folder that `scaa fit` wrote.")]
PosteriorOption = Annotated[
    Path | None, typer.Option(help="Take the draws from this folder of `scaa sample`.")
]


@takes(ADVICE_DRAWS, SEED)
def advise(
    fit: FitArgument,
    out: OutOption = None,
    changes: SetOption = None,
    posterior: PosteriorOption = None,
    **options: Any,
) -> None:
    """Reference points and harvest limits. The results go to FIT/advice unless --out is given.

    The [advice] settings are those saved with the fit. --set changes them without a refit.
    """
    from scaa.api import advice as api_advice

    _run(
        api_advice.advise,
        _print_advice,
        "advice",
        fit,
        out,
        changes,
        posterior=posterior,
        **options,
    )


@takes(ADVICE_DRAWS, SEED)
def project(
    fit: FitArgument,
    out: OutOption = None,
    changes: SetOption = None,
    posterior: PosteriorOption = None,
    **options: Any,
) -> None:
    """Project the stock under scenarios. The results go to FIT/projection unless --out is given.

    The [projection], [advice] and [esbi] settings are those saved with the fit. --set changes
    them without a refit.
    """
    from scaa.api import advice as api_advice

    _run(
        api_advice.project,
        _print_projection,
        "projection",
        fit,
        out,
        changes,
        posterior=posterior,
        **options,
    )


def _run(
    compute: Callable[..., Any],
    show: Callable[[Any], None],
    kind: str,
    source: Path,
    out: Path | None,
    changes: list[str] | None,
    **options: Any,
) -> None:
    from scaa.assessment.results.fit import open_fit
    from scaa.io.models.reading import parse_changes
    from scaa.io.results.folder import reserved

    require_fit(source)
    settings, fit = parse_changes(changes), open_fit(source)
    out = out or (source.parent if source.is_file() else source) / kind
    with reserved(out, kind), status() as progress:
        progress(f"Computing the {kind}")
        result = compute(fit, settings=settings, **options)
        result.save(out)
    if not result.converged:
        what = "posterior" if result.summary["fit_converged"] else "fit"
        console.print(f"The {what} is NOT CONVERGED: do not use these results.", style="bold red")
    show(result)
    print_remarks(result.summary)
    print_where(out)
    console.print(
        "They use the settings saved with the fit"
        f"{' and --set' if settings else ''}; after editing the model file, fit it again."
    )
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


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
    app.command()(advise)
    app.command()(project)
