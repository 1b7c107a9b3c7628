"""Plans. Oracles: the textbook's df, uniform chances, and each design's definition."""

import pickle
from collections import Counter

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from groupwise import cli
from tests.support import column, indicators, notes, refused, row, rows

TWO = {"a": 3, "b": 2}
#: Each design's treatments and options, its fixed blocks, and its residual df by the textbook.
DESIGNS = {
    "one-way": (TWO, {"replicates": 3}, [], 6 * 2),
    "blocks": (TWO, {"replicates": 3, "columns": 4}, ["block"], 5 * 2),
    "latin-square": ({"a": 4}, {}, ["row", "col"], 3 * 2),
    "split-plot": (TWO, {"replicates": 3}, ["block"], 3 * 1 * 2),
    "strip-plot": (TWO, {"replicates": 3, "columns": 4}, ["block"], 2 * 1 * 2),
    "alpha": ({"a": 7}, {"replicates": 3, "block_size": 4}, ["block"], 3 * (7 - 2) - 6),
    "row-column": ({"a": 8}, {"replicates": 3}, ["row", "rep:col"], 3 * 1 * 3 - 7),
    "augmented": ({"a": 8}, {"replicates": 3, "checks": [1, 2]}, ["block"], 2 * 1),
}


def planned(design, **more):
    treatments, options, *_ = DESIGNS[design]
    return gw.plan(treatments, design=design, **{"seed": 1} | options | more)


def treatments_of(plan):
    return [plot["a"] + plot.get("b", "") for plot in rows(plan, "plots")]


@pytest.mark.parametrize("design", DESIGNS)
def test_each_treatment_falls_on_each_plot_equally_often(design):
    """Sites are drawn as seeds are. Each plot is tested, at 0.001 over all of them."""
    draws = np.reshape(treatments_of(planned(design, sites=600)), (600, -1))
    names, counts = np.unique(draws[0], return_counts=True)
    for plot in draws.T:
        observed = [(plot == name).sum() for name in names]
        assert stats.chisquare(observed, 600 * counts / counts.sum()).pvalue > 0.001 / counts.sum()


@pytest.mark.parametrize("design", ["blocks", "split-plot", "strip-plot", "alpha", "latin-square"])
def test_blocks_are_drawn_independently(design):
    """The first and the last plot agree by chance alone; in a Latin square they share a column."""
    draws = np.reshape(treatments_of(planned(design, sites=600)), (600, -1))
    v = len(set(draws[0]))
    other, chance = (-2, 1 / (v - 1)) if design == "latin-square" else (-1, 1 / v)
    assert stats.binomtest(int((draws[:, 0] == draws[:, other]).sum()), 600, chance).pvalue > 0.001


@pytest.mark.parametrize("design", DESIGNS)
def test_the_skeleton_is_that_of_the_analysis(design):
    plan = planned(design)
    formula = row(plan, "summary")["formula"]
    fixed = {"alpha": "y ~ a | rep / block", "row-column": "y ~ a | rep / (row + col)"}
    plots = plan.tables["plots"]
    data = plots.with_columns(y=np.random.default_rng(0).normal(size=len(plots)))
    analysis = gw.anova(data, fixed.get(design, formula))
    assert sorted(column(plan, "term", "skeleton")) == sorted(column(analysis, "term"))
    for line in rows(plan, "skeleton"):
        assert row(analysis, **{name: v for name, v in line.items() if v is not None})
    assert row(plan, "skeleton", term="Residual")["df"] == DESIGNS[design][3]
    assert row(gw.anova(data, formula), term="a")["df"] == row(plan, "skeleton", term="a")["df"]


@pytest.mark.parametrize(
    ("design", "more"),
    [*((d, {}) for d in DESIGNS if d != "one-way"), ("row-column", {"columns": 3})],
)
def test_the_efficiency_is_that_of_the_layout(design, more):
    plan = planned(design, **more)
    plots = plan.tables["plots"].with_columns(t=pl.Series(treatments_of(plan)))
    t = indicators(plots, "t")
    blocks = np.hstack([indicators(plots, term) for term in DESIGNS[design][2]])
    within = (t - blocks @ np.linalg.lstsq(blocks, t)[0]) / np.sqrt(t.sum(axis=0))
    factors = np.linalg.eigvalsh(within.T @ within)[1:]
    assert row(plan, "summary")["efficiency"] == pytest.approx(stats.hmean(factors))


@pytest.mark.parametrize("design", DESIGNS)
def test_plots_are_in_walking_order_and_a_saved_plan_repeats(design, tmp_path):
    plan = planned(design, seed=None)
    places = [(p["row"], p["col"] if p["row"] % 2 else -p["col"]) for p in rows(plan, "plots")]
    assert places == sorted(set(places))
    assert column(plan, "plot") == list(range(1, len(places) + 1))
    plan.save(tmp_path / "plan.toml")
    again = planned(design, seed=row(plan, "summary")["seed"])
    for other in (gw.run(tmp_path / "plan.toml"), again, pickle.loads(pickle.dumps(plan))):
        assert other.to_dict() == plan.to_dict()


def test_a_seed_keeps_its_layout_and_is_drawn_afresh():
    """Oracle: NumPy's RandomState(PCG64([0, 7])), whose stream is frozen."""
    rng = np.random.RandomState(np.random.PCG64([0, 7]))
    expected = [f"T{at + 1}" for _ in range(3) for at in rng.permutation(5)]
    assert column(gw.plan(5, replicates=3, seed=7), "treatment") == expected
    assert column(gw.plan(5, replicates=3, seed=7, sites=2), "treatment")[:15] == expected
    assert len({row(gw.plan(5, replicates=3), "summary")["seed"] for _ in range(3)}) == 3


def test_main_plots_and_strips_hold_one_level():
    split, strip = (planned(design).tables["plots"] for design in ("split-plot", "strip-plot"))
    assert split.select("main_plot", "a").n_unique() == split.select("block", "a").n_unique() == 9
    assert strip.select("block", "row", "a").n_unique() == 9
    assert strip.select("block", "col", "b").n_unique() == 6


def test_entries_that_do_not_divide_evenly_are_once_in_each_replicate():
    plots = planned("alpha").tables["plots"]
    assert sorted(Counter(plots["block"]).values()) == [3, 3, 3, 4, 4, 4]
    grid = planned("row-column", columns=3)
    assert "1 spare place" in notes(grid)["uneven-blocks"]
    for each in (plots, grid.tables["plots"]):
        assert each.select("rep", "a").n_unique() == len(each) == 3 * each["a"].n_unique()


@pytest.mark.parametrize("design", ["one-way", "blocks"])
@pytest.mark.parametrize("test", ["lsd", "tukey", "dunnett"])
def test_a_plan_is_sized_as_power_sizes_it(design, test):
    aim = {"design": design, "difference": 3, "sigma": 2, "power": 0.8, "test": test}
    plan = gw.plan(5, control=1 if test == "dunnett" else None, **aim)
    expected = row(gw.power(5, **aim))
    assert row(plan, "summary", replicates=expected["replicates"], power=expected["power"])


def test_incomplete_blocks_are_sized_with_their_efficiency():
    """Oracle: SciPy's noncentral t, for lattices of efficiency 3/4 on 16 df and 4/5 on 36."""

    def power(r, efficiency, df):
        shift, critical = 2.6 / np.sqrt(2 / (r * efficiency)), stats.t.isf(0.025, df)
        return stats.nct.sf(critical, df, shift) + stats.nct.sf(critical, df, -shift)

    assert power(2, 3 / 4, 16) < 0.65 < power(2, 1, 16)
    plan = gw.plan(25, design="alpha", difference=2.6, sigma=1, power=0.65)
    assert row(plan, "summary", replicates=3)["power"] == pytest.approx(power(3, 4 / 5, 36))


def test_latin_squares_are_added_whole():
    plan = gw.plan(3, design="latin-square", difference=2, sigma=1, power=0.9)
    assert row(plan, "summary")["replicates"] == 9
    assert set(Counter(plan.tables["plots"].select("col", "treatment").rows()).values()) == {3}


def test_few_df_are_noted_with_the_replicates_that_mend_them():
    assert "With 6 'replicates' it has 10" in notes(gw.plan(3, replicates=3))["few-error-df"]
    assert not gw.plan(3, replicates=6).notes
    assert "6 'sites'" in notes(gw.plan(3, replicates=6, sites=5))["few-error-df"]
    assert not gw.plan(3, replicates=6, sites=6).notes


@pytest.mark.parametrize("extension", ["html", "docx", "md", "tex", "txt", "json", "csv", "svg"])
def test_every_format_is_written(extension, tmp_path):
    gw.plan(["<b>", "Alder"], replicates=2, sites=2).save(path := tmp_path / f"plan.{extension}")
    assert extension == "docx" or "Alder" in path.read_text("utf-8")


@pytest.mark.parametrize(
    ("treatments", "options", "words"),
    [
        (1, {}, "two levels"),
        ("A, B", {}, "list of levels"),
        ({}, {}, "needs a factor"),
        ([1, 1.0, 2], {}, "more than once"),
        (["A", None], {}, "cannot be a name"),
        (["A", "B\nC"], {}, "one line"),
        ({"Block": 3}, {}, "two columns called 'Block'"),
        ({"y": 3}, {}, "two columns called 'y'"),
        (10**9, {}, "limit"),
        (3, {"replicates": 10**6}, "limit"),
        (3, {"replicates": None}, "Give 'replicates'"),
        (3, {"power": 0.8, "difference": 1, "sigma": 1}, "either 'replicates' or 'power'"),
        (3, {"difference": 1}, "'sigma'"),
        (3, {"sigma": 1}, "only with a 'difference'"),
        (3, {"block_size": 2}, "'block_size' applies only"),
        (3, {"control": "T9"}, "'T1'"),
        (["Std", "B"], {"checks": ["std"]}, "Did you mean 'Std'"),
        ({"a": [0, 1], "b": [0, 2]}, {"control": 0}, "only one factor"),
        (3, {"test": "dunnett"}, "needs a 'control'"),
        (3, {"test": "tukey", "control": 1}, "Dunnett"),
        (3, {"sites": 0}, "'sites' takes"),
        (4, {"design": "latin-square"}, "multiple of 4"),
        (2, {"design": "latin-square", "replicates": 2}, "Give 4 or more"),
        (3, {"design": "split-plot"}, "two factors"),
        (TWO, {"design": "strip-plot", "columns": 3}, "multiple"),
        (6, {"design": "alpha", "block_size": 6}, "'block_size' below"),
        (4, {"design": "row-column"}, "no degrees of freedom"),
        (4, {"design": "row-column", "columns": 3}, "nearly square"),
        (3000, {"design": "alpha"}, "limit"),
        (9, {"design": "augmented", "checks": [1]}, "two 'checks'"),
    ],
)
def test_refusals(treatments, options, words):
    with refused(words):
        gw.plan(treatments, **{"replicates": 3} | options)


def test_two_factors_in_one_argument_are_refused():
    with refused("two factors"):
        cli.run(["plan", "a: x, y; b: 1, 2", "--replicates", "3"])
