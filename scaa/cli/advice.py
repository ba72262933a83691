"""`scaa advise` and `scaa project`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from scaa.cli.common import OutOption, SetOption, console, require_fit, status
from scaa.cli.options import Command, takes
from scaa.cli.remarks import conclude, print_blocks, print_verdict
from scaa.spec.options import ADVICE_DRAWS, SEED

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


def _command(name: str, kind: str) -> Command:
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
        from scaa.report import wording
        from scaa.report.related import Result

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
        found = Result(out, kind, result.summary, tables=vars(result))
        if kind == "advice":
            verdict, tables = wording.limit_verdict(found), wording.advice_tables(found)
        else:
            verdict, tables = wording.projection_verdict(found), wording.projection_tables(found)
        print_verdict(f"{result.summary['name']}. {verdict}", result.findings)
        print_blocks(tables, captions=False)
        console.print(
            "These results use the settings saved with the fit"
            f"{' and --set' if settings else ''}; after editing the model file, fit it again."
        )
        conclude(result.summary, out)

    return command


def register(app: typer.Typer) -> None:
    app.command("advise", help=ADVISE)(_command("advise", "advice"))
    app.command("project", help=PROJECT)(_command("project", "projection"))
