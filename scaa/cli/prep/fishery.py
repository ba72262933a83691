"""`scaa prep` commands for catches, their ages and surveys."""

from typing import Annotated, Any

import typer

from scaa.cli.options import takes
from scaa.cli.prep import options
from scaa.cli.prep.options import FOLDER, Ages, Out, Overwrite, Prefix
from scaa.spec.errors import InputError
from scaa.spec.options import (
    ADDED_CONSTANT,
    BIN_WIDTH,
    FIRST_AGE,
    FIRST_YEAR_CLASS,
    LAST_AGE,
    MIN_READ,
    REFERENCE_AGE,
)

_END_AT_PLUS_GROUP = "End --ages at that age or below."


@takes(BIN_WIDTH, FIRST_YEAR_CLASS)
def age_key(
    context: typer.Context,
    fish: Annotated[
        str, typer.Argument(help="Fish: year, length (mm), age (blank if unaged), (count).")
    ],
    ages: Ages,
    key_fish: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="Make the keys from these aged fish instead."),
    ] = None,
    pooled: Annotated[bool, typer.Option("--pooled", help="One key for all years.")] = False,
    out: Out = FOLDER,
    prefix: Prefix = "",
    overwrite: Overwrite = False,
    **shared: Any,
) -> None:
    """Age compositions, through age-length keys."""
    from scaa import prep
    from scaa.cli.prep.step import run

    age_range = options.span(ages, "--ages")
    with run(context) as step:
        tables = []
        for source in filter(None, (fish, key_fish)):
            undated = ["year"] * (pooled and source != fish)
            optional = ["age", "length", *undated]
            tables.append(
                step.fish(source, integers=["year", "age"], numbers=["length"], optional=optional)
            )
            step.refuse_plus_group(source, "age", age_range[-1], _END_AT_PLUS_GROUP)
        result = prep.age_composition(
            tables[0],
            ages=age_range,
            key_fish=tables[1] if key_fish else None,
            pooled=pooled,
            **shared,
        )
        step.save("age_composition", result.proportions)
        step.save("sample_size", result.sample_sizes, show=True)
        step.save("age_length_key", result.key)


@takes(MIN_READ)
def ageing_error(
    context: typer.Context,
    readings: Annotated[str, typer.Argument(help="Known-age fish: true_age, read_age, (count).")],
    ages: Ages,
    smooth: Annotated[bool, typer.Option("--smooth", help="Fit every row.")] = False,
    out: Out = FOLDER,
    prefix: Prefix = "",
    overwrite: Overwrite = False,
    **shared: Any,
) -> None:
    """An ageing-error matrix from fish of known age."""
    from scaa import prep
    from scaa.cli.prep.step import run

    age_range = options.span(ages, "--ages")
    with run(context) as step:
        names = ["true_age", "read_age"]
        table = step.fish(readings, integers=names, optional=["read_age"])
        for name in names:
            step.refuse_plus_group(readings, name, age_range[-1], _END_AT_PLUS_GROUP)
        matrix = prep.ageing_error(table, ages=age_range, smooth=smooth, **shared)
        step.save("ageing_error", matrix, show=True)


def kill(
    context: typer.Context,
    catches: Annotated[
        str,
        typer.Argument(
            help="year, (gear), and any of harvest, yield, mean_weight, dead, released."
        ),
    ],
    release_mortality: Annotated[
        list[str] | None,
        typer.Option(metavar="[GEAR=]P", help="The proportion of released fish that die."),
    ] = None,
    proportion_dead: Annotated[
        list[str] | None,
        typer.Option(metavar="[GEAR=]P", help="Dead over dead and released, to estimate releases."),
    ] = None,
    fraction_reported: Annotated[
        list[str] | None,
        typer.Option(metavar="[GEAR=]P", help="The share of the harvest that is reported."),
    ] = None,
    out: Out = FOLDER,
    prefix: Prefix = "",
    overwrite: Overwrite = False,
) -> None:
    """Total kill from harvest, yield, dead discards and releases."""
    from scaa import prep
    from scaa.cli.prep.step import run

    with run(context) as step:
        amounts = ["harvest", "yield", "mean_weight", "dead", "released"]
        table = step.records(
            catches, integers=["year"], numbers=amounts, texts=["gear"], optional=[*amounts, "gear"]
        )
        result = prep.total_kill(
            table,
            release_mortality=_rate(release_mortality, "--release-mortality"),
            proportion_dead=_rate(proportion_dead, "--proportion-dead"),
            fraction_reported=_rate(fraction_reported, "--fraction-reported"),
        )
        step.save("kill", result.by_year, show=True)
        step.save("kill_parts", result.parts)


def _rate(texts: list[str] | None, option: str) -> float | dict[str, float] | None:
    if texts and len(texts) == 1 and "=" not in texts[0]:
        return options.number(texts[0], option)
    return options.named_numbers(options.items(texts), option) or None


@takes(REFERENCE_AGE)
def selectivity(
    context: typer.Context,
    composition: Annotated[str, typer.Argument(help="The gear's catch, year x age.")],
    total_mortality: Annotated[float, typer.Option(help="Z, as from a catch curve.")],
    ages: Ages = "",
    blend: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="Another gear's selectivity by age, to average with."),
    ] = None,
    weight: Annotated[
        float | None, typer.Option(help="With --blend: this gear's share of the two gears' kill.")
    ] = None,
    out: Out = FOLDER,
    prefix: Prefix = "",
    overwrite: Overwrite = False,
    **shared: Any,
) -> None:
    """Fixed selectivity from an age composition."""
    from scaa import prep
    from scaa.cli.prep.step import run
    from scaa.io.tables.reading import read_by_age, read_series

    if (blend is None) != (weight is None):
        raise InputError("--blend and --weight go together.")
    with run(context) as step:
        result = prep.selectivity_from_composition(
            step.read(composition, read_by_age(composition, composition=True)),
            total_mortality=total_mortality,
            ages=options.span(ages, "--ages") if ages else None,
            **shared,
        )
        if blend is not None and weight is not None:
            other = step.read(blend, read_series(blend, index="age"))
            result = prep.blend_selectivity(result["selectivity"], other, weight=weight, **shared)
        step.save("selectivity", result, show=True)


@takes(ADDED_CONSTANT)
def survey(
    context: typer.Context,
    lifts: Annotated[str, typer.Argument(help="Lifts: year, catch, effort, grid, (month).")],
    model: Annotated[
        list[str] | None,
        typer.Option(help='A candidate, such as "year + month + (1|grid)"; may be repeated.'),
    ] = None,
    out: Out = FOLDER,
    prefix: Prefix = "",
    overwrite: Overwrite = False,
    **shared: Any,
) -> None:
    """A survey index: the year effects of a linear mixed model, chosen by AIC."""
    from scaa import prep
    from scaa.cli.prep.step import run
    from scaa.prep.survey import model_factors

    with run(context) as step:
        factors = model_factors(model) if model else ["grid", "month"]
        table = step.records(
            lifts,
            integers=["year"],
            numbers=["catch", "effort"],
            texts=factors,
            optional=factors,
            gaps=["year"],
            chosen="catch",
        )
        result = prep.survey_index(table, models=model or (), **shared)
        step.save("survey_models", result.models, show=True)
        step.save("survey_index", result.by_year, show=True)
        step.save("survey_effects", result.effects)


@takes(FIRST_AGE, LAST_AGE)
def catch_curve(
    context: typer.Context,
    catches: Annotated[str, typer.Argument(help="Fish: age, (count), (year).")],
    effort: Annotated[
        str | None, typer.Option(metavar="TABLE", help="Standardise by effort: year, effort.")
    ] = None,
    tagged: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="Standardise by number tagged: year_class, tagged."),
    ] = None,
    out: Out = FOLDER,
    prefix: Prefix = "",
    overwrite: Overwrite = False,
    **shared: Any,
) -> None:
    """Total mortality by Chapman-Robson and by regression."""
    from scaa import prep
    from scaa.cli.prep.step import run

    with run(context) as step:
        table = step.fish(catches, integers=["year"] * bool(effort or tagged) + ["age"])
        last_age = shared[LAST_AGE.name]
        needed = None if last_age is None else last_age + 1
        step.refuse_plus_group(catches, "age", needed, "Give a --last-age below it.")
        divisors = {
            name: step.records(source, integers=[by], numbers=[name], chosen=name)
            for name, by, source in (("effort", "year", effort), ("tagged", "year_class", tagged))
            if source
        }
        result = prep.catch_curve(table, **shared, **divisors)
        step.save("catch_curve", result.estimates, show=True)
        step.save("catch_curve_by_age", result.by_age)
