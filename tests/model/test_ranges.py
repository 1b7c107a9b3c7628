import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise.data.cells import Cells
from groupwise.data.loading import load
from groupwise.distributions import studentized_range
from groupwise.distributions._classical import f_isf
from groupwise.model.design.structure import Design
from groupwise.model.ranges.plan import range_estimators
from groupwise.reading.columns.frames import frame_source
from groupwise.request.formula import parse
from tests.support import SPLIT_PLOT, column, layout, notes, on_example, refused, row, rows


@pytest.mark.parametrize(
    ("name", "options", "term", "statistic"),
    [
        ("doughnuts", {}, "fat", 5.264),
        ("wheat", {}, "block", 3.286),
        ("factorial-4x3", {}, "a", 12.124),
        ("factorial-4x3", {"ranges": "a"}, "a:b", 4.776),
        ("cowpea", {}, "variety:spacing", 9.743),
        ("cowpea", {}, "variety", 10.353),
        ("alfalfa", {}, "variety", 1.421),
        ("alfalfa", {}, "date", 11.427),
    ],
)
def test_eklunds_examples(name, options, term, statistic):
    """Eklund (1966), examples 1 to 5, with the corrections in docs/worked-examples.md."""
    found = row(on_example(gw.anova, name, method="range", **options), term=term)
    assert found["statistic"] == pytest.approx(statistic, abs=5e-4)


def test_the_worksheet_can_be_followed_by_hand():
    result = on_example(gw.anova, "wheat", method="range")
    wheat, y = gw.example("wheat"), pl.col("yield")
    by_hand = wheat.with_columns(y - y.mean().over("strain")).group_by("block")
    ranges = by_hand.agg(y.max() - y.min()).sort("block")["yield"]
    sheet = {line["range_of"]: line["range"] for line in rows(result, "worksheet")}
    assert list(sheet.values()) == pytest.approx(ranges.to_list())
    assert row(result, term="Residual")["mean_range"] == pytest.approx(ranges.mean())


def latin_square(side):
    letters = (np.add.outer(range(side), range(side)) % side).ravel()
    return layout(row=side, col=side).with_columns(t=letters)


@pytest.mark.parametrize(
    ("frame", "formula", "terms"),
    [
        (layout(0, 3, a=7), "y ~ a", "a"),
        (layout(a=3, block=8), "y ~ a | block", "a block"),
        (layout(0, 2, a=6, b=3), "y ~ a * b", "a a:b"),
        (layout(a=3, c=4, block=5), SPLIT_PLOT, "a c a:c"),
        (latin_square(5), "y ~ t + row + col", "t row col"),
        (layout(0, 2, a=3, b=4, c=2), "y ~ a * b * c", "b b:c a:b:c"),
        (layout(a=2, b=3, c=4, r=3), "y ~ a * b * c + Error(r / a / b)", "a b c a:b a:b:c"),
    ],
)
def test_q_and_f_hold_their_size(frame, formula, terms):
    """Simulation: 6,000 null tables, so 0.012 is four standard errors at 5%."""
    sample = load(frame_source(frame), parse(formula), (), None, "rows")[0]
    design, n = Design.of(sample.formula, sample.layout), sample.layout.n
    estimators = dict(zip(design.names, range_estimators(design, None, True), strict=True))
    tables = [Cells.of(y, n) for y in np.random.default_rng(0).normal(size=(6000, n.sum()))]
    result = gw.anova(frame, formula, method="range")

    def scaled(term, cells):
        return np.sqrt(estimators[term].m) * np.array([*map(estimators[term].mean_range, cells)])

    for test in (row(result, term=term) for term in terms.split()):
        term, error, cells = test["term"], test["error_term"], [sample.cells, *tables]
        ratio = scaled(term, cells) / scaled(error, cells) * estimators[error].constants.c
        if test["test"] == "q":
            critical = studentized_range.isf(0.05, test["means"], test["error_df"])
        else:
            ratio = (ratio / estimators[term].constants.c) ** 2
            critical = f_isf(0.05, test["df"], test["error_df"])
        assert ratio[0] == pytest.approx(test["statistic"])
        assert (ratio[1:] > critical).mean() == pytest.approx(0.05, abs=0.012), term


@pytest.mark.parametrize(("k", "other"), [(3, 9), (9, 3), (5, 6)])
@pytest.mark.parametrize("ranges", ["a", "b"])
def test_moshmans_g_holds_its_size_in_both_orientations(k, other, ranges):
    """Simulation of g by its definition. Moshman's own value for 3 by 9 has size 88%."""
    found = gw.stragglers(layout(a=k, b=other), "y ~ a + b", factor="a", ranges=ranges, side="high")
    tables = np.random.default_rng(0).normal(size=(100_000, k, other))
    totals, along = tables.sum(axis=2), "_ab".index(ranges)
    range_sums = np.ptp(tables - tables.mean(axis=along, keepdims=True), axis=3 - along).sum(axis=1)
    g = (k * totals.max(axis=1) - totals.sum(axis=1)) / range_sums
    assert (g > rows(found)[0]["critical"]).mean() == pytest.approx(0.05, abs=0.003)
    assert rows(found)[0]["orientation"] == ("parallel" if ranges == "a" else "perpendicular")


@pytest.mark.parametrize("name", ["factorial-4x3", "alfalfa", "litters"])
def test_simulated_p_values_are_near_the_chi_approximation(name):
    simulated = column(on_example(gw.anova, name, method="range", p_method="simulation"), "p")
    assert simulated == pytest.approx(
        column(on_example(gw.anova, name, method="range"), "p"), abs=0.015
    )


def test_the_unweighted_test_carries_its_warning():
    assert "unweighted" in notes(
        on_example(gw.anova, "litters", method="range", unequal="unweighted")
    )
    assert "unweighted" not in notes(on_example(gw.anova, "litters", method="range"))


def test_a_lost_plot_is_refused_with_the_alternative():
    with refused("1 combination of levels is missing", "method 'mean'"):
        gw.anova(layout(lost=1, a=3, block=4), "y ~ a | block", method="range")


def test_an_error_narrower_than_the_formulas_is_noted():
    frame = layout(0, 3, t=3, block=4)
    assert (
        "24 of the residual's 30 df"
        in notes(gw.anova(frame, "y ~ t | block", method="range"))["range-error"]
    )
    assert "range-error" not in notes(gw.anova(frame, "y ~ t * block", method="range"))
