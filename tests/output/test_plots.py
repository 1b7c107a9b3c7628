import itertools
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

import groupwise as gw
from tests.support import column, layout, on_example, one_way, refused, with_effects


def points(figure):
    drawn = [c for ax in figure.axes for c in ax.collections if isinstance(c, PathCollection)]
    return np.vstack([each.get_offsets() for each in drawn])


@pytest.mark.parametrize(
    ("analysis", "name", "options", "kinds"),
    [
        (
            gw.compare,
            "cowpea",
            {"factor": "variety", "within": "spacing"},
            "box means pairs letters lines shaded interaction",
        ),
        (gw.kruskal, "coliforms", {}, "box quantile probability"),
        (gw.stragglers, "flowering", {}, "limits"),
        (gw.median_polish, "mercury", {}, "effects heatmap box comparison"),
        (gw.order_statistics, "weisberg-5x5", {}, "heatmap means"),
        (gw.check, "mercury", {}, "residuals"),
    ],
)
def test_every_kind_draws_with_a_labelled_axis(analysis, name, options, kinds):
    result = on_example(analysis, name, **options)
    for kind in kinds.split():
        figure = result.plot(kind)
        FigureCanvasAgg(figure).draw()
        assert figure.axes[0].get_xlabel() or figure.axes[0].get_ylabel()
    with refused("not a kind of plot", kinds.split()[-1]):
        result.plot("pie")


@pytest.mark.parametrize("levels", [3, 14, 272])
def test_letters_and_names_never_collide(levels):
    result = gw.compare(with_effects(layout(0, 3, variety=levels), "variety"), "y ~ variety")
    figure = result.plot()
    FigureCanvasAgg(figure).draw()
    assert sum(len(ax.texts) for ax in figure.axes) == levels
    for ax in figure.axes:
        for texts in (ax.texts, ax.get_xticklabels() if levels == 3 else ax.get_yticklabels()):
            boxes = [text.get_window_extent() for text in texts]
            assert not any(one.overlaps(other) for one, other in itertools.pairwise(boxes))


def test_letters_stand_over_their_own_levels_in_any_order():
    result, order = on_example(gw.compare, "wheat"), ["C", "A", "D", "B"]
    ax = Figure().add_subplot()
    assert result.plot("box", ax, order=order) is ax.figure
    letters = dict(zip(column(result, "level"), column(result, "letters"), strict=True))
    assert [label.get_text() for label in ax.get_xticklabels()] == order
    assert [text.get_text() for text in ax.texts] == [letters[level] for level in order]


def test_nothing_is_drawn_below_a_reporting_limit():
    result = gw.kruskal(one_way(["<0.5", "0.2", "0.9", "3"], ["<0.1", "4", "900", "7"]), "y ~ g")
    assert sorted(points(result.plot())[:, 1]) == [0.9, 3, 4, 7, 900]
    assert result.plot().axes[0].get_yscale() == "log"
    assert min(y for line in result.plot("quantile").axes[0].lines for y in line.get_ydata()) == 0.5


def test_a_million_rows_are_summarised():
    frame = pl.DataFrame(
        {"g": np.arange(10**6) % 4, "y": np.random.default_rng(0).normal(size=10**6)}
    )
    drawn = points(gw.compare(frame, "y ~ g").plot())
    assert len(drawn) <= 500
    assert drawn[:, 1].max() == frame["y"].max()


def test_plotting_loads_neither_pyplot_nor_pandas():
    code = (
        "import sys, groupwise as gw; gw.anova(gw.example('wheat'), 'yield ~ strain').plot(); "
        "print({'matplotlib.pyplot', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
