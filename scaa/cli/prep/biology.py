"""`scaa prep` commands for growth, maturity and deaths other than by fishing."""

from typing import Annotated, Any

import typer

from scaa.cli.prep import options
from scaa.cli.prep.commands import PrepRun, prep, prep_command
from scaa.cli.prep.options import Ages, Lengths, Years
from scaa.spec.errors import InputError
from scaa.spec.lazy import pd
from scaa.spec.options import ATTACK_SURVIVAL, FIRST_MATURE_AGE, LENGTH_CV, MIN_WEIGHED, SEASON

_SURVIVAL = ",".join(map(str, ATTACK_SURVIVAL.default))


@prep_command()
def growth(
    run: PrepRun,
    years: Years,
    ages: Ages,
    fish: Annotated[str | None, typer.Argument(help="Fish: age, length (mm), (count).")] = None,
    curve: Annotated[
        str | None, typer.Option(metavar="LINF,K,T0", help="A known curve, instead of fish.")
    ] = None,
    plus_age: Annotated[
        float | None, typer.Option(help="Give the plus group the length at this age.")
    ] = None,
    first_length: Annotated[
        float | None, typer.Option(help="Length (mm) at the first age, instead of the curve's.")
    ] = None,
) -> None:
    """A von Bertalanffy curve, and length at age."""
    if fish is not None and curve is None:
        fitted = prep.fit_growth(run.fish(fish, numbers=["age", "length"]))
    elif curve is not None and fish is None:
        fitted = pd.DataFrame(
            {"estimate": options.numbers(curve, "--curve", "LINF,K,T0"), "se": float("nan")},
            index=pd.Index(["linf", "k", "t0"], name="parameter"),
        )
    else:
        raise InputError("Give either a table of fish or --curve.")
    lengths = prep.length_at_age(
        fitted,
        years=options.span(years, "--years"),
        ages=options.span(ages, "--ages"),
        plus_age=plus_age,
        first_length=first_length,
    )
    run.save("growth_parameters", fitted, show=True)
    run.save("length_mm", lengths, by="year")


@prep_command(MIN_WEIGHED)
def weight(
    run: PrepRun,
    lengths: Lengths,
    fish: Annotated[
        str | None, typer.Argument(help="Fish: length (mm), weight (kg), (year), (count).")
    ] = None,
    intercept: Annotated[
        float | None, typer.Option(help="A known intercept of ln kg on ln mm, instead of fish.")
    ] = None,
    slope: Annotated[float | None, typer.Option(help="The slope that goes with it.")] = None,
    by_year: Annotated[bool, typer.Option("--by-year", help="A regression for each year.")] = False,
    first_weights: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="Weight (kg) of the first age by year, as stocked."),
    ] = None,
    **shared: Any,
) -> None:
    """A length-weight regression, and weight at age."""
    if fish is not None and intercept is None and slope is None:
        table = run.fish(fish, integers=["year"] * by_year, numbers=["length", "weight"])
        fitted = prep.fit_length_weight(table, by_year=by_year, **shared)
    elif fish is None and intercept is not None and slope is not None and not by_year:
        fitted = pd.DataFrame(
            {"intercept": intercept, "slope": slope}, index=pd.Index(["all"], name="year")
        )
    else:
        raise InputError(
            "Give either a table of fish (which --by-year needs) or --intercept and --slope."
        )
    first = run.series(first_weights) if first_weights else None
    run.save("length_weight", fitted, show=True)
    weights = prep.weight_at_age(run.lengths(lengths), fitted, first_weights=first)
    run.save("weight_kg", weights, by="year")


@prep_command(FIRST_MATURE_AGE)
def maturity(
    run: PrepRun,
    fish: Annotated[str, typer.Argument(help="Fish: year, age, mature (1 or 0), (sex), (count).")],
    blocks: Annotated[
        str, typer.Option(metavar="YEAR,YEAR", help="The years in which a new block starts.")
    ] = "",
    years: Years = "",
    ages: Ages = "",
    **shared: Any,
) -> None:
    """Maturity ogives by block of years; with --years and --ages, maturity at age too."""
    starts = options.items([blocks])
    if not all(start.isdecimal() for start in starts):
        raise InputError(
            f"--blocks takes each block's first year, as in 1995,2000, not '{blocks}'."
        )
    if bool(years) != bool(ages) or (shared[FIRST_MATURE_AGE.name] and not ages):
        raise InputError("--years and --ages go together, and --first-mature-age needs both.")
    table = run.fish(
        fish,
        integers=["year"],
        numbers=["age"],
        texts=["mature", "sex"],
        optional=["mature", "sex"],
    )
    ogives = prep.fit_maturity(table, blocks=[int(start) for start in starts])
    run.save("maturity_ogives", ogives, show=True, by="first_year")
    if years:
        matrix = prep.maturity_at_age(
            ogives,
            years=options.span(years, "--years"),
            ages=options.span(ages, "--ages"),
            **shared,
        )
        run.save("maturity", matrix, by="year")


@prep_command(LENGTH_CV, SEASON)
def lamprey(
    run: PrepRun,
    lengths: Lengths,
    fish: Annotated[
        str | None, typer.Argument(help="Every fish examined: year, length (mm), wounds.")
    ] = None,
    curves: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="Known curves instead: year, theta, alpha, beta."),
    ] = None,
    beta_by_year: Annotated[
        bool, typer.Option("--beta-by-year", help="Fit the inflection length in each year.")
    ] = False,
    survival: Annotated[str, typer.Option(help=ATTACK_SURVIVAL.help)] = _SURVIVAL,
    **shared: Any,
) -> None:
    """Sea lamprey mortality from wounds."""
    from scaa.prep.lamprey import ROW_FOR_EACH

    if fish is not None and curves is None:
        table = run.fish(
            fish,
            integers=["year"],
            numbers=["length", "wounds"],
            chosen="wounds",
            remedy=ROW_FOR_EACH,
        )
        fitted = prep.fit_wounding(table, beta_by_year=beta_by_year)
        run.save("wounding_curves", fitted, show=True, by="year")
    elif curves is not None and fish is None and not beta_by_year:
        names = ["theta", "alpha", "beta"]
        fitted = run.records(curves, integers=["year"], numbers=names)
        fitted = run.with_errors(curves, fitted, fitted["year"].tolist(), names)
    else:
        raise InputError("Give either a table of fish (which --beta-by-year needs) or --curves.")
    rates = prep.lamprey_mortality(
        fitted,
        run.lengths(lengths),
        survival=options.numbers(survival, "--survival", "SMALL,MIDDLE,LARGE"),
        **shared,
    )
    run.save("lamprey_mortality", rates, show=fish is None, by="year")


@prep_command()
def natural_mortality(
    run: PrepRun,
    length_cm: Annotated[float | None, typer.Option(help="Linf, in centimetres.")] = None,
    growth_rate: Annotated[float | None, typer.Option(help="The von Bertalanffy K.")] = None,
    temperature: Annotated[
        float | None, typer.Option(help="Yearly mean where the fish live, in Celsius.")
    ] = None,
    maximum_age: Annotated[float | None, typer.Option(help="The greatest age seen.")] = None,
) -> None:
    """Natural mortality from Pauly's equation and from maximum age."""
    from scaa.spec.life_history import PAULY_LOG_SD

    pauly = [value for value in (length_cm, growth_rate, temperature) if value is not None]
    if len(pauly) in (1, 2) or (not pauly and maximum_age is None):
        raise InputError(
            "Give all of --length-cm, --growth-rate and --temperature, or --maximum-age, or both."
        )
    rows = []
    if pauly:
        rows.append(("pauly", prep.pauly_mortality(*pauly), PAULY_LOG_SD))
    if maximum_age is not None:
        rows.append(("maximum_age", prep.maximum_age_mortality(maximum_age), float("nan")))
    run.save("natural_mortality", pd.DataFrame(rows, columns=["method", "m", "log_sd"]), show=True)
