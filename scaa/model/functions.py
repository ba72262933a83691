"""A curve, likelihood, term or quantity as the structure of a model holds it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from scaa.forms.built_in import MODULES


@dataclass(frozen=True)
class Function:
    """A user's function is traced once for each problem, and it is that trace which then runs.

    So `trace`, its digest, says all that a compiled program takes from it.
    """

    kind: str
    name: str
    parameters: tuple[str, ...]
    offered: tuple[str, ...] = ()  # the further arguments that it asks the model for
    trace: str = ""
    program: Callable[..., Any] | None = field(default=None, compare=False, repr=False)

    def __call__(self, *arguments: Any) -> Any:
        """Takes its kind's own arguments, then `parameters`, then `offered`."""
        if self.program:
            return self.program(*arguments)
        return call(getattr(MODULES[self.kind], self.name), self.keywords, arguments)

    @property
    def keywords(self) -> tuple[str, ...]:
        return self.parameters + self.offered


def call(function: Callable[..., Any], keywords: tuple[str, ...], arguments: Any) -> Any:
    """The last of the arguments go by name, so that a function can list them in any order."""
    first = len(arguments) - len(keywords)
    return function(*arguments[:first], **dict(zip(keywords, arguments[first:], strict=True)))
