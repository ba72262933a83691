"""`scaa influence`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from scaa.cli.common import DataOption, OutOption, SetOption, console, print_table
from scaa.cli.options import takes
from scaa.cli.studies.common import SchedulerOption, SourceArgument, finish, source
from scaa.spec import options as shared

if TYPE_CHECKING:
    from scaa.studies.study import Study

SHOWN = 5  # drivers of each quantity


@takes(shared.VERIFY, shared.WORKERS)
def influence(
    model: SourceArgument,
    out: OutOption = None,
    quantities: Annotated[
        list[str] | None,
        typer.Option(
            "--quantity",
            metavar="NAME",
            help="A result such as recruits, ssb[2010] or f_target; may be repeated.",
        ),
    ] = None,
    changes: SetOption = None,
    data: DataOption = None,
    scheduler: SchedulerOption = None,
    **options: Any,
) -> None:
    """Which inputs drive spawning biomass, Z, the ESBI and the limit. It needs no refits."""
    from scaa.api import influence as api

    given, out = source("influence", model, out, changes, data)
    options |= {"quantities": quantities, "scheduler": scheduler}
    finish(api.influence(given, out=out, progress=True, **options), _show, given, out)


def _show(study: "Study") -> None:
    from scaa.report.studies.influence import driver_name, title, verified_rows

    for quantity, drivers in study.summary["drivers"].items():
        rows = [[driver_name(each), f"{each['elasticity']:+z.2f}%"] for each in drivers[:SHOWN]]
        print_table([title(study.summary, quantity), "If 1% higher"], rows)
        console.print()
    if "verified" in study.tables:
        header, *rows = verified_rows(study.tables["verified"])
        print_table(header, rows)
