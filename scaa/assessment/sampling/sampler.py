"""Sampling the posterior of a model."""

from collections.abc import Callable
from importlib.metadata import version
from time import monotonic
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from scaa.assessment.fitting import single
from scaa.assessment.fitting.solution import Progress
from scaa.assessment.fitting.verdict import listing
from scaa.assessment.given import Model, as_model
from scaa.assessment.results.fit import Fit
from scaa.assessment.sampling.groups import DRAWS, data_groups, posterior_group
from scaa.assessment.sampling.posterior import Posterior
from scaa.assessment.sampling.target import PosteriorDensity, make_target
from scaa.inference.box import Floats
from scaa.inference.nuts.chains import Chains, run_chains
from scaa.inference.nuts.checks import check_chains, diagnostics, worth_running_on
from scaa.io.libraries import import_arviz
from scaa.io.results.summary import FORMAT_VERSION, build_summary
from scaa.spec.errors import InputError
from scaa.spec.findings.record import Finding, finding
from scaa.spec.options import CHAINS, MAX_THIN, SEED, TARGET_ACCEPTANCE, WARMUP
from scaa.spec.options import DRAWS as KEPT_DRAWS
from scaa.spec.remarks import Remarks

MOST_NUMBERS = 200_000_000  # draws x parameters, each of which is held several times over
SECONDS_BETWEEN_REPORTS = 2.0


def sample(
    model: Model,
    *,
    chains: int = CHAINS.default,
    draws: int = KEPT_DRAWS.default,
    warmup: int = WARMUP.default,
    max_thin: int = MAX_THIN.default,
    target_acceptance: float = TARGET_ACCEPTANCE.default,
    seed: int = SEED.default,
    progress: Progress | None = None,
) -> Posterior:
    """Draw from the posterior with the No-U-Turn sampler, starting at the fit.

    Args:
        model: A fit or its folder, or a model to fit first.
        chains: The number of chains.
        draws: How many draws to keep from each chain.
        warmup: How many draws of each chain only tune it, and are discarded.
        max_thin: Chains that mix slowly run up to this many times as long, and are thinned to
            `draws`.
        target_acceptance: Nearer 1 gives smaller steps, fewer divergences and a longer run.
        seed: The seed of the random numbers.
        progress: A function that is called with a few words at each long step.

    Returns:
        The posterior, with the tables `parameters` and `timeseries`, the `draws`, `to_arviz()` and
        `save(folder)`. Check its `converged` and `warnings`. See docs/do/mcmc.md.

    Example:
        These chains are far too short to use. Leave the lengths out for a real run.

        >>> posterior = scaa.sample("wiim", chains=2, draws=10, warmup=20)
        >>> posterior.converged
        False
    """
    report = progress or (lambda step: None)
    options: dict[str, Any] = {"chains": chains, "draws": draws, "warmup": warmup, "seed": seed}
    options["max_thin"] = max_thin
    for count in (CHAINS, KEPT_DRAWS, WARMUP, MAX_THIN, SEED):
        count.check(options[count.name])
    if not 0.5 <= target_acceptance < 1:
        raise InputError(f"The target acceptance is {target_acceptance}. Use 0.5 to 0.999.")
    import_arviz()  # so that a failure to import it comes before the work
    model = as_model(model)
    options["target_acceptance"] = target_acceptance
    fit = model if isinstance(model, Fit) else single.fit(model, progress=progress)
    with single.one_thread():
        report("Compiling the sampler, or loading it if it has been compiled before")
        target = make_target(fit)
        most = MOST_NUMBERS // (len(target.names) + fit.array("se").size)
        if chains * max(draws, warmup) > most:
            raise InputError(
                f"{chains} chains this long would not fit in memory. For this model the limit is "
                f"{most:,} draws over all chains."
            )
        program, space = target.program(), target.space
        counter = _counter(report, chains * warmup)
        checked: dict[int, pd.DataFrame] = {}  # by round, from 1

        def run_on(points: Floats) -> bool:
            table = checked[len(checked) + 1] = diagnostics(points)
            if longer := worth_running_on(table, chains * draws):
                slowest = target.names[int(table["rhat"].argmax())]
                report(f"Doubling the length of the chains, which mix slowly in {slowest}")
            return longer

        hooks: dict[str, Any] = {"run_on": run_on, "progress": counter}
        run = run_chains(program, target.values, space, target.arguments, **options, **hooks)
        report("Computing time series, predictions and diagnostics")
        with np.errstate(all="ignore"):
            table = checked.get(run.thin.bit_length())
            table = diagnostics(run.points) if table is None else table
            return _build_posterior(fit, target, run, table, options)


def _counter(report: Progress, warmup: int) -> Callable[[int, int], None]:
    began = last = monotonic()

    def count(done: int, planned: int) -> None:
        nonlocal last
        now = monotonic()
        # Reports become rarer in a long run, which may be writing to a log.
        if done and now - last > min(max(SECONDS_BETWEEN_REPORTS, (now - began) / 20), 30):
            last, left = now, (now - began) * (planned - done) / done
            remaining = f"{left:.0f} s" if left < 120 else f"{left / 60:.0f} min"
            stage = f"Warming up: {done} of {warmup}"
            stage = stage if done < warmup else f"Sampling: {done - warmup} of {planned - warmup}"
            report(f"{stage} draws, about {remaining} left")

    return count


def _build_posterior(
    fit: Fit, target: PosteriorDensity, run: Chains, table: pd.DataFrame, options: dict[str, Any]
) -> Posterior:
    objective = target.objective
    evaluator, vectors = objective.evaluator, objective.whole(run.points)
    natural = fit.problem.parameters.natural(vectors)[..., objective.free]
    shape, years, quantities = natural.shape[:2], fit.labels["year"], evaluator.quantities
    series = evaluator.series(vectors.reshape(-1, vectors.shape[-1]))
    series = series.reshape(*shape, *series.shape[1:])
    groups = {
        "posterior": posterior_group(natural, target.names, series, quantities, years),
        "sample_stats": xr.Dataset({name: (DRAWS, x) for name, x in run.statistics.items()}),
        **data_groups(evaluator.problem, vectors, np.random.default_rng(options["seed"])),
    }
    numbers = {name: np.arange(size) for name, size in zip(DRAWS, shape, strict=True)}
    for name, group in groups.items():
        groups[name] = group.assign_coords(numbers) if "draw" in group.dims else group
    groups["posterior"].attrs = {
        "format_version": FORMAT_VERSION,
        "fit_objective": fit.objective,
        "inference_library": "blackjax",
        "inference_library_version": version("blackjax"),
    }

    checks = check_chains(table, target.names, run.statistics)
    found = Remarks()
    if runaways := target.runaways(run.points):
        found.warn(
            "chains_ran_away",
            f"The chains ran away in {listing(runaways)}, which no prior or bound limits: the "
            "posterior is improper. Do not use these intervals.",
            "Give each a prior, or bounds.",
            setting=runaways[0] if len(runaways) == 1 else None,
        )
    failures = [*found.findings, *checks.failures]
    parameters = pd.concat([_described(natural), table], axis=1)
    parameters.index = pd.Index(target.names, name="name")
    timeseries = _described(series.reshape(*shape, -1))
    timeseries = pd.concat([fit.timeseries[["year", "quantity"]], timeseries], axis=1)
    entries = {
        "name": fit.spec.name,
        "converged": not failures,
        **checks.summary,
        **options,
        "thin": run.thin,
        "n_sampled": len(target.names),
        "gradient_evaluations": run.gradient_evaluations,
        "input_hashes": fit.summary["input_hashes"],
    }
    findings = [*failures, *target.findings, *checks.warnings, *_of_the_start(fit)]
    libraries = fit.summary["versions"] | {"blackjax": version("blackjax")}
    summary = build_summary(entries, findings, fit=fit, libraries=libraries)
    return Posterior(fit, summary, xr.DataTree.from_dict(groups), parameters, timeseries)


def _of_the_start(fit: Fit) -> list[Finding]:
    """What the fit's own findings mean for chains that started at it."""
    doubts = []
    if not fit.converged:
        doubts.append("The fit that the chains started from did not converge.")
    if any(each.code == "rival_optimum" for each in fit.findings):
        doubts.append("The chains all started at one optimum, and may miss another.")
    return [finding("doubtful_start", words) for words in doubts]


def _described(draws: Floats) -> pd.DataFrame:
    """A row for each variable of [chain, draw, variable]."""
    pooled = draws.reshape(-1, draws.shape[2])
    lower, median, upper = np.quantile(pooled, [0.025, 0.5, 0.975], axis=0)
    moments = {"mean": pooled.mean(axis=0), "sd": pooled.std(axis=0, ddof=1)}
    return pd.DataFrame({"median": median, "lower": lower, "upper": upper} | moments)
