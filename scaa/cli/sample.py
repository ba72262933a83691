"""`scaa sample`."""

from typing import Any

import typer

from scaa.cli.common import DataOption, OutOption, SetOption, console, print_table, status
from scaa.cli.options import takes
from scaa.cli.remarks import conclude
from scaa.cli.studies import SourceArgument, source_and_folder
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
    from scaa.assessment.results.fit import is_saved_fit
    from scaa.assessment.sampling.posterior import KIND
    from scaa.io.results.folder import reserved

    is_fit = is_saved_fit(model)
    if is_fit and (changes or data):
        raise InputError("A fit holds its settings and data. Give --set and --data with a model.")
    source, out = source_and_folder("posterior", model, out, changes, data)
    with reserved(out, KIND), status() as progress:
        from scaa.assessment.sampling import sampler
        from scaa.report.posterior import chains_in_words, last_year_table

        posterior = sampler.sample(source, progress=progress, **options)
        progress("Writing the results")
        posterior.save(out)
    verdict = "converged" if posterior.converged else "NOT CONVERGED"
    text = f"{posterior.summary['name']}: {verdict}. {chains_in_words(posterior)}"
    console.print(text, style="bold" if posterior.converged else "bold red")
    table = last_year_table(posterior)  # too wide for a terminal with the fit's interval
    rows = ([name, fitted, *sampled] for name, fitted, _, *sampled in table.rows)
    print_table([table.title, "Fit", "Median", "95% interval"], rows)
    conclude(posterior.summary, out, new_fit=not is_fit)


def register(app: typer.Typer) -> None:
    app.command()(sample)
