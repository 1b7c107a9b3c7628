"""Brackets, pairs, courses and the options of a picture. Oracle: SciPy and the data themselves."""

import pickle

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from groupwise.reading.columns.amounts import amounts_of
from groupwise.reading.columns.expected_order import expected_order
from tests.support import layout, one_way, refused

GROUPS = [4.1, 5.0, 4.6, 5.3], [5.2, 5.7, 4.9, 6.0], [6.1, 5.7, 6.6, 5.4]
TWO = layout(0, 4, a=3).with_columns(z=pl.col("y") * 100)


def names(figure):
    return [label.get_text().replace("\n", " ") for label in figure.axes[0].get_xticklabels()]


def test_brackets_bear_tukeys_p_values_above_the_data():
    (axes,) = gw.compare(one_way(*GROUPS), "y ~ g").plot("brackets").axes
    p = stats.tukey_hsd(*GROUPS).pvalue[np.triu_indices(3, 1)]
    shown = [float(each.get_text().removeprefix("p = ")) for each in axes.texts]
    assert sorted(shown) == pytest.approx(sorted(p), abs=5e-4)
    assert all(6.6 < each.get_position()[1] < axes.get_ylim()[1] for each in axes.texts)


def test_pairs_are_joined_with_before_first():
    data = {"time": ["after"] * 3 + ["before"] * 3, "who": [1, 2, 3] * 2, "y": [5, 7, 6, 1, 4, 2]}
    figure = gw.ttest(data, "y ~ time | who").plot()
    assert names(figure) == ["before", "after"]
    assert [list(line.get_ydata()) for line in figure.axes[0].lines[:3]] == [[1, 5], [4, 7], [2, 6]]


def test_a_course_is_drawn_on_a_true_axis():
    """Each mean's standard error is sqrt(2 / 2)."""
    data = {"time": np.repeat(["2 h", "30 min", "0"], 2), "y": [8, 10, 2, 4, 0, 2]}
    (axes,) = gw.compare(data, "y ~ time").plot("course").axes
    assert axes.get_xlabel() == "time (min)"
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[0, 1], [30, 3], [120, 9]]))
    assert axes.collections[0].get_segments()[2] == pytest.approx(np.array([[120, 8], [120, 10]]))


def test_units_means_lie_over_their_subsamples():
    data = layout(0, 4, drug=2, dish=3)
    (panel,) = gw.compare(data, "y ~ drug + Error(drug:dish)")._chart("box").panels
    means = data.group_by("drug", "dish").agg(pl.mean("y"))["y"]
    assert sorted(panel.units[1]) == pytest.approx(sorted(means))


@pytest.mark.parametrize("kind", ["box", "means", "bars", "brackets"])
def test_a_control_comes_first_and_is_marked(kind):
    result = gw.compare(one_way(*GROUPS), "y ~ g", control="g2")
    assert names(result.plot(kind)) == ["g2 (control)", "g1", "g3"]
    assert names(result.plot(kind, order=["g3", "g2", "g1"])) == ["g3", "g2 (control)", "g1"]


@pytest.mark.parametrize(
    ("levels", "order"),
    [
        (["1 \u00b5M", "10 nM", "100 nM", "vehicle"], [3, 1, 2, 0]),
        (["1 g/L", "20 mg/L", "0"], [2, 1, 0]),
        (["2 mM", "1 mg"], [0, 1]),
        (["post", "pre"], [1, 0]),
        (["3", "1", "2"], [0, 1, 2]),
    ],
)
def test_levels_come_in_the_order_that_a_reader_expects(levels, order):
    assert expected_order(levels).tolist() == order


def test_amounts_are_given_in_the_smallest_unit():
    assert amounts_of(["1 uM", "10 nM"]) == (pytest.approx([1000, 10]), "nM")
    assert amounts_of(["1 mg/L", "1 mg/kg"]) is None


@pytest.mark.parametrize(
    ("levels", "values", "unit"),
    [
        (["0", "50 kg N/ha", "0.1 t N/ha"], [0, 50, 100], "kg N/ha"),
        (["50 kg ha-1", "100 kg ha-1"], [50, 100], "kg ha-1"),
        (["5 ng/mL", "1 ug/ml", "2 mg/L"], [5, 1000, 2000], "ng/mL"),
        (["0,3 uM", "10 nmol/L"], [300, 10], "nmol/L"),
        (["0.5x", "2x", "0 (control)"], [0.5, 2, 0], "x"),
        (["1 ppm", "10 ppb"], [1000, 10], "ppb"),
    ],
)
def test_amounts_as_people_write_them(levels, values, unit):
    """Oracle: the SI prefixes."""
    assert amounts_of(levels) == (pytest.approx(values), unit)


@pytest.mark.parametrize(
    "levels",
    [["1,000 nM", "5 nM"], ["5 kg N/ha", "5 kg P/ha"], ["1 h 30 min", "2 h 30 min"], ["1,2", "x"]],
)
def test_what_could_be_misread_is_no_amount(levels):
    assert amounts_of(levels) is None


@pytest.mark.parametrize("function", [gw.anova, gw.compare, gw.tabulate, gw.report])
def test_one_response_can_be_picked(function):
    result = function(TWO, "y + z ~ a")
    for each in (result, pickle.loads(pickle.dumps(result))):
        assert [axes.get_ylabel() for axes in each.plot("box", response="z").axes] == ["z"]
    with refused("'w'", "response"):
        result.plot(response="w")


def test_a_label_goes_only_on_its_own_panel():
    figure = gw.compare(TWO, "y + z ~ a").plot("box", ylabel="Yield")
    assert [axes.get_ylabel() for axes in figure.axes] == ["Yield", "z"]


def test_a_width_alone_is_enough_and_cuts_no_name():
    long = [f"Composted poultry manure at {rate} tonnes a hectare" for rate in (5, 10, 15, 20, 25)]
    result = gw.compare({"g": long * 3, "y": np.arange(15) ** 1.1}, "y ~ g")
    figure = result.plot("means", size=85)
    assert figure.get_size_inches()[0] == pytest.approx(85 / 25.4)
    labels = figure.axes[0].get_xticklabels() + figure.axes[0].get_yticklabels()
    assert set(long) <= {label.get_text().replace("\n", " ") for label in labels}


def test_colours_are_the_users(tmp_path):
    result = gw.compare(one_way(*GROUPS), "y ~ g")
    result.save(tmp_path / "a.svg", kind="bars", colours=["navy"])
    assert 'fill="#000080"' in (tmp_path / "a.svg").read_text("utf-8")
    with refused("'colours'", "nvy"):
        result.plot(colours=["nvy"])
