"""`scaa prep` commands for catches, their ages and surveys."""

from typing import Annotated, Any

import typer

from scaa.cli.prep import options
from scaa.cli.prep.commands import PrepRun, prep, prep_command
from scaa.cli.prep.options import Ages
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


@prep_command(BIN_WIDTH, FIRST_YEAR_CLASS)
def age_key(
    run: PrepRun,
    fish: Annotated[
        str, typer.Argument(help="Fish: year, length (mm), age (blank if unaged), (count).")
    ],
    ages: Ages,
    key_fish: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="Make the keys from these aged fish instead."),
    ] = None,
    pooled: Annotated[bool, typer.Option("--pooled", help="One key for all years.")] = False,
    **shared: Any,
) -> None:
    """Age compositions, through age-length keys."""
    age_range = options.span(ages, "--ages")
    tables = []
    for source in filter(None, (fish, key_fish)):
        undated = ["year"] * (pooled and source != fish)
        optional = ["age", "length", *undated]
        tables.append(
            run.fish(source, integers=["year", "age"], numbers=["length"], optional=optional)
        )
        run.refuse_plus_group(source, "age", age_range[-1], _END_AT_PLUS_GROUP)
    result = prep.age_composition(
        tables[0],
        ages=age_range,
        key_fish=tables[1] if key_fish else None,
        pooled=pooled,
        **shared,
    )
    run.save("age_composition", result.proportions)
    run.save("sample_size", result.sample_sizes, show=True)
    run.save("age_length_key", result.key)


@prep_command(MIN_READ)
def ageing_error(
    run: PrepRun,
    readings: Annotated[str, typer.Argument(help="Known-age fish: true_age, read_age, (count).")],
    ages: Ages,
    smooth: Annotated[bool, typer.Option("--smooth", help="Fit every row.")] = False,
    **shared: Any,
) -> None:
    """An ageing-error matrix from fish of known age."""
    age_range = options.span(ages, "--ages")
    names = ["true_age", "read_age"]
    table = run.fish(readings, integers=names, optional=["read_age"])
    for name in names:
        run.refuse_plus_group(readings, name, age_range[-1], _END_AT_PLUS_GROUP)
    matrix = prep.ageing_error(table, ages=age_range, smooth=smooth, **shared)
    run.save("ageing_error", matrix, show=True)


@prep_command()
def kill(
    run: PrepRun,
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
) -> None:
    """Total kill from harvest, yield, dead discards and releases."""
    amounts = ["harvest", "yield", "mean_weight", "dead", "released"]
    table = run.records(
        catches, integers=["year"], numbers=amounts, texts=["gear"], optional=[*amounts, "gear"]
    )
    result = prep.total_kill(
        table,
        release_mortality=_rate(release_mortality, "--release-mortality"),
        proportion_dead=_rate(proportion_dead, "--proportion-dead"),
        fraction_reported=_rate(fraction_reported, "--fraction-reported"),
    )
    run.save("kill", result.by_year, show=True)
    run.save("kill_parts", result.parts)


def _rate(texts: list[str] | None, option: str) -> float | dict[str, float] | None:
    if texts and len(texts) == 1 and "=" not in texts[0]:
        return options.number(texts[0], option)
    return options.named_numbers(options.items(texts), option) or None


@prep_command(REFERENCE_AGE)
def selectivity(
    run: PrepRun,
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
    **shared: Any,
) -> None:
    """Fixed selectivity from an age composition."""
    if (blend is None) != (weight is None):
        raise InputError("--blend and --weight go together.")
    result = prep.selectivity_from_composition(
        run.composition(composition),
        total_mortality=total_mortality,
        ages=options.span(ages, "--ages") if ages else None,
        **shared,
    )
    if blend is not None and weight is not None:
        other = run.series(blend, index="age")
        result = prep.blend_selectivity(result["selectivity"], other, weight=weight, **shared)
    run.save("selectivity", result, show=True)


@prep_command(ADDED_CONSTANT)
def survey(
    run: PrepRun,
    lifts: Annotated[str, typer.Argument(help="Lifts: year, catch, effort, grid, (month).")],
    model: Annotated[
        list[str] | None,
        typer.Option(help='A candidate, such as "year + month + (1|grid)"; may be repeated.'),
    ] = None,
    **shared: Any,
) -> None:
    """A survey index: the year effects of a linear mixed model, chosen by AIC."""
    from scaa.prep.survey import model_factors

    factors = model_factors(model) if model else ["grid", "month"]
    table = run.records(
        lifts,
        integers=["year"],
        numbers=["catch", "effort"],
        texts=factors,
        optional=factors,
        gaps=["year"],
        chosen="catch",
    )
    result = prep.survey_index(table, models=model or (), **shared)
    run.save("survey_models", result.models, show=True)
    run.save("survey_index", result.by_year, show=True)
    run.save("survey_effects", result.effects)


@prep_command(FIRST_AGE, LAST_AGE)
def catch_curve(
    run: PrepRun,
    catches: Annotated[str, typer.Argument(help="Fish: age, (count), (year).")],
    effort: Annotated[
        str | None, typer.Option(metavar="TABLE", help="Standardise by effort: year, effort.")
    ] = None,
    tagged: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="Standardise by number tagged: year_class, tagged."),
    ] = None,
    **shared: Any,
) -> None:
    """Total mortality by Chapman-Robson and by regression."""
    table = run.fish(catches, integers=["year"] * bool(effort or tagged) + ["age"])
    last_age = shared[LAST_AGE.name]
    needed = None if last_age is None else last_age + 1
    run.refuse_plus_group(catches, "age", needed, "Give a --last-age below it.")
    divisors = {
        name: run.records(source, integers=[by], numbers=[name], chosen=name)
        for name, by, source in (("effort", "year", effort), ("tagged", "year_class", tagged))
        if source
    }
    result = prep.catch_curve(table, **shared, **divisors)
    run.save("catch_curve", result.estimates, show=True)
    run.save("catch_curve_by_age", result.by_age)
