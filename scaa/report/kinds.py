"""The kinds of result that a fit's report can hold, with one record for each.

Functions are given by name, as "module:function", so that `scaa --help` and a plain fit can read
this table without loading JAX or Matplotlib.
"""

from dataclasses import dataclass
from typing import Any

from scaa.spec import options as option
from scaa.spec.findings.catalogue import MINOR, SERIOUS, WARNING


@dataclass(frozen=True)
class ResultKind:
    title: str  # of its section of the report
    section: str  # the function that makes that section's blocks from a `Result`
    for_decisions: bool = False  # it comes before the diagnostics, and repeats the fit's cautions
    passed_on: str = SERIOUS  # the least severity of the warnings that an assessment repeats
    runs_have_limits: bool = False  # each of its runs has a harvest limit and an ESBI
    whole_without_limits: bool = False  # it is still shown if those were under other settings


@dataclass(frozen=True, kw_only=True)
class StudyKind(ResultKind):
    """Its finding, figures and check are in the file of its name in report/studies."""

    help: str  # of its command
    run: str  # the function of a fit, a `Runner` and the options that gives a `Study`
    options: tuple[option.Option[Any], ...] = ()
    parallel: bool = True  # its runs can go to several workers
    section: str = "scaa.report.studies.section:study_blocks"


# In the order of the report.
KINDS = {
    "assessment": ResultKind("Summary", ""),  # its page is made from all the other results
    "advice": ResultKind(
        "Harvest advice",
        "scaa.report.advice:advice_blocks",
        for_decisions=True,
        passed_on=MINOR,
    ),
    "projection": ResultKind(
        "Projection",
        "scaa.report.advice:projection_blocks",
        for_decisions=True,
        passed_on=MINOR,
    ),
    "esbi": ResultKind(
        "Effective spawning biomass by strain",
        "scaa.report.strains:esbi_blocks",
        for_decisions=True,
        passed_on=MINOR,
    ),
    "influence": StudyKind(
        "What drives the results",
        help="Which inputs drive spawning biomass, Z, the ESBI and the limit. It needs no refits.",
        run="scaa.studies.influence.study:run_influence",
        options=(option.VERIFY,),
        passed_on=WARNING,
    ),
    "bridge": StudyKind(
        "Why the results changed",
        help="Refit step by step from one assessment to the next, to show why the results changed.",
        run="scaa.studies.bridging.bridge:run_bridge",
        options=(option.COMMON_YEAR,),
        for_decisions=True,
        passed_on=WARNING,
        runs_have_limits=True,
    ),
    "posterior": ResultKind("Posterior sample (MCMC)", "scaa.report.posterior:posterior_blocks"),
    "retro": StudyKind(
        "Retrospective analysis",
        help="Refit without the last years, and give Mohn's rho.",
        run="scaa.studies.retro:run_retro",
        options=(option.PEELS,),
        runs_have_limits=True,
        whole_without_limits=True,
    ),
    "hindcast": StudyKind(
        "Hindcast",
        help="Predict withheld indices and mean ages, and give MASE.",
        run="scaa.studies.hindcast:run_hindcast",
        options=(option.PEELS, option.HORIZON),
    ),
    "sensitivity": StudyKind(
        "Sensitivity runs",
        help="Refit under other assumptions, and compare the results.",
        run="scaa.studies.sensitivity:run_sensitivity",
        runs_have_limits=True,
    ),
    "profile": StudyKind(
        "Likelihood profile",
        help="Profile the objective over one parameter, by component.",
        run="scaa.studies.profile:run_profile",
        options=(option.POINTS,),
        runs_have_limits=True,
        whole_without_limits=True,
    ),
    "jitter": StudyKind(
        "Jittered starts",
        help="Refit from random starts, to look for a better optimum.",
        run="scaa.studies.jitter:run_jitter",
        options=(option.RUNS, option.JITTER_SD, option.SEED),
    ),
    "selftest": StudyKind(
        "Simulation self-test",
        help="Simulate from the fit and refit, for bias and the coverage of intervals.",
        run="scaa.studies.selftest:run_selftest",
        options=(option.REPLICATES, option.REDRAW, option.SEED),
    ),
    "reweight": StudyKind(
        "Reweighting of age data",
        help="Scale the sample sizes of age compositions to agree with their residuals.",
        run="scaa.studies.reweight:run_reweight",
        parallel=False,
        options=(option.METHOD, option.ITERATIONS),
    ),
    "residuals": StudyKind(
        "Residual diagnostics",
        help="Write standardised, one-step-ahead and mean-age residuals, with runs tests.",
        run="scaa.studies.residuals:run_residuals",
        parallel=False,
        options=(option.SEED,),
    ),
}
STUDIES = {name: kind for name, kind in KINDS.items() if isinstance(kind, StudyKind)}
