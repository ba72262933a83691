"""Margins for a plain grid of panels, reckoned from the lengths of their labels.

Matplotlib's constrained layout measures every tick several times over, which doubles the time
that a report takes.
"""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scaa.report.style import FONT

# In inches.
_LETTER = 0.6 * (FONT - 1) / 72
_EDGE, _TICK, _LINE, _RIGHT, _TITLE = 0.05, 0.11, 0.19, 0.2, 0.3


def _tick_width(axes: Axes) -> float:
    ticks, (low, high) = axes.yaxis.get_majorticklocs(), sorted(axes.get_ylim())
    texts = axes.yaxis.get_major_formatter().format_ticks(list(ticks))
    shown = (text for tick, text in zip(ticks, texts, strict=True) if low <= tick <= high)
    return _TICK + _LETTER * max((len(text) - 0.4 * text.count(",") for text in shown), default=0)


def arrange(figure: Figure) -> bool:
    """Place the panels, unless the figure holds more than a grid, a title and a legend below."""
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
