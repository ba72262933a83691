"""Sampling whole models."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import scaa
from scaa.assessment.results.draws import fitted_values
from scaa.assessment.sampling.groups import data_groups
from scaa.assessment.sampling.posterior import posterior_vectors
from scaa.assessment.sampling.sampler import sample
from scaa.assessment.sampling.target import make_target
from scaa.cli.main import main
from scaa.compiled.evaluator import Evaluator
from scaa.problem.assembly import build_problem
from tests.assessment.stock import simulated_stock

slow = pytest.mark.slow
FLEET, IDLE = "Nëts/traps 1", "surveys.idle.selectivity"
# Settings of parameters that no data bear on, and the prior in natural units that each implies.
PRIORS = {
    "inflection": (
        {"prior": {"median": 2, "log_sd": 0.5}, "scale": "natural", "lower": -5, "upper": 100},
        stats.lognorm(0.5, scale=2),
    ),
    "slope": (
        {"prior": {"mean": 1, "sd": 1}, "scale": "log", "lower": 0.2, "upper": 4},
        stats.truncnorm(-0.8, 3, 1, 1),
    ),
    "descending_inflection": ({"lower": 2, "upper": 9}, stats.uniform(2, 7)),
    "descending_slope": ({"lower": 0.1, "upper": 5}, stats.loguniform(0.1, 5)),
}


def run(*arguments):
    with pytest.raises(SystemExit) as stopped:
        main(["sample", *map(str, arguments)])
    return stopped.value.code


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    return simulated_stock(tmp_path_factory.mktemp("stock"), 0)[0]


@pytest.fixture(scope="module")
def posterior(spec):
    settings = {f"{IDLE}.{name}": given for name, (given, _) in PRIORS.items()}
    settings["surveys.idle.catchability"] = {"start": 1}
    return sample(scaa.load(spec, settings=settings), draws=750, max_thin=1)


@pytest.fixture(scope="module")
def folder(posterior, tmp_path_factory):
    folder = tmp_path_factory.mktemp("posterior")
    posterior.save(folder)
    return folder


@slow
@pytest.mark.parametrize("name", PRIORS)
def test_a_parameter_without_data_follows_its_prior(posterior, name):
    draws = posterior.draws["posterior"]["parameters"].sel(parameter=f"{IDLE}.{name}")
    assert stats.kstest(draws.values.ravel(), PRIORS[name][1].cdf).statistic < 0.05


@slow
def test_an_unused_parameter_without_bounds_is_left_with_a_warning(posterior):
    assert "surveys.idle.catchability" not in posterior.parameters.index
    assert any("Not sampled" in w and "idle.catchability" in w for w in posterior.warnings)
    assert not any("improper" in warning for warning in posterior.warnings)


@slow
def test_random_effects_sampled_jointly_bear_out_the_laplace_fit(posterior):
    assert posterior.summary["min_ess_bulk"] > 400
    assert posterior.summary["divergences"] == 0
    for name in ("recruitment.wild.vary.sd", "mortality.process_error.sd"):
        ours, fitted = posterior.parameters.loc[name], posterior.fit.parameters.loc[name]
        assert ours["median"] == pytest.approx(fitted["estimate"], abs=0.4 * fitted["se"])
        assert ours["sd"] == pytest.approx(fitted["se"], rel=0.15)
    ssb = posterior.timeseries.query("quantity == 'ssb'")
    assert ssb["sd"].to_numpy() == pytest.approx(posterior.fit.series("ssb")["se"].values, rel=0.15)


@slow
@pytest.mark.filterwarnings("ignore")
def test_the_file_opens_in_arviz(posterior, folder):
    import arviz

    for opened in (arviz.from_netcdf(folder / "posterior.nc"), posterior.to_arviz()):
        assert opened.posterior["f"].sel(fleet=FLEET).dims == ("chain", "draw", "year")
        assert opened.sample_stats["diverging"].dtype == bool
        assert len(arviz.summary(opened, var_names=["ssb"], coords={"year": [2000]})) == 1
    loo = arviz.loo(opened, pointwise=True)
    assert loo.pareto_k.shape == (120,)
    observed, predicted = opened.observed_data, opened.posterior_predictive
    for name in ("total", "composition"):
        errors = predicted[name] - observed[name]
        standardised = errors.mean(("chain", "draw")) / errors.std(("chain", "draw"))
        assert 0.1 < standardised.std() < 1  # under 1, as these data were fitted


@slow
def test_vectors_from_the_folder_reproduce_its_series(posterior, folder, wiim_fit):
    fit = scaa.open(folder)
    vectors = posterior_vectors(folder, fit)
    assert np.array_equal(vectors, posterior_vectors(posterior, fit))
    ssb = Evaluator(fit.problem).series(vectors)[:, fit.labels["quantity"].index("ssb")]
    assert np.allclose(ssb, posterior.draws["posterior"]["ssb"].values.reshape(ssb.shape))
    with pytest.raises(scaa.InputError, match="not sampled from this fit"):
        posterior_vectors(folder, wiim_fit)


@slow
def test_short_chains_from_a_fit_are_written_and_marked(posterior, tmp_path, capsys):
    scaa.save(posterior.fit, tmp_path, report=False)
    assert run(tmp_path, "--draws", 20, "--warmup", 40, "--chains", 2) == 3
    assert "Too few independent draws" in capsys.readouterr().out
    summary = json.loads((tmp_path / "posterior" / "summary.json").read_bytes())
    assert not summary["converged"]
    assert summary["fit_objective"] == posterior.fit.objective


@slow
def test_an_improper_posterior_is_named(spec):
    # With hardly any age data, the oldest fish of the first year might as well be absent.
    settings = {
        f"fleets.{FLEET}.composition.sample_size": 1,
        "recruitment.wild.vary": {"kind": "white_noise", "sd": 0.6},
        "mortality.process_error": {"kind": "white_noise", "sd": 0.2},
    }
    target = make_target(scaa.fit(scaa.load(spec, settings=settings)))
    assert target.findings[0].code == "improper_posterior"
    assert "initial.numbers.4" in target.findings[0].headline
    draws = np.tile(target.objective.start, (2, 5, 1))
    assert target.runaways(draws) == []
    draws[1, 3, target.names.index("initial.numbers.4")] -= 100
    assert target.runaways(draws) == ["initial.numbers.4"]
    priors = {age: {"prior": {"median": 5e4, "log_sd": 1}} for age in (2, 3, 4)}
    proper = scaa.load(spec, settings=settings | {"initial.numbers": priors})
    assert make_target(scaa.fit(proper)).findings == []


@slow
def test_wiim_passes_its_checks_with_the_defaults(tmp_path, wiim_fit):
    assert run("wiim", "--out", tmp_path) == 0
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    assert summary["max_rhat"] < 1.01
    assert summary["min_ess_bulk"] > 400
    assert summary["divergences"] < 0.005 * summary["chains"] * summary["draws"]
    table = pd.read_csv(tmp_path / "posterior_parameters.csv")
    assert table["name"].tolist() == wiim_fit.labels["estimated"]
    with xr.open_datatree(tmp_path / "posterior.nc", engine="h5netcdf") as tree:
        assert np.isfinite(tree["log_likelihood"]["data"]).all()


def pointwise(problem, vector, copies=1):
    groups = data_groups(problem, np.tile(vector, (1, copies, 1)), np.random.default_rng(0))
    return groups["log_likelihood"]["data"][0, 0].to_series(), groups


def test_log_likelihoods_have_their_constants(wiim_fit):
    found, groups = pointwise(wiim_fit.problem, fitted_values(wiim_fit), copies=400)
    data = wiim_fit.dataset
    index = data.sel(total="surveys.lwap.index", year=2010)
    law = stats.lognorm(float(index["total_sd"]), scale=float(index["total_predicted"]))
    assert found["surveys.lwap.index[2010]"] == pytest.approx(law.logpdf(index["total_observed"]))
    drawn = groups["posterior_predictive"]["total"].sel(
        total_observation="surveys.lwap.index[2010]"
    )
    assert stats.kstest(drawn.values.ravel(), law.cdf).pvalue > 0.001

    origin = data.sel(recruit_year=2006)
    wild, count = (
        int(origin["sampled_wild"]),
        int(origin["sampled_wild"] + origin["sampled_stocked"]),
    )
    share = origin["recruits_wild"] / (origin["recruits_wild"] + origin["recruits_stocked"])
    expected = stats.binom.logpmf(wild, count, float(share))
    assert found["recruitment.origin_counts[2005]"] == pytest.approx(expected)


@slow
def test_composition_likelihoods_have_their_constants(spec):
    sampled = {"observed": "ages.csv", "sample_size": 1000, "sample_size_cap": 1000}
    sampled["added_constant"] = 0
    settings = {
        f"fleets.{FLEET}.composition": sampled,
        "surveys.spring.composition": sampled | {"likelihood": "dirichlet_multinomial"},
        "surveys.idle.composition": sampled | {"likelihood": "logistic_normal"},
    }
    problem = build_problem(scaa.load(spec, settings=settings))
    found, groups = pointwise(problem, problem.parameters.start)
    results = Evaluator(problem).results(problem.parameters.start)
    names = [key.removesuffix(".composition") for key in settings]
    fleet, spring, idle = (results.predictions[f"{name}.composition"].expected[9] for name in names)
    observed = groups["observed_data"]["composition"].values[9]
    counts = np.round(1000 * observed).astype(int)
    ratios = [np.log(values[:-1] / values[-1]) for values in (observed, idle)]
    expected = [
        stats.multinomial.logpmf(counts, 1000, fleet),
        stats.dirichlet_multinomial.logpmf(counts, 1000 * spring, 1000),
        stats.multivariate_normal.logpdf(*ratios, 0.5**2 * (np.eye(3) + 1))
        - np.log(observed).sum(),
    ]
    assert [found[f"{name}.composition[1990]"] for name in names] == pytest.approx(
        np.array(expected)
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--chains", 1], "--chains"),
        (["--draws", 0], "--draws"),
        (["--warmup", -5], "--warmup"),
        (["--target-acceptance", 1], "target acceptance"),
        (["--target-acceptance", "nan"], "target acceptance"),
        (["--draws", 10**9], "1000000"),
        (["--set", "name=x"], "A fit holds its settings"),
    ],
)
def test_bad_options_are_refused(wiim_fit, tmp_path, capsys, arguments, words):
    scaa.save(wiim_fit, tmp_path, report=False)
    assert run(tmp_path, *arguments) == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "posterior").exists()


def test_an_absent_or_damaged_posterior_is_explained(wiim_fit, tmp_path):
    with pytest.raises(scaa.InputError, match="no posterior"):
        posterior_vectors(tmp_path, wiim_fit)
    (tmp_path / "posterior.nc").write_bytes(b"year,ssb")
    with pytest.raises(scaa.InputError, match="damaged"):
        posterior_vectors(tmp_path, wiim_fit)
