"""Named points, equal scales, log axes and maps. Oracle: the geometry that Matplotlib measures."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from groupwise.findings.charts import Chart, Heat, Scatter, Series
from groupwise.output.plots import Look, draw, picture


def drawn(panel):
    """The panel's axes, once both painters have drawn it."""
    chart = Chart("", lambda: [panel])
    assert b"nan" not in picture(chart, Look(), "svg").split(b"base64")[0]
    figure = draw(chart, Look())
    FigureCanvasAgg(figure).draw()
    return figure.axes[0]


def test_a_biplot_has_equal_scales_and_names_that_can_be_read():
    x, y = np.random.default_rng(0).normal(size=(2, 66))
    levels = Series(x[:60], y[:60], names=[f"Variety {at}" for at in range(60)])
    trials = Series(x[60:], y[60:], style="arrows", names=list("ABCDEF"))
    ax = drawn(Scatter([levels, trials], "PC1", "PC2", equal_scales=True))
    across, down = np.diff(ax.transData.transform([(0, 0), (1, 1)]), axis=0)[0]
    assert across == pytest.approx(down)
    boxes, frame = [text.get_window_extent() for text in ax.texts], ax.get_window_extent()
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(frame.contains(*corner) for box in boxes for corner in box.corners())
    outermost = {f"Variety {at}" for at in np.argsort(-np.hypot(x, y)[:60])[:10]}
    assert outermost | set("ABCDEF") <= {text.get_text() for text in ax.texts}


def test_zero_stands_apart_on_a_log_axis():
    x = np.array([0, 1, 10, 100.0])
    ax = drawn(Scatter([Series(x, x, line=(x, x), band=(x - 1, x + 1))], "x", "y", log_x=True))
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0", "1", "10", "100"]
    assert ax.get_xlim()[0] < ax.lines[0].get_xdata()[0] == ax.get_xticks()[0] < 1


def test_each_text_of_a_map_is_whole_and_inside_its_plot():
    blocks = np.array([[1, 1, 2, 2], [3, 3, 4, np.nan]])
    texts = np.where(np.isnan(blocks), None, "101\nEarly sowing with a straw mulch")
    ax = drawn(Heat(blocks, ["1", "2"], list("abcd"), "Row", "Column", "", texts=texts, areas=True))
    assert len(ax.texts) == 7
    for text in ax.texts:
        assert text.get_text().split() == texts[0, 0].split()
        corners = ax.transData.inverted().transform(text.get_window_extent().corners())
        assert np.abs(corners - text.get_position()).max() < 0.5


def test_a_missing_cell_is_struck_through_even_where_numbers_are_written():
    def strokes(corner):
        values = np.array([[corner, 0], [1, -1]])
        ax = drawn(Heat(values, ["a", "b"], ["c", "d"], "Row", "Column", "y", centred=True))
        assert len(ax.texts) == np.isfinite(values).sum()
        return len(ax.lines) + len(ax.collections)

    assert strokes(np.nan) == strokes(0) + 1
