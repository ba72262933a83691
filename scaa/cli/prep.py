"""`scaa prep`: from tables of field samples to the tables that a model reads."""

import typer

from scaa.cli import prep_biology, prep_fishery, prep_stocking


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Turn tables of field samples into the tables that a model reads.",
        no_args_is_help=True,
    )
    for command in (
        prep_stocking.stocking,
        prep_stocking.movement,
        prep_stocking.blend,
        prep_biology.growth,
        prep_biology.weight,
        prep_biology.maturity,
        prep_biology.lamprey,
        prep_biology.natural_mortality,
        prep_fishery.age_key,
        prep_fishery.ageing_error,
        prep_fishery.kill,
        prep_fishery.selectivity,
        prep_fishery.survey,
        prep_fishery.catch_curve,
    ):
        group.command()(command)
    app.add_typer(group, name="prep")
