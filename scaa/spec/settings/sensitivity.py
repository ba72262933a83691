"""Settings of sensitivity studies."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, JsonValue, model_validator

from scaa.spec.settings.base import Name, Section, join


def dotted_keys(changes: Any, prefix: str = "") -> Any:
    """Changes by dotted key, as values that TOML can hold.

    TOML reads an unquoted `a.b = 1` as a table inside a table, which must change b and leave the
    rest of a alone. The table given to a quoted key, `"a.b" = { c = 1 }`, replaces b whole.
    """
    if not isinstance(changes, Mapping):
        return changes
    flat: dict[str, Any] = {}
    for key, value in changes.items():
        if isinstance(value, Mapping) and value and "." not in str(key):
            flat |= dotted_keys(value, join(prefix, key))
        else:
            flat[join(prefix, key)] = _plain(value)
    return flat


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return "default" if value is None else value


# With a second argument, even an optional one, pydantic 2.7 would pass its own context.
_Dotted = BeforeValidator(lambda changes: dotted_keys(changes))
Changes = Annotated[dict[str, JsonValue], _Dotted, Field(min_length=1)]
Levels = Annotated[list[JsonValue], Field(min_length=1)]
Grid = Annotated[dict[str, Levels], _Dotted, Field(min_length=1)]


class SensitivityScenario(Section):
    """One sensitivity run."""

    description: str = ""
    """A few words for the comparison table."""
    set: Changes
    """New values by dotted key, as for `--set`: `{ "mortality.lamprey_scale" = 0.5 }`."""


class Sensitivity(Section):
    """Sensitivity runs. Without this section they vary M and weights, and leave data out."""

    scenarios: dict[Name, SensitivityScenario] = Field(default={})
    """Runs by name, each with its own changes to settings or tables."""
    grids: dict[Name, Grid] = Field(default={})
    """Named grids. Each gives dotted keys a list of values, and every combination is run."""
    leave_out: bool = False
    """Adds a run without each data source in turn."""

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        names = ["base", "leave_out", *self.scenarios, *self.grids]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the name '{name}' is taken; give that scenario or grid another")
        return self
