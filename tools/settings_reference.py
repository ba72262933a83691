"""Writes the tables of docs/settings.md from the settings:  python tools/settings_reference.py"""

import ast
import inspect
import json
import textwrap
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from scaa.spec.settings.base import Section
from scaa.spec.settings.functions import Names, WithParameters
from scaa.spec.settings.model import Settings

PAGE = Path(__file__).resolve().parents[1] / "docs" / "settings.md"
MARKER = "<!-- tools/settings_reference.py writes what follows. -->\n"


def descriptions(section: type[Section]) -> dict[str, str]:
    """The string under each field that the class itself declares."""
    definition = ast.parse(textwrap.dedent(inspect.getsource(section))).body[0]
    assert isinstance(definition, ast.ClassDef)
    found = {}
    for field, below in pairwise([*definition.body, None]):
        if isinstance(field, ast.AnnAssign) and ast.unparse(field.target) in section.model_fields:
            if not isinstance(below, ast.Expr):
                raise ValueError(f"{section.__name__}.{ast.unparse(field.target)} is not described")
            found[ast.unparse(field.target)] = " ".join(ast.literal_eval(below.value).split())
    return found


def parts(annotation: Any) -> list[Any]:
    if get_origin(annotation) is Literal:
        return [annotation]
    return [annotation, *(part for inner in get_args(annotation) for part in parts(inner))]


def link(section: type) -> str:
    return f"[{section.__name__}](#{section.__name__.lower()})"


def reference() -> str:
    queue: list[type[Section]] = [Settings]
    lines = []
    for section in queue:
        parent = section.__mro__[1]
        summary = " ".join((section.__doc__ or "").split())
        lines += ["", f"## {section.__name__}", "", summary]
        if parent not in (Section, WithParameters):
            lines[-1] += f" It also takes every setting of {link(parent)}."
            queue += [parent] if parent not in queue else []
        lines += ["", "| setting | takes | default | meaning |", "|---|---|---|---|"]
        for name, meaning in descriptions(section).items():
            field = section.model_fields[name]
            kinds = parts(field.annotation)
            inner = [kind for kind in kinds if inspect.isclass(kind) and issubclass(kind, Section)]
            queue += [kind for kind in inner if kind not in queue]
            choices = [
                value for kind in kinds if get_origin(kind) is Literal for value in get_args(kind)
            ]
            choices += [
                name
                for mark in field.metadata
                if isinstance(mark, Names)
                for name in mark.choices()
            ]
            takes = [*map(link, inner), *(f"`{choice}`" for choice in choices)]
            default = "required" if field.is_required() else ""
            if isinstance(field.default, str | int | float):
                default = f"`{json.dumps(field.default)}`"
            meaning = meaning.replace("|", "\\|")
            lines.append(f"| `{name}` | {', '.join(takes)} | {default} | {meaning} |")
    return "\n".join(lines) + "\n"


def page() -> str:
    return PAGE.read_text(encoding="utf-8").partition(MARKER)[0] + MARKER + reference()


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
