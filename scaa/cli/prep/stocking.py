"""`scaa prep` commands for stocked fish and where they go."""

from typing import Annotated, Any

import typer

from scaa.cli.options import takes
from scaa.cli.prep import options
from scaa.cli.prep.options import FOLDER, Out, Overwrite, Prefix
from scaa.spec.errors import InputError
from scaa.spec.options import BLEND_WEIGHT


def stocking(
    context: typer.Context,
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
    out: Out = FOLDER,
    prefix: Prefix = "",
    overwrite: Overwrite = False,
) -> None:
    """Yearling equivalents, and the recruits that reach a unit."""
    from scaa import prep
    from scaa.cli.prep.step import run
    from scaa.io.tables.reading import read_labelled

    if movement is None and (area or site):
        raise InputError("--area and --site need --movement.")
    with run(context) as step:
        equivalents = prep.yearling_equivalents(
            step.read(yearlings, read_labelled(yearlings, index="year")),
            step.read(fingerlings, read_labelled(fingerlings, index="year"))
            if fingerlings
            else None,
            fingerling_survival,
        )
        recruits = equivalents.sum(axis=1)
        if movement is not None:
            rows = options.assignments(site or (), "--site")
            recruits = prep.recruits_to_unit(
                equivalents,
                step.read(movement, read_labelled(movement, index="stocking_site")),
                areas=options.named_numbers(options.items(area), "--area", "1"),
                sites={
                    name: options.named_numbers(row.replace(":", "=").split(","), "--site", "1")
                    for name, row in rows.items()
                },
            )
        step.save("yearling_equivalents", equivalents)
        step.save("recruits", recruits.to_frame("recruits"), show=True)


def movement(
    context: typer.Context,
    recoveries: Annotated[str, typer.Argument(help="Tags: stocking_site, area, (count).")],
    effort: Annotated[
        str, typer.Option(metavar="TABLE", help="All sampling, with tags or not: area, effort.")
    ],
    out: Out = FOLDER,
    prefix: Prefix = "",
    overwrite: Overwrite = False,
) -> None:
    """A movement matrix from tag recoveries."""
    from scaa import prep
    from scaa.cli.prep.step import run

    with run(context) as step:
        matrix = prep.movement_matrix(
            step.fish(recoveries, texts=["stocking_site", "area"]),
            step.records(effort, texts=["area"], numbers=["effort"], chosen="effort"),
        )
        step.save("movement_percent", matrix, show=True)


@takes(BLEND_WEIGHT)
def blend(
    context: typer.Context,
    first: Annotated[str, typer.Argument(help="A movement matrix.")],
    second: Annotated[str, typer.Argument(help="Another.")],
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
    out: Out = FOLDER,
    prefix: Prefix = "",
    overwrite: Overwrite = False,
    **shared: Any,
) -> None:
    """One movement matrix from two, such as a survey's and the anglers'."""
    from scaa import prep
    from scaa.cli.prep.step import run
    from scaa.io.tables.reading import read_labelled

    with run(context) as step:
        matrix = prep.blend_movement(
            step.read(first, read_labelled(first, index="stocking_site")),
            step.read(second, read_labelled(second, index="stocking_site")),
            hold=options.items(hold),
            from_first=_cells(from_first),
            from_second=_cells(from_second),
            **shared,
        )
        step.save("blended_movement_percent", matrix, show=True)


def _cells(texts: list[str] | None) -> list[tuple[str, str]]:
    cells = []
    for text in options.items(texts):
        site, _, area = text.partition(":")
        if not (site and area):
            raise InputError(f"Name cells as SITE:AREA, SITE:all or all:AREA, not '{text}'.")
        cells.append((site.strip(), area.strip()))
    return cells
