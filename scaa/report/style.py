"""The look of every figure. Nothing here touches pyplot or Matplotlib's global settings."""

from collections.abc import Sequence
from io import BytesIO
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY, BLACK, YELLOW = "#cc79a7", "#56b4e9", "#222222", "#f0e442"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK)
GREY, LIGHT_GREY = "#6b6b6b", "#e4e4e4"
SEQUENTIAL = "viridis"  # for years, and anything else in order
DASHES = ("-", "--", "-.", ":")

WIDTH = 8.0  # inches
FONT = 9  # points
NOT_CONVERGED = "NOT CONVERGED: do not use"
# The sizes that `arrange` allows for, in inches.
_LETTER = 0.6 * (FONT - 1) / 72
_EDGE, _TICK, _LINE, _RIGHT, _TITLE = 0.05, 0.11, 0.19, 0.2, 0.3


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain Figure only once pyplot has been used."""
        image = BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


class _InView(MaxNLocator):
    """Matplotlib would also build the tick beyond each end, and ticks are a third of its work."""

    def __call__(self) -> Any:
        assert self.axis
        ticks, (low, high) = np.asarray(super().__call__()), sorted(self.axis.get_view_interval())
        room = 1e-9 * (high - low)
        return ticks[(ticks >= low - room) & (ticks <= high + room)]


def panels(
    count: int = 1, *, columns: int = 2, height: float = 2.6, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure and its axes, row by row. `height` is inches a row."""
    columns = max(1, min(columns, count))
    rows = max(1, ceil(count / columns))
    figure = _Figure(figsize=(WIDTH, height * rows + 0.3), layout="constrained", facecolor="white")
    grid = figure.add_gridspec(rows, columns)
    made: list[Axes] = []
    for place in range(count):
        shared = {key: made[0] for key, wanted in sharing.items() if wanted and made}
        axes = figure.add_subplot(grid[divmod(place, columns)], **shared)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[["left", "bottom"]].set_color(GREY)
        axes.tick_params(labelsize=FONT - 1, color=GREY, length=3)
        axes.grid(axis="y", color=LIGHT_GREY, linewidth=0.6)
        axes.set_axisbelow(True)
        axes.set_prop_cycle(color=PALETTE)
        axes.yaxis.set_major_locator(_InView(5, steps=[1, 2, 2.5, 5, 10]))
        axes.yaxis.set_major_formatter(FuncFormatter(tick))
        made.append(axes)
    return figure, made


def plain(name: object, longest: int = 48) -> str:
    """A user's name for something, as Matplotlib will show it letter for letter.

    Dollar signs would start mathtext, and a leading underscore would hide it from a legend.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-(longest // 2 - 1) :]}"
    text = text.replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def tick(value: float, position: float | None = None) -> str:
    """An axis number with thousands separators, and never a multiplier in the corner."""
    if 1e9 <= abs(value) < 1e15:
        return f"{value / 1e9:,.6g} billion"
    if 1000 <= abs(value) < 1e9:
        return f"{value:,.3f}".rstrip("0").rstrip(".")
    return f"{value + 0.0:.6g}".replace("-", "\N{MINUS SIGN}")


def label(axes: Axes, title: str = "", *, x: str = "", y: str = "") -> None:
    """Title and axis labels. An axis of "Year" or "Age" gets whole numbers.

    Pass any part that came from a user through `plain` first.
    """
    # A fixed height spares Matplotlib from measuring every tick to place the title.
    axes.set_title(title, loc="left", y=1.0, fontsize=FONT + 0.5, fontweight="bold")
    for axis, text in ((axes.xaxis, x), (axes.yaxis, y)):
        axis.set_label_text(text, fontsize=FONT)
        if text.startswith(("Year", "Age")):
            axis.set_major_locator(_InView(7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
            axis.set_major_formatter("{x:.0f}")


def line_style(index: int) -> dict[str, Any]:
    """Colour and dashes for one of several lines, which then differ in black and white too."""
    return {"color": PALETTE[index % len(PALETTE)], "linestyle": DASHES[index % len(DASHES)]}


def legend(figure: Figure, handles: Sequence[Any] | None = None) -> None:
    """One legend under all the panels, by default of everything that has a label."""
    if handles is None:
        handles = [handle for axes in figure.axes for handle in axes.get_legend_handles_labels()[0]]
    named = {handle.get_label(): handle for handle in handles}
    if not named:
        return
    lengths = [len(name) + 8 for name in named]  # in letters, of which 120 fill the width
    columns = len(named) if sum(lengths) <= 120 else max(1, 120 // max(lengths))
    figure.set_figheight(figure.get_figheight() + 0.2 * ceil(len(named) / columns))
    figure.legend(
        named.values(),
        named.keys(),
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=FONT - 0.5,
    )


def drawable(values: ArrayLike) -> np.ndarray:
    """Floats, with NaN for what is infinite or so large that Matplotlib's ticks overflow."""
    numbers = np.asarray(values, dtype=float)
    return np.where(np.abs(numbers) < 1e100, numbers, np.nan)


def band(
    axes: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, color: str = BLUE, **more: Any
) -> None:
    """An interval. A limit that overflowed runs off the panel: follow with `from_zero`."""
    lower, upper = (np.clip(np.asarray(limit, float), -1e99, 1e99) for limit in (lower, upper))
    more.setdefault("alpha", 0.2)
    axes.fill_between(x, lower, upper, color=color, linewidth=0, **more)


def from_zero(axes: Axes, estimates: ArrayLike, uppers: ArrayLike = (), most: float = 4) -> None:
    """A y axis from zero that holds the estimates, and intervals up to `most` times as high."""
    if np.nanmin(drawable(estimates), initial=0.0) < 0:  # as a user's quantity can be
        return
    top = np.nanmax(drawable(estimates), initial=0.0)
    limits = np.asarray(uppers, dtype=float)
    wanted = np.nanmax(limits, initial=top)
    shown = min(wanted, most * top) if top > 0 else float(np.nan_to_num(drawable(wanted)))
    axes.set_ylim(0, 1.05 * shown if shown > 1e-100 else 1.0)
    if wanted > 1.05 * shown:
        note(axes, "interval runs off the scale")
    # Some viewers fail to draw a shape that reaches far beyond the page.
    for collection in axes.collections:
        if not collection.get_offsets().any() and collection.get_transform() is axes.transData:  # type: ignore[union-attr]
            for path in collection.get_paths():
                heights = np.asarray(path.vertices)[:, 1]
                np.minimum(heights, 100 * axes.get_ylim()[1], out=heights)


def log_scale(axes: Axes, lowest: float, highest: float) -> None:
    """A log y axis over this range, marked in plain numbers."""
    axes.set_yscale("log")
    axes.set_ylim(lowest, highest)
    steps = (1.0,) if highest > 200 * lowest else (1.0, 2.0, 5.0)
    axes.yaxis.set_major_locator(LogLocator(subs=steps, numticks=8))
    axes.yaxis.set_major_formatter(FuncFormatter(tick))
    axes.yaxis.set_minor_locator(NullLocator())


def note(axes: Axes, text: str) -> None:
    """A few small words in the top right corner of a panel."""
    axes.text(
        0.99,
        0.98,
        text,
        transform=axes.transAxes,
        ha="right",
        va="top",
        fontsize=FONT - 1.5,
        fontstyle="italic",
        color=BLACK,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1},
    )


def finished(figure: Figure, converged: bool = True, text: str = NOT_CONVERGED) -> Figure:
    """Add the legend of everything that has a label, and any mark."""
    legend(figure)
    return marked(figure, converged, text)


def marked(figure: Figure, converged: bool, text: str = NOT_CONVERGED) -> Figure:
    """The mark is part of the figure, so it stays when the figure is pasted elsewhere."""
    if not converged:
        figure.set_figheight(figure.get_figheight() + 0.2)
        figure.suptitle(text, color="#a32a00", fontsize=FONT + 1, fontweight="bold")
    return figure


def _tick_width(axes: Axes) -> float:
    ticks, (low, high) = axes.yaxis.get_majorticklocs(), sorted(axes.get_ylim())
    texts = axes.yaxis.get_major_formatter().format_ticks(list(ticks))
    shown = (text for tick, text in zip(ticks, texts, strict=True) if low <= tick <= high)
    return _TICK + _LETTER * max((len(text) - 0.4 * text.count(",") for text in shown), default=0)


def arrange(figure: Figure) -> bool:
    """Place the panels, unless the figure holds more than a grid, a title and a legend below.

    The margins come from the lengths of the labels. Matplotlib's constrained layout measures every
    tick several times over, which doubles the time that a report takes.
    """
    cells = [(axes, axes.get_subplotspec()) for axes in figure.axes]
    places = {axes: (cell.rowspan[0], cell.colspan[0]) for axes, cell in cells if cell}
    grids = {cell.get_gridspec() for _, cell in cells if cell}
    if len(set(places.values())) < len(cells) or len(grids) != 1:
        return False
    n_rows, n_columns = grids.pop().get_geometry()
    width, height = figure.get_size_inches()
    top = height - (_LINE + 2 * _EDGE if figure.get_suptitle() else 0)
    legend = sum(key.get_window_extent().height / figure.dpi + _EDGE for key in figure.legends)
    row_height = (top - legend - _EDGE) / n_rows
    ticks = [0.0] * n_columns
    for axes, (_, column) in places.items():
        ticks[column] = max(ticks[column], _tick_width(axes))
    label = _EDGE + _LINE * any(axes.get_ylabel() for axes in places)
    panel_width = (width - sum(ticks)) / n_columns - label - _RIGHT
    title = _TITLE if any(axes.get_title("left") for axes in places) else 2 * _EDGE
    panel_height = row_height - title - 2 * _LINE - _EDGE
    figure.set_layout_engine("none")
    for axes, (row, column) in places.items():
        left = sum(ticks[: column + 1]) + label + column * (panel_width + label + _RIGHT)
        bottom = top - row * row_height - title - panel_height
        size = (panel_width / width, panel_height / height)
        axes.set_position((left / width, bottom / height, *size))
        axes.xaxis.set_label_coords(0.5, -(_LINE + _EDGE) / panel_height)
        axes.yaxis.set_label_coords(-(ticks[column] + _EDGE) / panel_width, 0.5)
    return True
