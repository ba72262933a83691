"""What drives a fit's results."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from scaa.api.studies import conduct
from scaa.assessment.given import Model
from scaa.spec.options import VERIFY, WORKERS
from scaa.studies.influence.study import run_influence
from scaa.studies.study import Study


def influence(
    model: Model,
    *,
    quantities: Sequence[str] | None = None,
    verify: int = VERIFY.default,
    out: str | Path | None = None,
    workers: int = WORKERS.default,
    scheduler: str | None = None,
    progress: bool = False,
) -> Study:
    """The elasticity of results to every number of the model, without refits: docs/do/influence.md.

    quantities: by default the last spawning biomass, Z and ESBI, and the harvest limit.
    verify: refit this many of the largest elasticities, and of the largest effects of leaving out.
    The other arguments are those of every study.
    """
    VERIFY.check(verify)
    study = partial(run_influence, quantities=quantities, verify=verify)
    return conduct("influence", study, model, out, workers, scheduler, progress)
