"""`scaa fit`."""

from typing import TYPE_CHECKING, Annotated

import typer

from scaa.cli.common import (
    NOT_CONVERGED,
    DataOption,
    DeviceOption,
    ModelArgument,
    OutOption,
    SetOption,
    console,
    default_out,
    load_model,
    print_table,
    print_warnings,
    status,
)
from scaa.cli.remarks import print_left_out, print_notes
from scaa.spec.digits import shown

if TYPE_CHECKING:
    from scaa.assessment.results.fit import Fit


def fit(
    model: ModelArgument,
    out: OutOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Leave out report.html and results.xlsx.")
    ] = False,
    device: DeviceOption = "cpu",
) -> None:
    """Fit a model. The results go to results/NAME unless --out is given."""
    from scaa.api.models import save
    from scaa.io.results.folder import reserved
    from scaa.report.gathering import find_related

    spec = load_model(model, changes, data)
    out = out or default_out(model)
    with reserved(out, "fit"), status() as progress:
        from scaa.assessment.fitting import single

        result = single.fit(spec, device=device, progress=progress)
        progress("Writing the results")
        save(result, out, report=not no_report)
    print_estimates(result)
    print_warnings(result.warnings)
    print_left_out(find_related(result, out), out)
    print_notes(result.summary["table_notes"])
    console.print(f"Results are in {out}" + ("." if no_report else "; open report.html there."))
    if not result.converged:
        raise typer.Exit(NOT_CONVERGED)


def print_estimates(result: "Fit") -> None:
    summary, settings = result.summary, result.spec.settings
    console.print(
        f"{settings.name}: {'converged' if result.converged else 'NOT CONVERGED'}. "
        f"{summary['n_parameters']} parameters, objective {result.objective:.4f}, "
        f"largest gradient {summary['max_gradient']:.1e}.",
        style="bold" if result.converged else "bold red",
    )
    report = settings.report
    ages = "{}-{}".format(*settings.report_ages)
    titles = {
        "ssb": f"Spawning biomass ({report.biomass_unit})",
        "abundance": f"Abundance ({report.numbers_unit})",
        "recruits": f"Recruits ({report.numbers_unit})",
        "f_report": f"F, ages {ages}",
        "m_report": f"M, ages {ages}",
        "z_report": f"Z, ages {ages}",
    }
    table = result._series_columns()
    columns = (table[key] for key in ("year", "quantity", "estimate", "lower", "upper"))
    cells = zip(*columns, strict=True)
    last = {name: values for year, name, *values in cells if year == settings.last_year}
    rows = ([title, *shown(*last[quantity])] for quantity, title in titles.items())
    print_table([f"In {settings.last_year}", "Estimate", "95% interval"], rows)


def register(app: typer.Typer) -> None:
    app.command()(fit)
