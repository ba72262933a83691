"""`scaa prep` commands for stocked fish and where they go."""

from typing import Annotated, Any

import typer

from scaa.cli.prep import options
from scaa.cli.prep.commands import PrepRun, prep, prep_command
from scaa.spec.errors import InputError
from scaa.spec.options import BLEND_WEIGHT


@prep_command()
def stocking(
    run: PrepRun,
    yearlings: Annotated[str, typer.Argument(help="Year x stocking site.")],
    fingerlings: Annotated[
        str | None, typer.Option(metavar="TABLE", help="Fall fingerlings, year x stocking site.")
    ] = None,
    fingerling_survival: Annotated[
        float, typer.Option(help="Yearlings that a fingerling is worth in the next year.")
    ] = 0.4,
    movement: Annotated[
        str | None, typer.Option(metavar="TABLE", help="Stocking site x recruitment area.")
    ] = None,
    area: Annotated[
        list[str] | None,
        typer.Option(metavar="AREA[=SHARE]", help="The unit's areas: ILL,IND,SR=0.5."),
    ] = None,
    site: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SITE=ROW",
            help="The movement row of a site: WM5=SR, WM5=SR:0.8,WM3:0.2 or MM1=none. Repeat it.",
        ),
    ] = None,
) -> None:
    """Yearling equivalents, and the recruits that reach a unit."""
    if movement is None and (area or site):
        raise InputError("--area and --site need --movement.")
    equivalents = prep.yearling_equivalents(
        run.labelled(yearlings, "year"),
        run.labelled(fingerlings, "year") if fingerlings else None,
        fingerling_survival,
    )
    recruits = equivalents.sum(axis=1)
    if movement is not None:
        rows = options.assignments(site or (), "--site")
        recruits = prep.recruits_to_unit(
            equivalents,
            run.labelled(movement, "stocking_site"),
            areas=options.named_numbers(options.items(area), "--area", "1"),
            sites={
                name: options.named_numbers(row.replace(":", "=").split(","), "--site", "1")
                for name, row in rows.items()
            },
        )
    run.save("yearling_equivalents", equivalents)
    run.save("recruits", recruits.to_frame("recruits"), show=True)


@prep_command()
def movement(
    run: PrepRun,
    recoveries: Annotated[str, typer.Argument(help="Tags: stocking_site, area, (count).")],
    effort: Annotated[
        str, typer.Option(metavar="TABLE", help="All sampling, with tags or not: area, effort.")
    ],
) -> None:
    """A movement matrix from tag recoveries."""
    matrix = prep.movement_matrix(
        run.fish(recoveries, texts=["stocking_site", "area"]),
        run.records(effort, texts=["area"], numbers=["effort"], chosen="effort"),
    )
    run.save("movement_percent", matrix, show=True)


@prep_command(BLEND_WEIGHT)
def blend(
    run: PrepRun,
    first: Annotated[str, typer.Argument(help="A movement matrix.")],
    second: Annotated[str, typer.Argument(help="A second movement matrix.")],
    hold: Annotated[
        list[str] | None,
        typer.Option(metavar="AREA", help="Areas not rescaled with the rest, such as refuges."),
    ] = None,
    from_first: Annotated[
        list[str] | None,
        typer.Option(metavar="SITE:AREA", help="Cells from the first alone; either may be 'all'."),
    ] = None,
    from_second: Annotated[
        list[str] | None, typer.Option(metavar="SITE:AREA", help="Cells from the second alone.")
    ] = None,
    **shared: Any,
) -> None:
    """One movement matrix from two, such as a survey's and the anglers'."""
    matrix = prep.blend_movement(
        run.labelled(first, "stocking_site"),
        run.labelled(second, "stocking_site"),
        hold=options.items(hold),
        from_first=_cells(from_first),
        from_second=_cells(from_second),
        **shared,
    )
    run.save("blended_movement_percent", matrix, show=True)


def _cells(texts: list[str] | None) -> list[tuple[str, str]]:
    cells = []
    for text in options.items(texts):
        site, _, area = text.partition(":")
        if not (site and area):
            raise InputError(f"Name cells as SITE:AREA, SITE:all or all:AREA, not '{text}'.")
        cells.append((site.strip(), area.strip()))
    return cells
