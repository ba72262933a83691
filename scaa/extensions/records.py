"""What a fit records of its user's functions, and whether some code is still that code."""

import hashlib
import platform
import uuid
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from typing import Any

from scaa.problem.assembly import Problem, build_problem
from scaa.problem.mistakes import mistake
from scaa.spec.errors import InputError
from scaa.spec.extensions import Extension
from scaa.spec.findings.record import Finding
from scaa.spec.remarks import Remarks
from scaa.spec.spec import Spec, with_extensions
from scaa.spec.version import VERSION

Records = Sequence[Mapping[str, Any]]


def records(problem: Problem) -> list[dict[str, Any]]:
    """`checksum` is of the function's file, and `trace` of what it computes in this model."""
    return [
        {
            "name": each.name,
            "kind": each.kind,
            "file": each.file,
            "checksum": each.checksum,
            "trace": _digest([used.trace for use, used in problem.traced if use is each]),
            "traced_by": _tracer(),
        }
        for each in problem.extensions
    ]


def _digest(parts: list[str]) -> str:
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()


@cache
def _tracer() -> str:
    """The versions and the platform, on which a trace also depends."""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("jax", "numpy"))
    return f"scaa {VERSION}, {libraries}, {platform.system()} {platform.machine()}"


def changed(problem: Problem, fitted: Records, doubts: Remarks | None = None) -> list[Extension]:
    """The problem's functions that do not compute what they did in the fit.

    Those of which that cannot be told go to `doubts`.
    """
    doubts = Remarks() if doubts is None else doubts
    before = {(record["kind"], record["name"]): record for record in fitted}
    found = []
    for extension, now in zip(problem.extensions, records(problem), strict=True):
        then = before.get((extension.kind, extension.name), {})
        if extension.function is None or now["trace"] == then.get("trace"):
            continue
        if now["checksum"] != then.get("checksum") or now["traced_by"] == then["traced_by"]:
            found.append(extension)
            continue
        doubts.warn(
            "code_not_verified",
            f"{extension.file} is as it was when the model was fitted, with {then['traced_by']}. "
            f"Here it runs with {now['traced_by']}, so scaa cannot tell whether a module or file "
            f"that {extension.title} reads has changed.",
            "Fit again to be sure.",
        )
    # A refit or a simulation has no findings in which to say it.
    for message in doubts.warnings:
        warnings.warn(message, stacklevel=2)
    return found


def fitted_problem(spec: Spec, fitted: Records) -> Problem:
    """A fit's problem. A function that has changed since is left out, so that it cannot run."""
    problem = build_problem(spec)
    if edited := changed(problem, fitted) if spec.extensions else []:
        kept = (
            replace(each, function=None) if each in edited else each for each in spec.extensions
        )
        return build_problem(with_extensions(spec, tuple(kept)))
    return problem


def with_code(
    spec: Spec, given: Sequence[Extension], fitted: Records
) -> tuple[Spec, list[Finding]]:
    """A fit's spec with its functions put back. Any other that would change the fit is refused."""
    merged = {(each.kind, each.name): each for each in spec.extensions}
    used = {(record["kind"], record["name"]) for record in fitted}
    for each in given:
        key = (each.kind, each.name)
        if key not in used and each.kind in ("term", "quantity"):
            raise mistake(each, "is not part of this fit. Fit the model with it, or leave it out")
        # Its declaration sets the scale and the order of the saved estimates.
        if key in used and _declaration(each) != _declaration(merged[key]):
            raise _differs(each)
        merged[key] = each
    spec = with_extensions(spec, tuple(merged.values()))
    return spec, require_unchanged(build_problem(spec), fitted)


def _declaration(extension: Extension) -> tuple:
    return list(extension.parameters.items()), extension.options


def require_unchanged(problem: Problem, fitted: Records) -> list[Finding]:
    """Refuse code that has changed, and return a finding for any that cannot be checked."""
    doubts = Remarks()
    if edited := changed(problem, fitted, doubts):
        raise _differs(edited[0])
    return doubts.findings


def _differs(extension: Extension) -> Exception:
    return mistake(
        extension,
        "has changed since the model was fitted: its code, its declaration, or a constant, module "
        "or file that it reads. Give it as it was, or fit the model again",
    )


def require_code(spec: Spec, fitted: Records) -> None:
    """For refits, which trace the functions anew: they must be here, and as they were."""
    if spec.extensions:
        problem = build_problem(spec)
        problem.require_code()
        require_unchanged(problem, fitted)


def code_digests(spec: Spec) -> list[str]:
    """Digests that change with any of the user's code, even code that only a scenario uses."""
    if not spec.extensions:
        return []
    problem = build_problem(spec)
    others = [each for each in spec.extensions if each not in problem.extensions]
    return [
        *(each.checksum for each in spec.extensions),
        *(function.trace for _, function in problem.traced),
        *map(_untraced_digest, others),
    ]


def _untraced_digest(extension: Extension) -> str:
    try:
        return hashlib.sha256(extension.pickled_code() or b"").hexdigest()
    except InputError:
        return uuid.uuid4().hex  # it cannot be compared, so no saved run is reused
