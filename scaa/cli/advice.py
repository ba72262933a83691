"""`scaa advise` and `scaa project`."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scaa.cli.common import (
    NOT_CONVERGED,
    OutOption,
    SetOption,
    console,
    number,
    print_table,
    print_warnings,
    print_where,
    require_fit,
    status,
)
from scaa.cli.options import takes
from scaa.spec.options import ADVICE_DRAWS, SEED

if TYPE_CHECKING:
    from scaa.advice.results import AdviceResult, ProjectionResult

FitArgument = Annotated[Path, typer.Argument(metavar="FIT", help="A folder that `scaa fit` wrote.")]
PosteriorOption = Annotated[
    Path | None, typer.Option(help="Take the draws from this folder of `scaa sample`.")
]

TITLES = {
    "ssbr": "SSBR at recent F ({weight} per recruit)",
    "ssbr_target": "SSBR at the target",
    "ssbr_at_limit": "SSBR at the limits",
    "ssbr_unfished": "SSBR without fishing",
    "spr": "SPR at recent F",
    "spr_target": "SPR at the target",
    "yield_per_recruit": "Yield per recruit at recent F ({weight})",
    "f_recent": "Recent F, ages {ages}",
    "f_target": "F at the target",
    "f_spr": "F at {percent}% SPR",
    "f_0.1": "F0.1",
    "f_msy": "F at MSY",
    "msy": "MSY ({weight})",
    "ssb_msy": "Spawning biomass at MSY ({weight})",
}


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
    from scaa.io.results.folder import check_output

    require_fit(source)
    settings, fit = parse_changes(changes), open_fit(source)
    out = out or (source.parent if source.is_file() else source) / kind
    check_output(out, kind)
    with status() as progress:
        progress(f"Computing the {kind}")
        result = compute(fit, settings=settings, **options)
        result.save(out)
    if not result.converged:
        what = "posterior" if result.summary["fit_converged"] else "fit"
        console.print(f"The {what} is NOT CONVERGED: do not use these results.", style="bold red")
    show(result)
    for note in result.summary["notes"]:
        console.print(f"Note: {note}")
    print_warnings(result.warnings)
    print_where(out)
    console.print(
        "They use the settings saved with the fit"
        f"{' and --set' if settings else ''}; after editing the model file, fit it again."
    )
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def _cells(*values: float) -> list[str]:
    return ["-" if math.isnan(value) else number(value) for value in values]


def _percent(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.0%}"


def _print_advice(result: "AdviceResult") -> None:
    summary = result.summary
    weight, ages = summary["biomass_unit"], "{}-{}".format(*summary["report_ages"])
    console.print(
        f"{summary['name']}, advice for {summary['year']}: {summary['status']}.", style="bold"
    )
    points = result.reference_points.set_index("quantity")
    rows = []
    for key, title in TITLES.items():
        for name in points.index:
            if name == key or (key == "f_spr" and name.startswith(key)):
                words = title.format(weight=weight, ages=ages, percent=name.split("_")[-1])
                rows.append([words, *_cells(*points.loc[name].tolist())])
    print_table(
        [f"Recruits are of age {summary['recruit_age']}", "Estimate", "2.5%", "97.5%"], rows
    )
    if result.limits.empty:
        return
    rows = [
        [
            row["fleet"],
            *_cells(row["limit"], row["lower"], row["upper"]),
            _percent(row["share"]),
            *_cells(row["multiplier"], row["effort"]),
        ]
        for row in result.limits.to_dict("records")
    ]
    rows.append(["All fleets", *_cells(*points.loc["total_limit"].tolist()), "", "", ""])
    console.print()
    print_table(
        ["Fleet", f"Limit ({weight})", "2.5%", "97.5%", "Share", "x baseline F", "Effort"], rows
    )
    if not result.lamprey_scenarios.empty:
        rows = [
            [f"{scale:.0%} of recent", *_cells(*part["limit"]), part["status"].iloc[0]]
            for scale, part in result.lamprey_scenarios.groupby("lamprey_scale", sort=False)
        ]
        console.print()
        print_table(["Lamprey mortality", *summary["limits"], ""], rows)
    if summary["probability_no_surplus"]:
        console.print(f"There is no surplus in {summary['probability_no_surplus']:.1%} of draws.")


def _print_projection(result: "ProjectionResult") -> None:
    summary = result.summary
    year, weight = summary["last_year"], summary["biomass_unit"]
    console.print(
        f"{summary['name']}, projected from {summary['first_year']} to {year}.", style="bold"
    )
    last = result.projection[result.projection["year"] == year]
    risk = result.risk[result.risk["year"] == year].set_index("scenario")
    others = {"yield": "Yield", "esbi": "ESBI"}
    others = {key: title for key, title in others.items() if key in set(last["quantity"])}
    rows = []
    for name, part in last.groupby("scenario", sort=False):
        values = part.set_index("quantity")
        spawning = values.loc["ssb"][["estimate", "lower", "upper"]].tolist()
        cells = _cells(*spawning, *values["estimate"][list(others)])
        rows.append([name, *cells, _percent(risk["probability_above_target"][str(name)])])
    headers = ["Spawning biomass", "2.5%", "97.5%", *others.values(), "P(mortality > target)"]
    print_table([f"In {year} ({weight})", *headers], rows)


def register(app: typer.Typer) -> None:
    app.command()(advise)
    app.command()(project)
