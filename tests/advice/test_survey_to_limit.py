"""docs/learn/survey-to-limit.md: its equations give scaa's results, and its numbers are current."""

import re
from pathlib import Path

import numpy as np
from pytest import approx

import scaa

PAGE = Path(__file__).resolve().parents[2] / "docs" / "learn" / "survey-to-limit.md"


def test_the_page_follows_the_calculation():
    text, names = PAGE.read_text(encoding="utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(block, names)
    fit, advice = names["fit"], names["advice"]
    year = fit.dataset.sel(year=2017, gear="lwap")
    log_index, sd = (
        fit.spec.table(f"surveys.lwap.index.{key}").loc[2017].item()
        for key in ("log_observed", "sd.table")
    )

    available = year["selectivity"] * year["N"] * np.exp(-0.34 * year["Z"])
    catchability = fit.parameters.at["surveys.lwap.catchability", "estimate"]
    predicted = catchability * available.sum().item()
    residual = (log_index - np.log(predicted)) / sd
    totals = scaa.residuals(fit).totals.query("name == 'surveys.lwap.index'").set_index("year")
    assert totals.loc[2017, ["predicted", "residual"]].tolist() == approx([predicted, residual])
    terms = totals["residual"] ** 2 / 2 + np.log(totals["sd"])
    assert fit.components["surveys.lwap.index"] == approx(terms.sum())

    six, at_age = year.sel(age=6), advice.at_age.set_index("age")
    assert at_age.at[7, "numbers"] == approx((six["N"] * np.exp(-six["Z"])).item())
    multiplier = advice.limits.set_index("fleet").at["recreational", "multiplier"]
    fishing = multiplier * fit.matrices["F_recreational"].loc[2015:2017].mean().to_numpy()
    total, weight = fishing + at_age["natural"] + at_age["lamprey"], at_age["weight.recreational"]
    catch = at_age["numbers"] * fishing / total * (1 - np.exp(-total)) * weight
    assert advice.summary["total_limit"] == approx(catch.sum())
    assert advice.summary["ssbr_at_limit"] == approx(advice.summary["ssbr_target"])

    def hundreds(value):
        return f"{round(float(value), -2):,.0f}"

    for phrase in (
        f"| 2017 | {log_index} | {sd} |",
        f"exp({log_index}) = {np.exp(log_index):.2f} fish",
        f"selectivity of {six['selectivity']:g}, N = {hundreds(six['N'])} fish",
        f"Z = {six['Z']:.3f}. That gives {hundreds(available.sel(age=6))} fish",
        f"all ages is {hundreds(available.sum())} fish",
        f"catchability, {catchability:.7f}, the predicted index is {predicted:.2f}",
        f"ln({np.exp(log_index):.2f} / {predicted:.2f}) / {sd} = {residual:.3f}",
        f"ln SD = {terms[2017]:.3f}",
        f"exp(-Z) = {hundreds(at_age.at[7, 'numbers'])}",
        f"per recruit of {advice.summary['ssbr_target']:.3f} kg",
        f"multiplied by {multiplier:.2f}",
        f"At age 7 that gives F = {fishing[at_age.index.get_loc(7)]:.3f}",
        f"mortality, Z = {total[7]:.3f}",
        f"weigh {weight[7]} kg, so that age gives {hundreds(catch[7])} kg",
        f"the limit, {hundreds(catch.sum())} kg",
        f"becomes {hundreds(names['new_limit'])} kg",
        f"{names['new_limit'] / catch.sum() - 1:.1%} higher",
    ):
        assert phrase in " ".join(text.split())


def test_the_files_that_it_names_exist():
    files = re.findall(r"`([\w/]+\.py)`", PAGE.read_text(encoding="utf-8"))
    package = Path(scaa.__file__).parent
    assert files and [file for file in files if not (package / file).exists()] == []
