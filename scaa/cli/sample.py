"""`scaa sample`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from scaa.cli.common import (
    NOT_CONVERGED,
    DataOption,
    OutOption,
    SetOption,
    console,
    default_out,
    load_model,
    print_table,
    print_where,
    status,
)
from scaa.cli.options import takes
from scaa.cli.remarks import print_remarks
from scaa.cli.studies import SourceArgument
from scaa.spec.digits import shown
from scaa.spec.errors import InputError
from scaa.spec.options import CHAINS, DRAWS, MAX_THIN, SEED, TARGET_ACCEPTANCE, WARMUP

if TYPE_CHECKING:
    from scaa.assessment.sampling.posterior import Posterior

SHOWN = ("ssb", "abundance", "recruits", "f_report", "m_report", "z_report")


@takes(CHAINS, DRAWS, WARMUP, MAX_THIN, TARGET_ACCEPTANCE, SEED)
def sample(
    model: SourceArgument,
    out: OutOption = None,
    changes: SetOption = None,
    data: DataOption = None,
    **options: Any,
) -> None:
    """Sample the posterior by MCMC. The results go to FIT/posterior or results/NAME-posterior."""
    from scaa.assessment.results.fit import open_fit
    from scaa.assessment.sampling.posterior import KIND
    from scaa.io.results.folder import reserved

    path = Path(model)
    folder, file = (path.parent, path) if path.suffix == ".nc" else (path, path / "fit.nc")
    is_fit = file == path or os.path.isfile(file)
    if is_fit and (changes or data):
        raise InputError("A fit holds its settings and data. Give --set and --data with a model.")
    source = open_fit(file) if is_fit else load_model(model, changes, data)
    out = out or (folder / "posterior" if is_fit else default_out(model, "posterior"))
    with reserved(out, KIND), status() as progress:
        from scaa.assessment.sampling import sampler

        posterior = sampler.sample(source, progress=progress, **options)
        progress("Writing the results")
        posterior.save(out)
    _print_posterior(posterior)
    print_remarks(posterior.summary, new_fit=not is_fit)
    print_where(out)
    if not posterior.converged:
        raise typer.Exit(NOT_CONVERGED)


def _print_posterior(posterior: "Posterior") -> None:
    summary, year = posterior.summary, posterior.fit.spec.settings.last_year
    console.print(
        f"{summary['name']}: {'converged' if posterior.converged else 'NOT CONVERGED'}. "
        f"{summary['chains']} chains of {summary['draws']} draws, largest R-hat "
        f"{summary['max_rhat']:.3f}, smallest bulk ESS {summary['min_ess_bulk']:.0f}, "
        f"{summary['divergences']} divergences.",
        style="bold" if posterior.converged else "bold red",
    )
    table, rows = posterior.timeseries, []
    last = table[table["year"] == year].set_index("quantity")
    for name in SHOWN:
        fitted = shown(*posterior.fit.series(name).loc[year, ["estimate", "lower", "upper"]])
        rows.append([name, fitted.estimate, *shown(*last.loc[name, ["median", "lower", "upper"]])])
    print_table([f"In {year}", "Fit", "Median", "95% interval"], rows)


def register(app: typer.Typer) -> None:
    app.command()(sample)
