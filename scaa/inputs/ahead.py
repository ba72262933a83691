"""The tables of the advice and of the strains, which no fit uses."""

from scaa.inputs.aligning import Aligner
from scaa.inputs.strains import strain_names
from scaa.spec.errors import Collector, InputError, suggest
from scaa.spec.findings.record import Finding, finding
from scaa.spec.spec import Spec


def check_ahead(spec: Spec, errors: Collector) -> None:
    aligner, settings = Aligner(spec, errors), spec.settings
    with errors.attempt():
        for name, fleet in settings.advice.fleets.items() if settings.advice else ():
            path = f"advice.fleets.{name}"
            with errors.attempt():
                if name not in settings.fleets:
                    hint = suggest(name, settings.fleets)
                    errors.add(f"{path}: the model has no such fleet. {hint}")
            with errors.attempt():
                aligner.latest_by_age(f"{path}.weight", fleet.weight)
            with errors.attempt():
                if fleet.size_limit:
                    aligner.latest_by_age(f"{path}.size_limit.length", fleet.size_limit.length)
    if table := spec.tables.get("esbi.stocking"):
        errors.call(strain_names, table)


def findings_ahead(spec: Spec) -> list[Finding]:
    """Of a model that can be fitted."""
    try:
        with Collector() as errors:
            check_ahead(spec, errors)
    except InputError as error:
        lead = "The model can be fitted, but its advice or ESBI will be refused:"
        return [finding("refused_after_fit", f"{lead} {text}") for text in error.messages]
    return []
