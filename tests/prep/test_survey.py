import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scaa import prep
from scaa.prep import PrepWarning
from scaa.spec.errors import InputError
from tests.prep import simulated

LIFTS, TRUTH = simulated.lifts()
NESTED = "year + month + (1|grid) + (1|grid:month)"
READ = """
d <- read.csv("lifts.csv")
for (name in c("year", "month", "grid")) d[[name]] <- factor(d[[name]])
contrasts(d$month) <- contr.sum(3)
d$y <- log(d$catch / d$effort + 0.01)
"""


def from_r(package, script, lifts, folder):
    """Rows of AIC, six year effects and their standard errors."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    lifts.to_csv(folder / "lifts.csv")
    start = f'if (!require("{package}", quietly = TRUE)) quit(status = 77)\noptions(digits = 12)'
    (folder / "check.R").write_text(start + READ + script, encoding="utf-8")
    done = subprocess.run(["Rscript", "check.R"], cwd=folder, capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip(f"R has no {package}")
    assert done.returncode == 0, done.stderr
    return np.loadtxt(io.StringIO(done.stdout), ndmin=2)


def assert_agrees(lifts, model, row):
    result = prep.survey_index(lifts, models=[model])
    assert result.models["converged"].all()
    assert result.models["aic"].iloc[0] == pytest.approx(row[0], abs=1e-4)
    assert_allclose(result.by_year["log_cpue"], row[1:7], atol=1e-4)
    assert_allclose(result.by_year["se"], row[7:], rtol=1e-4)


def test_agrees_with_nlme(tmp_path):
    script = """
    fit <- lme(y ~ year + month - 1, random = ~ 1 | grid / month, d, method = "ML")
    cat(AIC(fit), summary(fit)$tTable[1:6, 1:2])
    """
    assert_agrees(LIFTS, NESTED, from_r("nlme", script, LIFTS, tmp_path)[0])


@pytest.mark.slow
@pytest.mark.parametrize(("grid_sd", "seed"), [(0.6, 1), (0.1, 3), (0.0, 2)])
def test_agrees_with_lme4_for_crossed_effects_and_variances_near_zero(grid_sd, seed, tmp_path):
    lifts, _ = simulated.lifts(grid_sd=grid_sd, seed=seed)
    models = ["year + (1|grid)", "year + (1|grid) + (1|year:month)", NESTED]
    script = "".join(
        f"""
        fit <- lmer(y ~ 0 + {model}, d, REML = FALSE)
        variance <- diag(as.matrix(vcov(fit))) * nrow(d) / (nrow(d) - length(fixef(fit)))
        cat(AIC(fit), fixef(fit)[1:6], sqrt(variance[1:6]), "\\n")
        """
        for model in models
    )
    for model, row in zip(models, from_r("lme4", script, lifts, tmp_path), strict=True):
        assert_agrees(lifts, model, row)


@pytest.mark.parametrize("grid_sd", [0.0, 0.1, 0.6])
def test_a_balanced_survey_has_the_closed_form(grid_sd):
    rng = np.random.default_rng(4)
    log_rate = rng.normal(3, 0.5, (4, 10)) + rng.normal(0, 1, 10) * grid_sd  # year x grid
    year, grid = np.indices(log_rate.shape).reshape(2, -1)
    lifts = pd.DataFrame(
        {"year": year, "grid": grid, "catch": np.exp(log_rate.ravel()), "effort": 1}
    )
    result = prep.survey_index(lifts, models=["(1|grid)"], constant=0).by_year
    assert_allclose(result["log_cpue"], log_rate.mean(axis=1))
    # Grid and residual variances add up to the mean square about the year means.
    assert_allclose(result["se"], np.sqrt(log_rate.var(axis=1, ddof=1).mean() / 10), rtol=1e-4)


def test_aic_finds_the_true_model_and_the_index_follows_the_truth():
    result = prep.survey_index(LIFTS)
    assert (result.models.index[0], len(result.models)) == (NESTED, 6)
    error = result.by_year["log_cpue"] - TRUTH
    assert abs(error.mean()) < 2.5 * result.by_year["se"].mean()
    assert_allclose(error - error.mean(), 0, atol=0.2)
    assert result.effects.loc["residual", "sd"] == pytest.approx(0.5, rel=0.12)


def test_without_random_effects_the_index_is_the_yearly_mean():
    lifts = LIFTS.assign(catch=LIFTS["catch"] * (LIFTS["grid"] > 1704))
    with pytest.warns(PrepWarning, match="caught nothing in 2001-2006"):
        index = prep.survey_index(lifts, models=["year"]).by_year
    means = np.log(lifts["catch"] / lifts["effort"] + 0.01).groupby(lifts["year"]).mean()
    assert_allclose(index["log_cpue"], means)


@pytest.mark.parametrize(
    ("lifts", "model", "message"),
    [
        (LIFTS, "year * month", "Cannot read"),
        (LIFTS, "(1|gird)", "Did you mean 'grid'"),
        (LIFTS, "(1|year)", "does not vary apart"),
        (LIFTS.assign(month=LIFTS["year"] % 2), "month", "cannot be told apart"),
        (LIFTS.assign(grid=LIFTS.index), "(1|grid)", "more than one lift"),
        (LIFTS.assign(effort=0), "year", "effort 0"),
        (LIFTS.assign(catch=0), "year", "do not vary"),
    ],
)
def test_bad_input(lifts, model, message):
    with pytest.raises(InputError, match=message):
        prep.survey_index(lifts, models=[model])
