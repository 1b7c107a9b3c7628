"""Which layout is listed first. Oracle: the design from which `plan` drew the plots."""

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from tests.analyses.suggest.test_suggest import SORTS, calls, crossed

FORMULAS = {
    "blocks": "y ~ variety * feed | block",
    "split-plot": "y ~ variety * feed + Error(block / variety)",
    "strip-plot": "y ~ variety * feed + Error(block / (variety + feed))",
}
BLOCKS = [1, 2, 3, 4]


def plots(design, columns=None):
    treatments = {"variety": 3, "feed": 4}
    plan = gw.plan(treatments, design=design, replicates=4, columns=columns, seed=1)
    frame = plan.tables["plots"].drop("main_plot", strict=False)
    return frame.with_columns(y=np.random.default_rng(0).normal(size=len(frame)))


def anew(*names):
    return [pl.col(name) - pl.col(name).min().over("block") + 1 for name in names]


@pytest.mark.parametrize("design", ["blocks", "split-plot"])
def test_plot_numbers_show_whole_plots_in_a_sorted_table(design):
    frame = plots(design).drop("row", "col").sort("feed", "variety")
    assert calls(frame)[0][0] == FORMULAS[design]
    assert calls(frame.with_columns(anew("plot")))[0][0] == FORMULAS[design]


@pytest.mark.parametrize(
    ("design", "columns"),
    [("blocks", None), ("blocks", 4), ("split-plot", None), ("split-plot", 4), ("strip-plot", 8)],
)
def test_a_map_shows_them_however_it_is_numbered(design, columns):
    frame = plots(design, columns).drop("plot").sort("feed", "variety")
    assert calls(frame)[0][0] == FORMULAS[design]
    assert calls(frame.with_columns(anew("row", "col")))[0][0] == FORMULAS[design]


def test_sorting_by_one_factor_makes_no_whole_plots():
    frame = plots("blocks").sort("variety", maintain_order=True).drop("plot", "row", "col")
    assert calls(frame)[0][0] == FORMULAS["blocks"]


@pytest.mark.parametrize("name", ["irrigation", "Tillage", "sowing_date"])
def test_a_factor_that_needs_large_plots_has_them_unless_the_plot_numbers_deny_it(name):
    frame = plots("blocks").drop("row", "col").rename({"variety": name})
    assert calls(frame)[0][0] == f"y ~ {name} * feed | block"
    bare = frame.drop("plot").sort("block", name, "feed")
    assert calls(bare)[0][0] == f"y ~ {name} * feed + Error(block / {name})"


@pytest.mark.parametrize(
    ("name", "is_part"), [("soil_depth_cm", True), ("cut", True), ("harvest_method", False)]
)
def test_depths_and_cuts_come_from_one_plot(name, is_part):
    frame = crossed(block=BLOCKS, variety=SORTS, **{name: ["a", "b", "c"]})
    repeated = (f"y ~ variety * {name} + Error(block / variety)", {"repeated": [name]})
    assert (calls(frame)[0] == repeated) == is_part


def test_squares_within_blocks_keep_their_rows_and_columns():
    cells = [
        (block, row + 1, col + 1, SORTS[(row + col) % 3], "xyz"[(row + 2 * col + block) % 3])
        for block in BLOCKS
        for row in range(3)
        for col in range(3)
    ]
    frame = pl.DataFrame(cells, schema=["block", "row", "col", "variety", "feed"], orient="row")
    first, _ = calls(frame.with_columns(crossed(a=range(36))["y"]))[0]
    assert first == "y ~ variety * feed + (1 | block:row) + (1 | block:col) | block"


def test_several_misspelt_labels_change_nothing_and_are_named():
    data = gw.example("cowpea").to_dict(as_series=False)
    data["variety"] = [
        {"I": "Skyfall", "II": "Crusoe", "III": "Graham"}[v] for v in data["variety"]
    ]
    sound = gw.suggest(data).tables["formulas"]["formula"][0]
    for right, wrong in (("Skyfall", "Skyfal"), ("Crusoe", "crusoe")):
        data["variety"][data["variety"].index(right)] = wrong
    found = gw.suggest(data)
    assert found.tables["formulas"]["formula"][0] == sound
    assert any("'Skyfal'" in note.message for note in found.notes if note.code == "odd-cell")
