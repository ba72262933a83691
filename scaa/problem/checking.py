"""Every error of a model, in one run."""

from collections.abc import Callable
from typing import Any

from scaa.inputs.ahead import check_ahead
from scaa.inputs.reading import read_inputs
from scaa.spec.errors import Collector
from scaa.spec.spec import Spec


def checked(read: Callable[..., Spec], *arguments: Any, **named: Any) -> Spec:
    """The spec that `read` gives with these arguments. After an error the later checks run too."""
    with Collector() as errors:
        spec = read(*arguments, **named, errors=errors)
        if not errors:
            errors.call(read_inputs, spec)
        if errors:
            from scaa.problem.assembly import find_errors  # it is slow to import

            errors.call(find_errors, spec, errors)
            errors.call(check_ahead, spec, errors)
    return spec
