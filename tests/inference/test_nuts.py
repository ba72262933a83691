"""The sampler on densities whose answer is known. All share one compiled program."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scaa.compiled.cache import compile_lowered, find_device
from scaa.inference.box import Box
from scaa.inference.nuts.chains import lower_transitions, run_chains
from scaa.inference.nuts.checks import check_chains, diagnostics, worth_running_on
from scaa.inference.nuts.space import make_space, to_point
from scaa.io.libraries import import_arviz

SIZE = 6
OPEN = np.full(SIZE, np.inf)


def density(point, arguments, xp=jnp):
    """A quadratic, plus a funnel: with weight 1, point[0] is the log SD of the others."""
    precision, mean, funnel = arguments
    log_sd = funnel * point[..., :1]
    quadratic = 0.5 * xp.sum((point - mean) @ precision * (point - mean), axis=-1)
    return quadratic + funnel * xp.sum(0.5 * (point[..., 1:] / xp.exp(log_sd)) ** 2 + log_sd, -1)


@pytest.fixture(scope="module")
def run():
    box = Box(-OPEN, OPEN, np.ones(SIZE))
    example = make_space(np.zeros(SIZE), np.zeros(SIZE), np.eye(SIZE), box)
    lowered = lower_transitions(density, example, (np.eye(SIZE), np.zeros(SIZE), np.zeros(())))
    program = compile_lowered(lowered, find_device())

    def run(precision, mean, lower=-OPEN, upper=OPEN, funnel=0.0, hessian=None, **options):
        box = Box(np.array(lower, float), np.array(upper, float), np.ones(SIZE))
        mode, arguments = box.clip(mean), (precision, mean, np.array(funnel))
        hessian = precision if hessian is None else hessian
        parent = np.array([-1] + [0] * (SIZE - 1)) if funnel else None
        space = make_space(mode, precision @ (mode - mean), hessian, box, parent)
        defaults = {"chains": 4, "warmup": 300, "draws": 2000, "seed": 1, "target_acceptance": 0.9}
        values = lambda points: density(points, arguments, np)  # noqa: E731
        return run_chains(program, values, space, arguments, **defaults | options)

    return run


def assert_follows(draws, distribution):
    """To about four Monte Carlo errors at an effective sample size of 2,500."""
    assert stats.kstest(draws.ravel(), distribution.cdf).statistic < 0.04
    assert draws.std() == pytest.approx(distribution.std(), rel=0.09)


def regression():
    """A badly scaled and strongly correlated linear model, and its exact posterior."""
    random = np.random.default_rng(0)
    design = np.vander(random.uniform(1, 3, 40), SIZE) * 10.0 ** np.arange(SIZE)
    precision = design.T @ design / 0.01**2 + np.eye(SIZE)
    observed = design @ np.ones(SIZE) + random.normal(0, 0.01, 40)
    return precision, np.linalg.solve(precision, design.T @ observed / 0.01**2)


def test_a_linear_gaussian_posterior_is_exact(run):
    precision, mean = regression()
    chains = run(precision, mean)
    standard = (chains.points.reshape(-1, SIZE) - mean) @ np.linalg.cholesky(precision)
    assert standard.mean(axis=0) == pytest.approx(0, abs=0.05)
    assert np.cov(standard.T) == pytest.approx(np.eye(SIZE), abs=0.08)
    assert_follows((standard**2).sum(axis=1), stats.chi2(SIZE))
    checks = check_chains(diagnostics(chains.points), list("abcdef"), chains.statistics)
    assert checks.failures == checks.warnings == []


def test_bounded_parameters_without_data_follow_their_priors(run):
    precision = np.diag([0, 0, 1, 1, 1e6, 1.0])
    mean = np.array([0.5, 0, 0, -3, 0.5, 0])
    lower, upper = [0, 1e3, -0.5, 0, -np.inf, -50], [1, 1e5, 2, np.inf, 0.499, 50]
    chains = run(precision, mean, lower, upper)
    checks = check_chains(diagnostics(chains.points), list("abcdef"), chains.statistics)
    assert checks.failures == []
    priors = [
        stats.uniform(0, 1),
        stats.uniform(1e3, 1e5 - 1e3),  # started on a bound
        stats.truncnorm(-0.5, 2),
        stats.truncnorm(3, np.inf, -3),  # its mode is its bound
        stats.truncnorm(-np.inf, -1, 0.5, 1e-3),
        stats.norm(),
    ]
    for index, prior in enumerate(priors):
        assert_follows(chains.points[..., index], prior)


def test_deviations_are_sampled_with_their_sd_down_a_funnel(run):
    precision = np.diag([1 / 1.5**2] + [0.0] * (SIZE - 1))
    hessian = np.diag([1 / 1.5**2] + [1.0] * (SIZE - 1))
    chains = run(precision, np.zeros(SIZE), funnel=1.0, hessian=hessian)
    assert not chains.statistics["diverging"].any()
    assert_follows(chains.points[..., 0], stats.norm(0, 1.5))
    assert_follows(chains.points[..., 1:] / np.exp(chains.points[..., :1]), stats.norm())


def test_the_warm_up_mends_a_poor_hessian(run):
    precision = np.diag(10.0 ** np.arange(-2, SIZE - 2))
    chains = run(precision, np.zeros(SIZE), hessian=np.eye(SIZE), draws=500)
    assert chains.statistics["n_steps"].mean() < 20
    assert chains.points.std(axis=(0, 1)) == pytest.approx(precision.diagonal() ** -0.5, rel=0.1)


def test_draws_depend_on_the_seed_and_not_on_the_threads(run):
    first, same, other = (
        run(*regression(), warmup=30, draws=25, **options).points
        for options in ({"threads": 1}, {"threads": 3}, {"seed": 2})
    )
    assert first.shape == (4, 25, SIZE)
    assert np.array_equal(first, same)
    assert not np.isin(first, other).any()
    assert not np.isin(first[0], first[1:]).any()


def test_chains_are_doubled_and_thinned_while_they_fall_short(run):
    options = {"warmup": 30, "draws": 40}
    short = run(*regression(), **options, max_thin=8)
    whole = run(*regression(), **options | {"draws": 160})
    thinned = run(*regression(), **options, max_thin=7, run_on=lambda points: True)
    assert (short.thin, thinned.thin) == (1, 4)
    assert thinned.points == pytest.approx(whole.points[:, ::4], rel=1e-12)
    assert np.array_equal(thinned.statistics["energy"], whole.statistics["energy"][:, ::4])


@pytest.mark.parametrize(
    ("rhat", "ess", "total", "expected"),
    [
        (1.003, 900, 4000, False),
        (1.009, 900, 4000, True),
        (1.003, 450, 4000, True),
        (1.02, 100, 200, False),
        (2.0, 5, 4000, False),
        (np.nan, np.nan, 4000, False),
    ],
)
def test_only_chains_that_may_yet_pass_run_on(rhat, ess, total, expected):
    table = pd.DataFrame({"rhat": [1.0, rhat], "ess_bulk": [3000, ess]})
    assert worth_running_on(table, total) is expected


def test_the_log_jacobian_is_that_of_the_map():
    box = Box(np.array([-1, -2, 0, -np.inf]), np.array([1, 2, np.inf, np.inf]), np.ones(4))
    mode, parent = np.array([0.2, 0.5, 0.1, -0.3]), np.array([-1, 0, -1, 0])
    space = make_space(mode, np.zeros(4), 2 * np.eye(4), box, parent)
    constants = []
    for at in np.random.default_rng(0).normal(0, 2, (5, 4)):
        ahead, behind = (to_point(space, at + step * np.eye(4))[0] for step in (1e-5, -1e-5))
        constants.append(np.linalg.slogdet((ahead - behind) / 2e-5)[1] - to_point(space, at)[1])
    assert constants == pytest.approx([constants[0]] * 5, abs=1e-6)


@pytest.mark.parametrize(
    ("fault", "words", "fails"),
    [
        ("apart", "R-hat is 1.01 or more for 1 of 2 parameters", True),
        ("stuck", "for second", True),
        ("slow", "effective sample size of second", True),
        ("divergent", "40 of 4000 draws (1.00%) diverged", True),
        ("once", "1 of 4000 draws", False),
        ("deep", "most steps", False),
    ],
)
def test_faults_are_put_in_words(fault, words, fails):
    random = np.random.default_rng(0)
    draws = random.normal(size=(4, 1000, 2))
    statistics = {
        "diverging": np.arange(4000).reshape(4, -1) < {"divergent": 40, "once": 1}.get(fault, 0),
        "tree_depth": np.full((4, 1000), 10 if fault == "deep" else 3),
        "energy": random.normal(size=(4, 1000)),
    }
    draws[..., 1] = {
        "apart": draws[..., 1] + np.arange(4)[:, None],
        "stuck": 1.0,
        "slow": draws[:, :50, 1].repeat(20, axis=1),
    }.get(fault, draws[..., 1])
    checks = check_chains(diagnostics(draws), ["first", "second"], statistics)
    assert bool(checks.failures) == fails
    assert words in " ".join(x.message for x in (checks.failures if fails else checks.warnings))


def test_the_tail_ess_is_of_the_5_and_95_percent_quantiles_whatever_arviz_defaults_to(monkeypatch):
    random = np.random.default_rng(0)
    draws = random.normal(size=(4, 1000))
    for chain in draws:
        for start in (100, 600):  # each chain sticks twice in the far tail
            chain[start : start + 20] = 2.5 + 0.1 * random.normal(size=20)
    arviz = import_arviz()
    ess = arviz.ess
    ends = [ess(1.0 * (draws <= q), method="mean") for q in np.quantile(draws, [0.05, 0.95])]

    def with_other_tails(*arguments, method, prob=None):
        tails = {"prob": prob or (0.11, 0.89)} if method == "tail" else {}
        return ess(*arguments, method=method, **tails)

    monkeypatch.setattr(arviz, "ess", with_other_tails)
    table = diagnostics(draws[..., None])
    assert table.loc[0, "ess_tail"] == pytest.approx(min(ends)) == pytest.approx(268, abs=0.5)
    calm = {
        "diverging": 0 * draws,
        "tree_depth": 0 * draws,
        "energy": random.normal(size=(4, 1000)),
    }
    assert [each.code for each in check_chains(table, ["x"], calm).warnings] == ["imprecise_tails"]
