"""`scaa prep`: from tables of field samples to the tables that a model reads."""

import typer

from scaa.cli.prep import biology, fishery, stocking


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Turn tables of field samples into the tables that a model reads.",
        no_args_is_help=True,
    )
    for command in (
        stocking.stocking,
        stocking.movement,
        stocking.blend,
        biology.growth,
        biology.weight,
        biology.maturity,
        biology.lamprey,
        biology.natural_mortality,
        fishery.age_key,
        fishery.ageing_error,
        fishery.kill,
        fishery.selectivity,
        fishery.survey,
        fishery.catch_curve,
    ):
        group.command()(command)
    app.add_typer(group, name="prep")
