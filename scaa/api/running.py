"""Carrying out any study or simulation, from its model to its saved folder."""

from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any
from warnings import warn

from scaa.assessment.fitting.single import fit
from scaa.assessment.given import Model, as_model
from scaa.assessment.results.fit import Fit, why_outdated
from scaa.assessment.simulation import check_redraw, simulate
from scaa.io.models.writing import write_model
from scaa.io.results.folder import reserved, results_folder
from scaa.report.kinds import STUDIES
from scaa.spec import options
from scaa.spec.errors import InputError
from scaa.spec.spec import Spec
from scaa.studies.running.runner import Journal, Runner
from scaa.studies.study import Study, build_study, write_study


def run_study(
    name: str,
    model: Model,
    out: str | Path | None,
    runner: Runner,
    *,
    figures: bool = True,
    **given: Any,
) -> Study:
    """Check the options, fit the model if it is not a fit, run the study, and save it in `out`."""
    kind, model = STUDIES[name], as_model(model)
    chosen = {option.name: option.default for option in kind.options} | given
    for option in kind.options:
        if isinstance(option, options.Count):
            option.check(chosen[option.name])
    run = resolve_name(kind.run)
    if out is None:
        return run(_fitted(model, runner), runner, **chosen)
    with reserved(out, name):
        journal = Journal(out)
        study = run(_fitted(model, runner), replace(runner, journal=journal), **chosen)
        with results_folder(out, name) as staging:
            write_study(study, staging, Path(out))
            if figures:
                _draw(study, staging)
        journal.clear()
    return study


def _fitted(model: Fit | Spec, runner: Runner) -> Fit:
    if isinstance(model, Spec):
        runner.display.say(f"Fitting {model.name}")
        return fit(model)
    if reason := why_outdated(model):
        raise InputError(reason)
    return model


def _draw(study: Study, folder: Path) -> None:
    try:
        from scaa.report.studies.section import save_figures

        save_figures(study, folder)
    except Exception as error:  # a fault in drawing must not lose the study
        warn(
            f"The study's tables are saved, but its figures could not be drawn "
            f"({type(error).__name__}: {error}).",
            stacklevel=5,
        )


def save_simulation(model: Fit | Spec, out: Path, *, redraw: str, seed: int) -> dict[str, Any]:
    """Write one data set simulated from a fit, as a model with its tables. Returns the summary."""
    check_redraw(redraw)
    with reserved(out, "simulate"):
        base = model if isinstance(model, Fit) else fit(model)
        simulated = simulate(base, redraw=redraw, seed=seed)
        tables = {"truth": simulated.truth, "true_parameters": simulated.parameters.reset_index()}
        study = build_study("simulate", base, [], {"seed": seed, "redraw": redraw}, [], tables)
        with results_folder(out, "simulate") as staging:
            write_model(simulated.spec, staging, heading=f"SIMULATED data, drawn with seed {seed}.")
            write_study(study, staging)
    return study.summary
