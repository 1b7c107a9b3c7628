"""Layouts in which a test misses what the reader takes it to cover. Each is built to have one."""

import re

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from tests.support import doubts, followed, layout, note, notes, refused, row


def with_control(gap):
    """Two controls, whose mean no term sets against the factorial."""
    treatments = [("none", 0), ("water", -1), ("A", 10), ("A", 20), ("B", 10), ("B", 20)]
    rows = [(block, *treatment) for block in range(4) for treatment in treatments]
    data = pl.DataFrame(rows, schema=["block", "form", "conc"], orient="row")
    noise = pl.Series(np.random.default_rng(3).normal(size=24))
    return data.with_columns(y=noise + gap * (pl.col("conc") > 0))


@pytest.mark.parametrize("blocks", ["| block", "+ Error(block)", "+ (1 | block)"])
def test_controls_beside_a_factorial_are_not_overlooked(blocks):
    data, formula = with_control(10), f"y ~ form * conc {blocks}"
    found = note(gw.anova(data, formula), "untested-difference")
    assert found.severity == "doubt"
    assert row(followed(gw.anova, data, found.remedy), term="form:conc")["p"] < 1e-4
    assert "untested-difference" not in notes(gw.anova(with_control(0), formula))


def test_a_unit_with_a_mistyped_treatment_is_named():
    data = layout(animal=12, day=4).with_row_index()
    animals = data["animal"].unique(maintain_order=True)
    data = data.with_columns(g=pl.col("animal").is_in(animals[:6].implode()))
    formula = "y ~ g * day + Error(animal)"
    assert "stray-label" not in notes(gw.anova(data, formula))
    slipped = data.with_columns(g=pl.col("g") ^ (pl.col("index") == 0))
    found = note(gw.anova(slipped, formula), "stray-label")
    assert (found.severity, found.terms) == ("doubt", ("g", "g:day"))
    assert f"but for '{animals[0]}'" in found.message


def test_aligned_ranks_of_scores_are_doubted():
    data = layout(a=2, b=3, replicates=10)
    assert "art-ties" not in notes(gw.anova(data, "y ~ a * b", method="art"))
    scores = data.with_columns(pl.col("y").rank() // 13)
    assert "art-ties" in doubts(gw.anova(scores, "y ~ a * b", method="art"))


def test_means_adjusted_beyond_the_data_are_marked():
    data = layout(a=2, replicates=8).with_columns(x=np.random.default_rng(1).normal(size=16))
    assert "extrapolated" not in notes(gw.compare(data, "y ~ a + covariate(x)"))
    apart = data.with_columns(pl.col("x") + 20 * pl.col("a").rank("dense"))
    assert note(gw.compare(apart, "y ~ a + covariate(x)"), "extrapolated").severity == "caution"


@pytest.mark.parametrize(
    ("formula", "remedy"),
    [
        ("y ~ a + x", "covariate(x)"),
        ("count(y) ~ a + offset(log(x))", "count(y, exposure)"),
    ],
)
def test_habits_from_r_get_their_translation(formula, remedy):
    data = layout(a=2, replicates=4).with_columns(x=pl.int_range(8) / 2)
    with refused(re.escape(remedy)):
        gw.anova(data, formula)
