"""Sizes are read back from the files, and places from Matplotlib's own renderer."""

import itertools
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread

import groupwise as gw
from groupwise.findings.charts import Bars, Chart, Rule
from groupwise.output.plots import Look
from groupwise.output.plots.arrangement import laid_out
from groupwise.output.plots.figure import figure_of
from tests.support import column, layout, on_example, refused

COWPEA = on_example(gw.compare, "cowpea", factor="variety", within="spacing")
WHEAT = on_example(gw.compare, "wheat")
SVG = "{http://www.w3.org/2000/svg}"


def test_the_saved_size_is_what_was_asked(tmp_path):
    with matplotlib.rc_context({"savefig.bbox": "tight", "figure.autolayout": True}):
        for extension in ("png", "svg", "pdf"):
            WHEAT.save(tmp_path / f"a.{extension}", size=(85, 60), dpi=150)
    points = np.array([85, 60]) / 25.4 * 72
    assert imread(tmp_path / "a.png").shape[:2] == (354, 502)
    svg = ElementTree.parse(tmp_path / "a.svg").getroot()
    assert [float(svg.get(side)[:-2]) for side in ("width", "height")] == pytest.approx(points)
    page = re.search(rb"MediaBox \[ 0 0 (\S+) (\S+) \]", (tmp_path / "a.pdf").read_bytes())
    assert list(map(float, page.groups())) == pytest.approx(points)
    assert WHEAT.plot(size=(85, 60)).get_size_inches() == pytest.approx(points / 72)


def limits_chart():
    heights = np.random.default_rng(0).normal(size=(6, 3))
    rules = [Rule(1.9, "5%"), Rule(1.95, "1%")]
    return Chart("", lambda: [Bars(list("ABCDEF"), "Lab", "h", heights, list("xyz"), rules=rules)])


@pytest.mark.parametrize(
    "chart",
    [
        *(COWPEA._findings.charts[kind] for kind in ("bars", "pairs", "lines", "interaction")),
        on_example(gw.median_polish, "mercury")._findings.charts["heatmap"],
        limits_chart(),
    ],
)
def test_at_one_column_text_is_readable_apart_and_on_the_page(chart):
    figure = figure_of(laid_out(chart, Look(size=(85, 60))), 200, adapting=False)
    FigureCanvasAgg(figure).draw()
    texts = [
        text
        for ax in figure.axes
        for text in (*ax.texts, ax.title, ax.xaxis.label, ax.yaxis.label, *ax.get_xticklabels())
        if text.get_text()
    ]
    assert min(text.get_size() for text in texts) >= 6
    boxes = [text.get_window_extent().padded(-1) for text in texts]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    whole = figure.get_tightbbox()
    assert min(whole.x0, whole.y0, 85 / 25.4 - whole.x1, 60 / 25.4 - whole.y1) >= 0


def test_a_size_without_room_is_refused_with_one_that_works(tmp_path):
    result = gw.compare(layout(0, 2, entry=45), "y ~ entry")
    with pytest.raises(gw.GroupwiseError, match="no room") as refusal:
        result.save(tmp_path / "a.svg", size=(85, 60))
    size = re.search(r"size of (\d+), (\d+)", str(refusal.value)).groups()
    result.save(tmp_path / "a.svg", size=tuple(map(int, size)))
    assert "entry45" in (tmp_path / "a.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"size": (3.5, 2.5)}, "millimetres"),
        ({"size": "85"}, "millimetres"),
        ({"dpi": float("nan")}, "dots per inch"),
        ({"size": (2000, 2000), "dpi": 2400}, "pixels"),
        ({"grey": "yes"}, "True or False"),
    ],
)
def test_bad_choices_are_refused(options, words, tmp_path):
    with refused(words):
        WHEAT.save(tmp_path / "a.png", **options)


def test_choices_that_cannot_apply_are_refused(tmp_path):
    with refused("apply only to"):
        WHEAT.save(tmp_path / "a.html", grey=True)
    with refused("the figure is yours"):
        WHEAT.plot(ax=Figure().add_subplot(), size=(85, 60))


@pytest.mark.parametrize("kind", ["bars", "pairs", "interaction"])
def test_grey_has_no_colour_and_labels_are_the_users(kind, tmp_path):
    COWPEA.save(tmp_path / "a.png", kind=kind, grey=True, dpi=40)
    assert np.ptp(imread(tmp_path / "a.png")[..., :3], axis=2).max() == 0
    ax = COWPEA.plot(kind, xlabel="Across", ylabel="$Up$").axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Across", "$Up$")


def test_svg_bars_are_as_tall_as_the_means_on_its_own_axis(tmp_path):
    WHEAT.save(tmp_path / "a.svg", kind="bars")
    svg = ElementTree.parse(tmp_path / "a.svg").getroot()
    ticks = {
        text.text: float(re.findall(r"[\d.]+", text.get("transform"))[1])
        for text in svg.iter(f"{SVG}text")
    }
    (bars,) = (path.get("d") for path in svg.findall(f"{SVG}path") if "Z" in path.get("d"))
    tops = np.array(re.findall(r"V([\d.]+)", bars), dtype=float)
    means = dict(zip(column(WHEAT, "level"), column(WHEAT, "mean"), strict=True))
    read = 30 * (tops - ticks["0"]) / (ticks["30"] - ticks["0"])
    assert read == pytest.approx([means[level] for level in "ABCD"], abs=0.01)


def test_grouped_bars_carry_their_own_letters_in_any_order():
    ax = COWPEA.plot("bars", order=["III", "I", "II"]).axes[0]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["III", "I", "II"]
    groups = {(r["spacing"], r["level"]): r for r in COWPEA.to_dict()["tables"]["groups"]}
    wanted = [groups[at, level] for at in ("4", "8", "12") for level in ("III", "I", "II")]
    bars = sorted(ax.patches, key=lambda bar: bar.get_x())
    assert [bar.get_height() for bar in bars] == pytest.approx([row["mean"] for row in wanted])
    letters = sorted(ax.texts, key=lambda text: text.get_position())
    assert [text.get_text() for text in letters] == [row["letters"] for row in wanted]


def test_threads_get_one_picture_and_change_no_setting(tmp_path):
    WHEAT.save(tmp_path / "first.pdf")  # loading a library may add its own filters
    before = repr(matplotlib.rcParams.copy()), list(warnings.filters)
    paths = [tmp_path / f"{at}.{extension}" for at in range(3) for extension in ("pdf", "svg")]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(WHEAT.save, paths))
    assert len({path.read_bytes() for path in paths}) == 2
    assert (repr(matplotlib.rcParams.copy()), warnings.filters) == before
