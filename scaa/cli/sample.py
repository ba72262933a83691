"""`scaa sample`."""

import os
from pathlib import Path
from typing import Any

import typer

from scaa.cli.common import (
    DataOption,
    OutOption,
    SetOption,
    console,
    default_out,
    load_model,
    status,
)
from scaa.cli.options import takes
from scaa.cli.remarks import conclude, print_blocks
from scaa.cli.studies import SourceArgument
from scaa.spec.errors import InputError
from scaa.spec.options import CHAINS, DRAWS, MAX_THIN, SEED, TARGET_ACCEPTANCE, WARMUP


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
        from scaa.report.posterior import chains_in_words, last_year_table

        posterior = sampler.sample(source, progress=progress, **options)
        progress("Writing the results")
        posterior.save(out)
    verdict = "converged" if posterior.converged else "NOT CONVERGED"
    text = f"{posterior.summary['name']}: {verdict}. {chains_in_words(posterior)}"
    console.print(text, style="bold" if posterior.converged else "bold red")
    print_blocks([last_year_table(posterior)])
    conclude(posterior.summary, out, new_fit=not is_fit)


def register(app: typer.Typer) -> None:
    app.command()(sample)
