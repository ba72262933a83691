"""`scaa rpi` and `scaa esbi`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scaa.cli.common import OutOption, console, default_out, print_table, status
from scaa.cli.options import takes
from scaa.cli.remarks import conclude, print_blocks, print_remarks, print_verdict
from scaa.spec.digits import number
from scaa.spec.errors import InputError
from scaa.spec.options import ESBI_DRAWS, PROJECT_YEARS, RECRUITMENT_LAG, SEED

if TYPE_CHECKING:
    from scaa.strains import EsbiResult

StudyOption = Annotated[str | None, typer.Option(help="Use one study of the genetic table.")]
BasisOption = Annotated[
    str | None, typer.Option(help="The expected shares to divide by: stocking or model.")
]
RegionOption = Annotated[
    str | None,
    typer.Option(help="southern or northern Lake Michigan, or a region of your genetic table."),
]


def rpi(
    table: Annotated[
        str | None,
        typer.Argument(metavar="[TABLE]", help="Genetic contributions; by default the published."),
    ] = None,
    out: OutOption = None,
    study: StudyOption = None,
    basis: BasisOption = None,
    region: RegionOption = None,
    units: Annotated[
        list[str] | None, typer.Option("--unit", help="Use only this unit; may be repeated.")
    ] = None,
) -> None:
    """Reproductive power of each strain. The results go to results/rpi unless --out is given."""
    from scaa.io.results.folder import save_result
    from scaa.io.results.summary import build_summary
    from scaa.spec.findings.saved import findings_of
    from scaa.strains.power import index as power

    result = power.rpi(table, study=study, basis=basis, region=region, units=units)
    regions = power.rpi_by_region(table, basis=basis)
    regions = regions[regions["study"].isin(result["study"])]
    out = out or Path("results") / "rpi"
    attrs = result.attrs
    entries = {
        "study": study,
        "basis": basis,
        "region": region,
        "units": units or None,
        "notes": attrs["notes"],
        "input_hashes": {attrs["source"]: attrs["sha256"]},
    }
    summary = build_summary(entries, findings_of(attrs))
    by_region = regions if len(regions) and not (region or units) else None
    save_result(out, "rpi", summary, {"rpi": result, "rpi_by_region": by_region})
    for (name, kind), rows in result.groupby(["study", "basis"], sort=False):
        print_table(
            [f"{name}, {kind} basis", "Observed", "Expected", "RPI"],
            (
                [row.strain, f"{row.observed:.3f}", f"{row.expected:.3f}", number(row.rpi)]
                for row in rows.itertuples()
            ),
        )
        console.print()
    print_remarks(summary)
    console.print(f"Results are in {out}.")


@takes(PROJECT_YEARS, RECRUITMENT_LAG, ESBI_DRAWS, SEED)
def esbi(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="A fit's folder, a folder of Z, N_wild, S_spawn and Mat_WatSp, or 'published'.",
        ),
    ],
    out: OutOption = None,
    stocking: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="Yearling equivalents by year_class and strain."),
    ] = None,
    stocking_as: Annotated[
        str | None,
        typer.Option(
            help="numbers runs the table's fish forward, and is the default with --stocking. "
            "shares splits the fit's own stocked recruits by it."
        ),
    ] = None,
    powers: Annotated[
        list[str] | None,
        typer.Option(
            "--rpi",
            metavar="STRAIN=VALUE|TABLE",
            help="One strain's RPI, which may be repeated; or a table of strain and rpi.",
        ),
    ] = None,
    wild_rpi: Annotated[
        float | None, typer.Option(help="The RPI of wild fish. By default Seneca Lake's.")
    ] = None,
    region: RegionOption = None,
    genetics: Annotated[
        str | None, typer.Option(metavar="TABLE", help="Compute the RPIs from this genetic table.")
    ] = None,
    study: StudyOption = None,
    basis: BasisOption = None,
    female_fraction: Annotated[
        float | None, typer.Option(help="The share of spawners that are female; 0.5 is even.")
    ] = None,
    sex_ratio: Annotated[float | None, typer.Option(help="Or females per male; 1 is even.")] = None,
    no_intervals: Annotated[
        bool, typer.Option("--no-intervals", help="Leave lower and upper blank.")
    ] = False,
    posterior: Annotated[
        Path | None, typer.Option(help="Take the intervals from this folder of `scaa sample`.")
    ] = None,
    no_posterior: Annotated[
        bool,
        typer.Option("--no-posterior", help="Use the normal approximation despite a posterior.nc."),
    ] = False,
    rpi_uncertainty: Annotated[
        bool, typer.Option("--rpi-uncertainty", help="Also resample the genetic table's units.")
    ] = False,
    **options: Any,
) -> None:
    """Effective spawning biomass by strain and year. A fit's results go to FIT/esbi by default."""
    from scaa import strains
    from scaa.io.results.folder import reserved
    from scaa.strains.sources import fit_folder

    if posterior and no_posterior:
        raise InputError("Give either --posterior or --no-posterior.")
    if out is None:
        folder = fit_folder(source)
        out = folder / "esbi" if folder else default_out(source, "esbi")
    with reserved(out, "esbi"), status() as progress:
        result = strains.esbi(
            source,
            stocking=stocking,
            stocking_as=stocking_as,
            rpi=_parse_powers(powers or []),
            wild_rpi=wild_rpi,
            region=region,
            genetics=genetics,
            study=study,
            basis=basis,
            female_fraction=female_fraction,
            sex_ratio=sex_ratio,
            intervals=not no_intervals,
            posterior=False if no_posterior else posterior,
            rpi_uncertainty=rpi_uncertainty,
            progress=progress,
            **options,
        )
        result.save(out)
    _print_esbi(result)
    conclude(result.summary, out)


def _parse_powers(texts: list[str]) -> dict[str, float] | str | None:
    if len(texts) == 1 and ("=" not in texts[0] or Path(texts[0]).is_file()):
        return texts[0]
    powers: dict[str, float] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if name in powers:
            raise InputError(f"--rpi gives {name} twice. Give it once.")
        try:
            powers[name] = float(value)
        except ValueError:
            raise InputError(
                f'--rpi {text}: give one table, or each strain as in --rpi "Seneca Lake=2.5".'
            ) from None
    return powers or None


def _print_esbi(result: "EsbiResult") -> None:
    from scaa.report.wording import esbi_table

    summary = result.summary
    title = f"ESBI of {summary['name']} in {summary['last_year']}, in {summary['biomass_unit']}"
    if result.converged:
        print_verdict(title, result.findings)
    else:
        console.print(f"{title}: NOT CONVERGED.", style="bold red")
    print_blocks([esbi_table(summary, result.table, result.totals)], captions=False)
    origins: dict[str, list[str]] = {}
    for strain, origin in summary["rpi_origin"].items():
        origins.setdefault(origin, []).append(strain)
    for origin, names in origins.items():
        console.print(f"RPI of {', '.join(names)}: {origin}.")


def register(app: typer.Typer) -> None:
    app.command()(rpi)
    app.command()(esbi)
