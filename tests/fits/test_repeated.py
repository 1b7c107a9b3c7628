"""Repeated measures. Oracle: the formulas of Mauchly, Box and Lecoutre on explicit contrasts."""

import numpy as np
import polars as pl
import pytest
from scipy import linalg, stats

import groupwise as gw
from groupwise.model.linear.sphericity import Sphericity
from tests.support import layout, notes, refused, row, rows

FORMULA = "y ~ g * day + Error(animal)"


def walks(seed=0, sizes=(4, 7), days=5):
    group = np.repeat(range(len(sizes)), sizes)
    table = np.random.default_rng(seed).normal(size=(group.size, days)).cumsum(axis=1)
    animal, day = np.indices(table.shape).reshape(2, -1)
    return (
        pl.DataFrame({"g": group[animal], "animal": animal, "day": day, "y": table.ravel()}),
        table,
        group,
    )


def test_the_corrections_follow_their_formulas():
    frame, table, group = walks()
    scores = table @ linalg.helmert(5).T
    residuals = scores - np.array([scores[group == g].mean(axis=0) for g in group])
    s, k, n = residuals.T @ residuals, 4, 9
    gg = np.trace(s) ** 2 / (k * np.trace(s @ s))
    hf = ((n + 1) * k * gg - 2) / (k * (n - k * gg))
    result = gw.anova(frame, FORMULA, repeated="day")
    assert rows(result) == rows(gw.anova(frame, FORMULA))
    for term in ("day", "g:day"):
        found, test = row(result, "sphericity", term=term), row(result, term=term)
        assert found["mauchly"] == pytest.approx(np.linalg.det(s) / (np.trace(s) / k) ** k)
        assert (found["epsilon_gg"], found["epsilon_hf"]) == pytest.approx((gg, hf))
        assert found["p_hf"] == pytest.approx(
            stats.f.sf(test["statistic"], hf * test["df"], hf * 36)
        )
    verdict = row(gw.report(frame, FORMULA, repeated="day"), term="day")
    assert verdict["p_mean"] == row(result, "sphericity", term="day")["p_hf"]


def test_strata_that_the_formula_lacks_are_added_with_a_note():
    frame = layout(s=6, a=3, b=3)
    short = gw.anova(frame, "y ~ a * b | s", repeated=["a", "b"])
    whole = gw.anova(frame, "y ~ a * b + Error(s / (a * b))", repeated=["a", "b"])
    assert rows(short, "sphericity") == [pytest.approx(r) for r in rows(whole, "sphericity")]
    assert "'a:s' and 'b:s'" in notes(short)["errors-added"]


def test_what_cannot_be_repeated_measures_is_refused():
    frame = walks()[0]
    with refused("'3' lacks", "REML"):
        gw.anova(
            frame.filter((pl.col("animal") != 3) | (pl.col("day") != 2)), FORMULA, repeated="day"
        )
    with refused(r"Error\(animal\)"):
        gw.anova(frame, "y ~ g * day", repeated="day")
    with refused("only one level of 'g'"):
        gw.anova(frame, FORMULA, repeated="g")
    with refused("'repeated' applies only with method 'mean'"):
        gw.anova(frame, FORMULA, repeated="day", method="rank")


@pytest.mark.parametrize(("n", "k"), [(10, 3), (4, 9)])
def test_johns_test_holds_its_level_also_with_few_units(n, k):
    """Oracle: the nominal 5%, within 3 standard errors of 2,000 draws."""
    values = (
        np.linalg.svd(np.random.default_rng(0).normal(size=(2000, n, k)), compute_uv=False) ** 2
    )
    p = [Sphericity(np.pad(v / v.sum(), (0, k - v.size)), n).john_p for v in values]
    assert np.mean(np.less(p, 0.05)) == pytest.approx(0.05, abs=0.015)
