"""The design that the user did not state. Oracle: the analysis that states it."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from tests.support import doubts, followed, layout, note, notes, row, rows, text, with_effects
from tools.calibration import false_alarm, false_comfort
from tools.calibration.trust import Flawed, Sound


def misleading(trial, term):
    """The first data set in which the formula as written finds an effect that is not there."""
    rng = np.random.default_rng(1)
    for _ in range(200):
        data = trial.draw(rng)
        result = gw.anova(data, trial.formula)
        if row(result, term=term)["p"] < 0.02 and doubts(result):
            return data
    raise AssertionError("No data set misleads.")


@pytest.mark.parametrize("analysis", [gw.anova, gw.check, gw.report])
@pytest.mark.parametrize(
    ("trial", "term", "code", "formula"),
    [
        (false_comfort.SUBSAMPLES, "a", "subsamples", "y ~ a + Error(a:block) | block"),
        (false_comfort.RESTARTING, "a", "omitted-error", "y ~ a * day + Error(a:animal)"),
    ],
)
def test_an_unnamed_unit_is_a_doubt_that_its_remedy_ends(analysis, trial, term, code, formula):
    data = misleading(trial, term)
    found = note(analysis(data, trial.formula), code)
    assert (found.severity, found.remedy.formula) == ("doubt", formula)
    assert term in found.terms
    assert code not in notes(followed(analysis, data, found.remedy))
    means = (
        pl.DataFrame(data)
        .group_by("a", "block" if "block" in data else "animal")
        .agg(pl.col("y").mean())
    )
    by_units = gw.anova(means, "y ~ a | block" if "block" in data else "y ~ a")
    assert row(gw.anova(data, formula), term="a")["p"] == pytest.approx(
        row(by_units, term="a")["p"]
    )


def test_undeclared_repeated_measures_are_checked():
    trial = false_comfort.SERIAL
    data = misleading(trial, "day")
    result = gw.report(data, trial.formula)
    assert note(result, "sphericity").remedy.options == {"repeated": ["day"]}
    assert "Do not rely on this yet" in text(result)


def test_a_failed_check_that_changes_nothing_is_for_information():
    is_first = pl.col("a") == "a1"
    frame = layout(0, 20, a=2).with_columns(pl.col("y") * (1 + 4 * is_first) + 100 * is_first)
    assert note(gw.anova(frame, "y ~ a"), "unequal-variances").severity == "info"


def test_blocks_within_blocks_are_no_pseudoreplication():
    frame = layout(rep=3, row=2, a=3).with_columns(row=pl.col("rep") + pl.col("row"))
    assert "nested" not in notes(gw.anova(frame, "y ~ a | rep + row"))


def test_residuals_are_those_of_the_plots():
    frame = with_effects(layout(0, 6, a=3, plot=5), "a:plot")
    means = frame.group_by("a", "plot").mean()
    found, wanted = gw.check(frame, "y ~ a + Error(a:plot)"), gw.check(means, "y ~ a")
    for check in ("ppcc", "shapiro", "brown-forsythe"):
        assert row(found, check=check) == pytest.approx(row(wanted, check=check, level=None))


def test_residuals_that_are_forced_to_zero_are_left_out():
    data = pl.DataFrame(false_alarm.AUGMENTED.draw(np.random.default_rng(0)))
    checks_alone = data.filter(pl.col("a").str.starts_with("C"))
    found, wanted = (rows(gw.check(each, "y ~ a | block")) for each in (data, checks_alone))
    assert found[:3] == [pytest.approx(each) for each in wanted[:3]]


def test_a_transformation_cures_only_what_it_removes():
    """By construction: equal means, so that no transformation can even the spreads."""
    for seed in range(25):
        y = 100 + np.random.default_rng(seed).normal(size=(3, 10)) * [[6], [9], [15]]
        found = notes(gw.check({"g": np.repeat(list("ABC"), 10), "y": y.ravel()}, "y ~ g"))
        assert "unequal variances" not in found.get("transformation", "")


def test_the_calibration_judges_as_the_report_does():
    trial, rng = false_comfort.SUBSAMPLES, np.random.default_rng(0)
    for _ in range(5):
        data = trial.draw(rng)
        (p, judgement), result = trial.judged(data), gw.report(data, trial.formula)
        assert p["a"] == row(result, term="a")["p_mean"]
        assert [n.code for n in judgement.notes if n.severity == "doubt"] == doubts(result)


def test_false_comfort_and_false_alarm_are_rare():
    """A quick part of `make calibrate`. Oracle: its targets, plus 2 standard errors."""
    claimed, undoubted = Flawed(false_comfort.SUBSAMPLES, "a", "mean").shares(100)
    assert claimed > 30
    assert undoubted <= 13
    assert Sound(false_alarm.SPLIT_PLOT, ("a", "c")).alarms(60, 0.7) <= 10


def test_repeated_measures_are_checked_though_no_unit_is_complete():
    """By construction: each animal has its own trend, and each lacks one day."""
    rng = np.random.default_rng(2)
    animal, stage = np.divmod(np.arange(96), 8)
    kept, checked = stage != animal % 8, 0
    for _ in range(30):
        y = rng.normal(size=12)[animal] * stage + rng.normal(size=96)
        data = pl.DataFrame({"animal": animal, "stage": stage, "a": animal % 2, "y": y})
        result = gw.anova(data.filter(kept), "y ~ a * stage + Error(animal)")
        if 0.01 < row(result, term="a:stage")["p"] < 0.05:
            assert note(result, "sphericity").severity == "doubt"
            checked += 1
    assert checked


def test_a_doubt_of_kruskals_test_quotes_the_p_that_was_asked_for():
    """Oracle: SciPy's p-value, by chi-squared."""
    groups = [9.0, 14, 30, -20, 25], np.linspace(0, 2, 12), np.linspace(-1, 1, 12)
    data = {"g": np.repeat(list("abc"), list(map(len, groups))), "y": np.concatenate(groups)}
    found = notes(gw.kruskal(data, "y ~ g", p_method="chi2"))["unequal-variances"]
    assert f"in place of p = {stats.kruskal(*groups).pvalue:.2g}" in found


def test_sure_subsamples_get_a_caution_though_the_finding_stands():
    frame = with_effects(layout(a=3, block=5, replicates=3), "a:block", size=3)
    frame = with_effects(frame, "a", size=200)
    found = note(gw.compare(frame, "y ~ a | block"), "subsamples")
    assert (found.severity, found.remedy.formula) == ("caution", "y ~ a + Error(a:block) | block")
