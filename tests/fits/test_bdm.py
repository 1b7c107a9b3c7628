from functools import reduce

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from tests.support import column, layout, notes, one_way, refused, row, rows


def test_three_factors_follow_the_matrix_formulas():
    """Oracle: the definition, with every matrix written out."""
    sizes = {"a": 2, "b": 3, "c": 4}
    frame = layout(3, 5, 14, **sizes).with_columns(pl.col("y").round(1))
    cells = [part["y"].to_numpy() for part in frame.sort(*sizes).partition_by(*sizes)]
    scores = [
        np.mean([(np.sign(own[:, None] - cell) + 1).mean(axis=1) / 2 for cell in cells], axis=0)
        for own in cells
    ]
    q, n = np.array([s.mean() for s in scores]), np.array([s.size for s in scores])
    v = np.diag([s.var(ddof=1) / s.size for s in scores])
    result = gw.anova(frame, "y ~ a * b * c", method="bdm")
    assert column(result, "relative_effect", "effects") == pytest.approx(q)
    assert len(rows(result)) == 7
    for found in rows(result):
        parts = [
            np.eye(a) - 1 / a if name in found["term"] else np.full((a, a), 1 / a)
            for name, a in sizes.items()
        ]
        t = reduce(np.kron, parts)
        f, df = q @ t @ q / np.trace(t @ v), np.trace(t @ v) ** 2 / np.trace(t @ v @ t @ v)
        error_df = np.trace(v) ** 2 / np.trace(v**2 / (n - 1))
        assert [found[name] for name in ("statistic", "df", "error_df", "p")] == pytest.approx(
            [f, df, error_df, stats.f.sf(f, df, error_df)]
        )


def test_cells_alone_are_one_factor():
    frame = layout(0, 4, 2, a=2, b=3).with_columns(g=pl.col("a") + pl.col("b"))
    cells, joined = (row(gw.anova(frame, f, method="bdm")) for f in ("y ~ a:b", "y ~ g"))
    assert cells["p"] == pytest.approx(joined["p"])


def test_effects_that_merely_add_raise_a_doubt_on_the_interaction():
    frame = layout(0, 20, a=3, b=2)
    added = (
        3 * (pl.col("a").rank("dense") == 3) + 5 * (pl.col("b") == "b2") + 6 * (pl.col("a") == "a2")
    )
    result = gw.anova(frame.with_columns(pl.col("y") + added), "y ~ a * b", method="bdm")
    (note,) = (note for note in result.notes if note.code == "relative-interaction")
    assert (note.severity, note.terms) == ("doubt", ("a:b",))


def test_cells_that_do_not_vary_have_no_test():
    result = gw.anova(one_way([1, 1], [2, 2]), "y ~ g", method="bdm")
    assert row(result)["p"] is None
    assert "no-error" in notes(result)


@pytest.mark.parametrize(
    ("formula", "words"),
    [("y ~ a | b", "blocks"), ("y ~ a / b", "nested"), ("y ~ a + Error(a:b)", "random")],
)
def test_only_crossed_fixed_factors_are_served(formula, words):
    with refused(words, "method 'rank'"):
        gw.anova(layout(0, 3, a=2, b=3), formula, method="bdm")


def test_thin_cells_are_named():
    with refused("only one in 'a1:b2'", "none in 1 cell, such as 'a1:b1'"):
        gw.anova(layout(0, 2, a=2, b=3).slice(3), "y ~ a * b", method="bdm")
