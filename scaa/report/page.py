"""A page of sections as one HTML file that needs nothing else.

The terminal prints the same blocks, so Matplotlib is imported only to draw.
"""

import warnings
from base64 import b64encode
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from importlib.resources import files
from io import BytesIO
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from jinja2 import Environment, StrictUndefined

from scaa.report.second_process import Key, delivered
from scaa.spec.findings.record import Finding, headlines
from scaa.spec.version import VERSION

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Tone = Literal["good", "bad", "warning", "plain"]
SIGNATURE = b'<meta name="generator" content="scaa'
_DRAWING = {
    "svg.fonttype": "none",  # the browser sets the text, and has letters that Matplotlib lacks
    "svg.hashsalt": "scaa",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
}


class ReportWarning(UserWarning):
    """A part of a report could not be made. The results themselves are whole."""


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Notice:
    """A box with a heading, and perhaps a sentence and a list."""

    tone: Tone
    title: str
    text: str = ""
    points: Sequence[str] = ()


@dataclass(frozen=True)
class TextTable:
    """The first `text_columns` columns are set left, and the others right."""

    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    text_columns: int = 1
    has_descriptions: bool = False  # in its second column, which is too wide for a terminal


@dataclass(frozen=True)
class Picture:
    """It is drawn when the page is rendered, so that a failure costs this figure alone."""

    title: str
    caption: str
    draw: Callable[[], "Figure"]
    plain_grid: bool = True  # false leaves its margins to Matplotlib
    file: str = ""  # the name, without .png, under which a study also saves it


Block = Text | Notice | TextTable | Picture


@dataclass(frozen=True)
class PageSection:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    title: str
    subtitle: str
    sections: Sequence[PageSection] = field(repr=False)
    not_converged: bool = False


def cautions(title: str, findings: Sequence[Finding]) -> Iterator[Notice]:
    """The box that goes with a figure, if it needs one."""
    if points := headlines(findings):
        yield Notice("warning", title, points=points)


def failure(what: str, error: Exception) -> Notice:
    """Warn that a part is missing, and give the notice that stands in its place."""
    title, cause = f"{what} could not be made", f"{type(error).__name__}: {error}"
    warnings.warn(f"{title} ({cause}).", ReportWarning, stacklevel=2)
    return Notice("bad", title, cause)


@contextmanager
def drawing() -> Iterator[None]:
    """Matplotlib's defaults for the moment, so that a report looks the same for everyone."""
    import matplotlib.style

    with (
        matplotlib.style.context(["default", _DRAWING]),
        warnings.catch_warnings(),
        np.errstate(all="ignore"),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def image(picture: Picture, kind: Literal["svg", "png"]) -> bytes:
    from scaa.report.style import arrange

    figure = picture.draw()
    if not (picture.plain_grid and arrange(figure)) and (engine := figure.get_layout_engine()):
        engine.execute(figure)
    # With any engine at all, savefig would draw everything twice.
    figure.set_layout_engine(None)
    content = BytesIO()
    metadata = dict.fromkeys(("Creator", "Date", "Format", "Type")) if kind == "svg" else None
    figure.savefig(content, format=kind, dpi=200, metadata=metadata)
    return content.getvalue()


def keyed_pictures(page: Page) -> dict[Key, Picture]:
    blocks = (block for section in page.sections for block in section.blocks)
    pictures = (block for block in blocks if isinstance(block, Picture))
    return {(place, each.title, each.caption): each for place, each in enumerate(pictures)}


def _rendered(block: Block, key: Key | None = None) -> dict[str, Any]:
    if isinstance(block, Picture):
        try:
            svg = (key and delivered.get(key)) or image(block, "svg")
        except Exception as error:
            return _rendered(failure(f"The figure '{block.title}'", error))
        return {"kind": "Picture", "svg": b64encode(svg).decode("ascii"), **vars(block)}
    return {"kind": type(block).__name__, **vars(block)}


def render(page: Page) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = files("scaa.report").joinpath("page.html").read_text(encoding="utf-8")
    keys = {id(picture): key for key, picture in keyed_pictures(page).items()}
    with drawing():
        sections = [
            (section.title, [_rendered(block, keys.get(id(block))) for block in section.blocks])
            for section in page.sections
            if section.blocks
        ]
    return environment.from_string(template).render(
        page=page, sections=sections, version=VERSION, today=date.today().isoformat()
    )
