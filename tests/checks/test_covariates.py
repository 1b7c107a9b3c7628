"""The checks of a covariate, and the residuals of the fits that adjust."""

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from tests.support import layout, notes, row, rows

FORMULA = "y ~ a + covariate(x)"


def lines(heights, slopes, shifts=(0, 0)):
    """Two treatments of 20, with a small error. `shifts` move the covariate."""
    frame, level = layout(replicates=20, a=2), np.repeat([0, 1], 20)
    x = np.tile(np.linspace(-1, 1, 20), 2) + np.array(shifts)[level]
    y = np.array(heights)[level] + np.array(slopes)[level] * x + frame["y"].to_numpy() / 5
    return frame.with_columns(x=x, y=y)


def note(result, code):
    (found,) = (each for each in result.notes if each.code == code)
    return found


def test_parallel_slopes_in_blocks():
    """Oracle: R 4.2.2, car::Anova(lm(gain ~ pen + initial * ration))."""
    result = gw.check(gw.example("steers"), "gain ~ ration + covariate(initial) | pen")
    found = row(result, check="parallel-slopes", level="initial")
    assert (found["statistic"], found["p"]) == pytest.approx((2.87230, 0.08473362), rel=1e-5)


@pytest.mark.parametrize(
    ("heights", "slopes", "severity"),
    [((0, 5), (1, 2), "caution"), ((0, 0), (1, -1), "doubt"), ((0, 1), (1, 4), "doubt")],
)
def test_unequal_slopes_are_a_doubt_only_if_they_change_a_conclusion(heights, slopes, severity):
    found = note(gw.check(lines(heights, slopes), FORMULA), "unequal-slopes")
    assert found.severity == severity
    assert found.remedy.formula == "y ~ a * covariate(x)"


def test_with_random_terms_the_check_is_the_wider_models_test():
    frame = lines((0, 1), (1, 1.2)).with_columns(b=np.arange(40) % 5)
    wider = row(gw.anova(frame, "y ~ a * covariate(x) + (1 | b)"), term="a:x")
    found = row(gw.check(frame, f"{FORMULA} + (1 | b)"), check="parallel-slopes")
    assert found["p"] == pytest.approx(wider["p"])


def test_a_treatment_that_acts_through_the_covariate():
    frame = lines((0, 0), (1, 1), shifts=(0, 2))
    result = gw.check(frame, FORMULA)
    wanted = row(gw.anova(frame, "x ~ a"), term="a")["statistic"]
    assert row(result, check="covariate-balance")["statistic"] == pytest.approx(wanted)
    found = note(result, "covariate-differs")
    assert (found.severity, found.remedy.formula) == ("doubt", "y ~ a")
    assert "covariate-differs" not in notes(gw.check(lines((0, 1), (1, 1)), FORMULA))


def test_an_outlier_is_judged_after_adjusting():
    """Oracle: its studentized residual is the t of a column that marks its row alone."""
    marked = (np.arange(40) == 3) * 1.0
    frame = lines((0, 1), (9, 9)).with_columns(pl.col("y") + 2 * marked, marked=marked)
    (outlier,) = rows(gw.check(frame, FORMULA), "outliers")
    f = row(gw.anova(frame, f"{FORMULA} + covariate(marked)"), term="marked")["statistic"]
    assert outlier["studentized"] == pytest.approx(np.sqrt(f))


def test_modelled_variances_are_no_fault_of_the_residuals():
    frame = layout(a=3, block=30)
    frame = frame.with_columns(y=frame["y"] * np.repeat([1, 1, 20], 30))
    assert "unequal-variances" in notes(gw.check(frame, "y ~ a | block"))
    modelled = gw.check(frame, "y ~ a", variances="a")
    assert "unequal-variances" not in notes(modelled)
    assert row(modelled, check="shapiro")["p"] > 0.05


def test_a_curved_covariate_is_found():
    """By construction: y is the square of x, which is spread more widely in one group."""
    rng = np.random.default_rng(0)
    x = np.concatenate([np.linspace(-1, 1, 20), np.linspace(-3, 3, 20)])
    data = {"a": np.repeat(["p", "q"], 20), "x": x, "y": x**2 + rng.normal(0, 0.1, 40)}
    found = {n.code: n.severity for n in gw.check(data, "y ~ a + covariate(x)").notes}
    assert found["curved-covariate"] == "doubt"


def test_slopes_that_differ_by_unit_are_no_evidence_of_treatment():
    """By construction: the groups' mean slopes differ by 0.3, and the animals' have an sd of 1."""
    slopes = np.array([-1.2, -0.4, 0.4, 1.2, -0.9, -0.1, 0.7, 1.5])
    animal, x = np.repeat(range(8), 10), np.tile(np.arange(10.0), 8)
    y = slopes[animal] * (x - 4.5) + np.random.default_rng(0).normal(0, 0.2, 80)
    data = {"a": animal // 4, "animal": animal, "x": x, "y": y + animal % 3}
    result = gw.check(data, "y ~ a * covariate(x) + (1 | animal)")
    assert "random-slopes" in {n.code for n in result.notes}


def test_a_strong_covariate_does_not_stand_for_the_treatment():
    """By construction: both groups hold the same pairs of x and y."""
    x = np.tile(np.arange(8.0), 2)
    data = {"a": np.repeat(["p", "q"], 8), "x": x, "y": 3 * x + np.tile([0, 1], 8)}
    formula = "y ~ a + covariate(x)"
    assert "overall-not-significant" in {n.code for n in gw.compare(data, formula).notes}
    printed = " ".join(str(gw.tabulate(data, formula, method="rank")).split())
    assert "the medians are not" in printed
