"""`scaa bridge`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scaa.cli.common import OutOption, console, require_fit
from scaa.cli.options import takes
from scaa.cli.studies import printing
from scaa.cli.studies.common import SchedulerOption, WithOldOption, finish
from scaa.spec import options as shared


@takes(shared.COMMON_YEAR, shared.WORKERS)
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
    """Refit step by step from one assessment to the next, to show why the results changed."""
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
    finish(studies.bridge(*fits, out=out, progress=True, **options), printing.bridge, fits[1], out)
