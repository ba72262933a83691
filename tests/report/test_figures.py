"""What the figures draw, against the input tables and closed forms."""

import math
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest

from scaa.report import figures, style
from scaa.report.fit.priors import prior_table
from scaa.report.style import arrange
from scaa.spec.errors import InputError
from tests.report.reading import altered

DATA = Path(__file__).resolve().parents[2] / "data" / "lake_michigan"


def line(axes, name):
    return next(line for line in axes.lines if line.get_label() == name)


def top_edge(collection):
    points = pd.DataFrame(collection.get_paths()[0].vertices, columns=["x", "y"])
    return points.groupby("x")["y"].max().to_numpy()


def test_a_series_is_drawn_with_its_interval(wiim_fit):
    (axes,) = figures.plot_timeseries(wiim_fit, quantities=["ssb"]).axes
    ssb = wiim_fit.series("ssb")
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), ssb["estimate"].reset_index())
    np.testing.assert_allclose(top_edge(axes.collections[0]), ssb["upper"])
    assert axes.get_ylim()[0] == 0 and axes.get_ylabel() == "kg"


def test_the_causes_of_mortality_add_up_to_z(wiim_fit):
    natural, lamprey, *_, last = figures.plot_mortality(wiim_fit).axes[0].collections
    np.testing.assert_allclose(top_edge(last), wiim_fit.array("Z")[:, 5:11].mean(axis=1))
    given = wiim_fit.spec.table("mortality.lamprey").loc[1986:2017, 6:11].mean(axis=1)
    np.testing.assert_allclose(top_edge(lamprey) - top_edge(natural), given, atol=1e-12)


def test_the_origins_add_up_to_the_stock(wiim_fit):
    hatchery, wild = figures.plot_origin(wiim_fit).axes[0].collections
    np.testing.assert_allclose(top_edge(hatchery), wiim_fit.array("N_stocked").sum(axis=1))
    np.testing.assert_allclose(top_edge(wild), wiim_fit.array("N").sum(axis=1))


def test_the_index_and_its_residuals_are_those_of_the_table(wiim_fit):
    left, right = figures.plot_totals(wiim_fit, names=["surveys.lwap.index"]).axes
    table = pd.read_csv(DATA / "wiim_survey_index.csv").query("year <= 2017")
    np.testing.assert_allclose(np.log(line(left, "Observed").get_ydata()), table["log_cpue"])
    expected = (table["log_cpue"] - np.log(line(left, "Model").get_ydata())) / table["se"]
    np.testing.assert_allclose(right.lines[-1].get_ydata(), expected)


def test_filled_bubbles_are_where_more_fish_were_seen(wiim_fit):
    name = "surveys.lwap.composition"
    filled, hollow = figures.plot_composition_residuals(wiim_fit, names=name).axes[0].collections
    data = wiim_fit.dataset.sel(composition=name)
    excess = (data["composition_observed"] - data["composition_predicted"]).to_series().dropna()
    assert len(filled.get_offsets()) + len(hollow.get_offsets()) == len(excess)
    more = {tuple(point) for point in filled.get_offsets().astype(int).tolist()}
    assert set(excess[excess > 1e-3].index) <= more and not more & set(excess[excess < -1e-3].index)
    assert len(hollow.get_facecolor()) == 0


def test_pooled_ages_are_weighted_by_sample_size(wiim_fit):
    name = "surveys.lwap.composition"
    left, right = figures.plot_compositions(wiim_fit, names=[name]).axes
    table = wiim_fit.spec.table(f"{name}.observed").loc[1998:2017].fillna(0)
    shares = table.div(table.sum(axis=1), axis=0)
    sizes = pd.read_csv(DATA / "wiim_survey_sample_size.csv", index_col="year")["n"].clip(upper=50)
    pooled = np.average(shares, axis=0, weights=sizes[shares.index])
    np.testing.assert_allclose([bar.get_height() for bar in left.patches], 100 * pooled)
    np.testing.assert_allclose(line(right, "Observed").get_ydata(), shares @ shares.columns)


def test_priors_are_measured_on_their_own_scale_and_with_their_emphasis(wiim_fit):
    table = prior_table(wiim_fit)
    adult, inflection = table.loc[
        ["mortality.natural.adult", "surveys.lwap.selectivity.inflection"]
    ].itertuples()
    assert adult.shift == pytest.approx(math.log(adult.estimate / 0.15) / 0.5)
    assert adult.prior_upper == pytest.approx(0.15 * math.exp(1.959964 * 0.5))
    assert inflection.shift == pytest.approx((inflection.estimate - 5) / 2)
    heavier = altered(wiim_fit, settings={"mortality.natural.adult.prior.emphasis": 4})
    assert prior_table(heavier).at[adult.Index, "shift"] == pytest.approx(2 * adult.shift)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda fit: figures.plot_timeseries(fit, quantities=["sbb"]), "Did you mean 'ssb'"),
        (lambda fit: figures.plot_selectivity(fit, gears=[]), "no gear to draw"),
        (lambda fit: figures.plot_composition_years(fit, "lwap"), "surveys.lwap.composition"),
        (figures.plot_stock_recruit, "stock-recruit curve"),
        (lambda fit: figures.plot_esbi("nowhere"), "does not hold results of esbi"),
    ],
)
def test_what_cannot_be_drawn_is_refused_in_words(wiim_fit, draw, message):
    with pytest.raises(InputError, match=message):
        draw(wiim_fit)


def test_figures_show_in_a_notebook_and_leave_matplotlib_as_it_was(wiim_fit):
    before = dict.copy(matplotlib.rcParams)
    figure = figures.plot_coverage(wiim_fit)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert figure.canvas.manager is None and dict.copy(matplotlib.rcParams) == before


@pytest.mark.parametrize("draw", [figures.plot_origin, figures.plot_priors])
def test_quick_margins_keep_all_text_on_the_figure_and_apart(wiim_fit, draw):
    figure = draw(altered(wiim_fit, {"converged": False}))
    assert arrange(figure)
    boxes = [artist.get_tightbbox() for artist in (*figure.axes, *figure.legends, *figure.texts)]
    for place, box in enumerate(boxes):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        assert box.count_overlaps(boxes[:place]) == 0


def test_the_palette_stays_distinct_without_red_or_green_cones():
    # Vienot, Brettel and Mollon (1999), on linear RGB.
    protanope = [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]]
    deuteranope = [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]]

    def nearest(colours, matrix):
        linear = matplotlib.colors.to_rgba_array(colours)[:, :3] ** 2.2
        seen = np.clip(linear @ np.transpose(matrix), 0, 1) ** (1 / 2.2)
        distances = np.linalg.norm(seen[:, None] - seen, axis=2)
        return distances[np.triu_indices(len(colours), 1)].min()

    usual = list(matplotlib.colors.TABLEAU_COLORS.values())[: len(style.PALETTE)]
    for matrix in (protanope, deuteranope):
        assert nearest(style.PALETTE, matrix) > 2 * nearest(usual, matrix)
