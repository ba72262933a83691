"""`scaa assess`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scaa.cli.common import (
    NOT_CONVERGED,
    DataOption,
    ModelArgument,
    OutOption,
    SetOption,
    console,
    default_out,
    load_model,
    print_warnings,
    require_fit,
)
from scaa.cli.fit import print_estimates
from scaa.cli.options import takes
from scaa.cli.remarks import print_in_brief, print_left_out, print_notes, print_verdict
from scaa.cli.studies import SchedulerOption, WithOldOption
from scaa.spec import options as shared
from scaa.spec.findings.record import gravest_first, messages

if TYPE_CHECKING:
    from scaa.api.assessing.job import Assessment


@takes(
    *(shared.PEELS, shared.POINTS, shared.RUNS, shared.REPLICATES, shared.ADVICE_DRAWS),
    *(shared.SEED, shared.WORKERS),
)
def assess(
    model: ModelArgument,
    out: OutOption = None,
    previous: Annotated[
        Path | None, typer.Option(metavar="FIT", help="An earlier fit, to bridge from.")
    ] = None,
    with_old: WithOldOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    skip: Annotated[
        list[str] | None, typer.Option(metavar="STEP", help="Leave it out; may be repeated.")
    ] = None,
    scheduler: SchedulerOption = None,
    **options: Any,
) -> None:
    """The whole assessment: fit, advice, diagnostics and one report, in results/NAME or --out.

    If it is stopped, repeat the command: finished steps are kept.
    """
    spec = load_model(model, changes, data)
    if previous:
        require_fit(previous)
    from scaa.api.assessing import job
    from scaa.report.second_process import drawing_process

    out = out or default_out(model)
    options |= {"previous": previous, "skip": skip or (), "scheduler": scheduler}
    options["old_extensions"] = with_old or None
    with drawing_process(not spec.extensions):
        result = job.assess(spec, out, progress=True, **options)
    _print_findings(result)
    _print_remarks(result)
    failed = result.summary["failed"]
    where = f"Results are in {out}" + ("." if "report" in failed else "; open report.html there.")
    console.print(f"FAILED steps: {', '.join(failed)}. " * bool(failed) + where)
    if failed or not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def _print_findings(result: "Assessment") -> None:
    from scaa.report import wording
    from scaa.report.summary.checks import PASSED, tally

    print_estimates(result.fit)
    related = result._related
    if index := related.own("esbi"):
        year, unit = index.summary["last_year"], index.summary["biomass_unit"]
        total = wording.cells(index.table("esbi_totals").set_index("year").loc[year], "esbi")
        console.print(f"ESBI in {year}: {total.estimate} {unit} (95% interval {total.interval}).")
    if advice := related.own("advice"):
        print_verdict(wording.limit_verdict(advice), result.fit.findings)
    console.print(f"Checks: {tally(result.checks['result'].tolist())}.", style="bold")
    for row in result.checks.itertuples():
        style = None if row.result == PASSED else "yellow"
        console.print(f"  {row.check:<13}  {row.result:<7}  {row.found}".rstrip(), style=style)


def _print_remarks(result: "Assessment") -> None:
    """The fit's warnings in full, and in brief those of each figure that was printed."""
    from scaa.report.kinds import KINDS
    from scaa.report.summary.conclusion import esbi_findings, passed_on, step_findings

    fit, related = result.fit, result._related
    print_warnings(messages(gravest_first([*step_findings(result.summary), *fit.findings])))
    for kind, findings in passed_on(fit, related).items():
        if kind == "esbi" and (index := related.own(kind)):
            print_in_brief("ESBI:", esbi_findings(fit, index))
        elif kind != "projection":  # of which no figure is printed
            print_in_brief(f"{KINDS[kind].title}:", findings)
    print_left_out(related, result.folder)
    print_notes(fit.summary["table_notes"])


def register(app: typer.Typer) -> None:
    app.command()(assess)
