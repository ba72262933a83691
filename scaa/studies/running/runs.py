"""One run of a study: what it is asked to do, and the plain record of what came of it."""

import hashlib
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from scaa.assessment.results.intervals import series_limits
from scaa.compiled.settings import own_settings
from scaa.extensions.records import code_digests, require_code
from scaa.spec.errors import InputError
from scaa.spec.findings.record import Finding, Warned

if TYPE_CHECKING:
    from scaa.assessment.results.fit import Fit
    from scaa.spec.spec import Spec


@dataclass(frozen=True)
class Outcome(Warned):
    """What came of a run, in plain values, so that JSON holds it exactly."""

    converged: bool = False
    objective: float = math.nan
    max_gradient: float = math.nan
    problem: str = ""  # why it failed
    findings: list[Finding] = field(default_factory=list)
    components: dict[str, float] = field(default_factory=dict)
    years: list[int] = field(default_factory=list)
    estimate: dict[str, list[float]] = field(default_factory=dict)  # quantity -> by year
    se: dict[str, list[float]] = field(default_factory=dict)
    extra: dict[str, Any] = field(default_factory=dict)  # what only one kind of study needs
    on_bound: list[str] = field(default_factory=list)
    limits: dict[str, list[list[float]]] = field(default_factory=dict)  # lower and upper, by year

    def to_document(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "Outcome":
        findings = [Finding.from_document(each) for each in document["findings"]]
        return cls(**{**document, "findings": findings})

    @property
    def finished(self) -> bool:
        """Whether it came to a fit, converged or not."""
        return bool(self.years)

    def at(self, quantity: str, year: int) -> float:
        if quantity not in self.estimate or year not in self.years:
            return math.nan
        return self.estimate[quantity][self.years.index(year)]


# A task depends on the base fit and on its own fields alone, which its repr shows in full. So it
# gives the same outcome on any worker and in any order, and its repr can name a saved outcome.
Task = Callable[["Fit"], Outcome]


@dataclass(frozen=True, eq=False)
class Run:
    """A named task. Its `labels` become columns of runs.csv."""

    name: str
    task: Task
    labels: Mapping[str, Any] = field(default_factory=dict)


def outcome_of(fit: "Fit", **extra: Any) -> Outcome:
    quantities = fit.labels["quantity"]
    return Outcome(
        bool(fit.converged),
        float(fit.objective),
        float(fit.summary["max_gradient"] or 0.0),
        # A fit lists its failures first.
        "" if fit.converged else next(iter(fit.warnings), "Not converged."),
        fit.findings,
        fit.components.to_dict(),
        [int(year) for year in fit.labels["year"]],
        dict(zip(quantities, fit.array("estimate").tolist(), strict=True)),
        dict(zip(quantities, fit.array("se").tolist(), strict=True)),
        extra,
        list(fit.summary["on_bound"]),
        dict(zip(quantities, series_limits(fit).swapaxes(0, 1).tolist(), strict=True)),
    )


def failure(error: BaseException) -> Outcome:
    known = isinstance(error, InputError)
    return Outcome(problem=str(error) if known else f"{type(error).__name__}: {error}")


def perform(task: Task, base: "Fit") -> Outcome:
    try:
        # A worker may lack a file that a user's function reads, or have another.
        require_code(base.spec, base.summary.get("extensions", ()))
        with own_settings():
            return task(base)
    except Exception as error:  # if one run fails, the others go on
        return failure(error)


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def spec_digest(spec: "Spec") -> str:
    """A digest of the settings, numbers and user's code, wherever their files are."""
    document = spec.to_document()
    return digest(document["settings"], document["tables"], *code_digests(spec))
