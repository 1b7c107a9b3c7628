"""A false pair or trend is doubted by name, wherever it is published. The data have each flaw."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from groupwise import limits
from groupwise.model.linear.spread import bartlett_p
from tests.notes.inputs import number, plus, scores
from tests.support import (
    by_pair,
    doubts,
    followed,
    layout,
    note,
    notes,
    one_way,
    row,
    text,
    with_effects,
)

Z = scores(6)
#: g5 lies far off, so every overall test agrees. The noisy g1 differs from g2 only if pooled.
NOISY = one_way(5 * Z + 5, Z, Z + 0.3, Z + 0.2, Z + 40)


@pytest.mark.parametrize("analysis", [gw.compare, gw.tabulate, gw.report, gw.check])
def test_a_false_pair_is_named_although_the_overall_test_holds(analysis):
    assert stats.ttest_ind(5 * Z + 5, Z, equal_var=False).pvalue > 0.05
    found = note(analysis(NOISY, "y ~ g"), "unequal-variances")
    assert found.severity == "doubt"
    assert "g g1 and g" in found.message
    assert not doubts(followed(analysis, NOISY, found.remedy))


def test_the_overall_test_alone_is_not_doubted_for_a_pair_that_it_does_not_show():
    assert note(gw.anova(NOISY, "y ~ g"), "unequal-variances").severity == "info"


def test_a_comparison_with_a_noisy_control_is_doubted():
    found = note(gw.compare(NOISY, "y ~ g", test="dunnett", control="g1"), "unequal-variances")
    assert found.remedy["options"] == {"test": "dunnett", "control": "g1", "variances": "g"}


def test_a_false_trend_is_named():
    data = one_way(6 * Z + 5, Z + 30, Z + 40, Z + 30, Z) | {"g": np.repeat(range(5), 6)}
    assert (
        "the linear trend in g is not significant"
        in notes(gw.contrasts(data, "y ~ g"))["unequal-variances"]
    )


def test_spread_is_checked_within_the_levels_of_another_factor():
    cells = [5 * Z + 45, 5 * Z + 40, *[Z] * 6]
    data = layout(replicates=6, b=4, a=2).with_columns(y=np.concatenate(cells))
    result = gw.compare(data, "y ~ a * b", factor="a", within="b")
    assert "a a1 and a2 at b = b1 cannot be told apart" in notes(result)["unequal-variances"]


@pytest.mark.parametrize("within", [(), "day"])
def test_spread_is_checked_among_units(within):
    means = np.r_[4 * scores(4) + 3.5, scores(16)]
    assert stats.ttest_ind(means[:4], means[4:], equal_var=False).pvalue > 0.1
    data = layout(animal=20, day=3).with_columns(
        y=pl.col("y") / 5 + means.repeat(3), group=np.repeat(["few", "many"], [12, 48])
    )
    result = gw.compare(data, "y ~ group * day + Error(animal)", factor="group", within=within)
    found = note(result, "unequal-variances")
    assert found.severity == "doubt"
    assert "among animal" in found.message


def test_bartletts_test_is_scipys():
    groups = [Z, 2 * scores(9), 3 * scores(4)]
    variance, df = np.array([(g.var(ddof=1), g.size - 1) for g in groups]).T
    assert bartlett_p(variance, df) == pytest.approx(stats.bartlett(*groups).pvalue)


def test_a_constant_control_gives_no_df():
    data = one_way([1, 1, 1], [1.9, 2.6, 1.5])
    wanted = stats.ttest_1samp([1.9, 2.6, 1.5], 1)
    found = note(gw.compare(data, "y ~ g"), "constant-group")
    assert found.severity == "doubt"
    mended = followed(gw.compare, data, found.remedy)
    for table in ("pairs", "tests"):
        assert row(mended, table)["p"] == pytest.approx(wanted.pvalue)
    assert row(mended, "pairs")["df"] == 2


def test_rounded_values_that_tie_by_chance_are_no_constant_group():
    assert "constant-group" not in notes(
        gw.compare(one_way([4, 4, 4], [5, 7, 6], [2, 4, 3]), "y ~ g")
    )


def test_grossly_unequal_spread_is_a_finding_of_the_answer():
    assert "The spread differs by g (sd from 0.9" in text(gw.report(NOISY, "y ~ g", method="welch"))


def test_a_check_that_was_not_run_is_said_and_the_answer_does_not_reassure(monkeypatch):
    monkeypatch.setattr(limits, "UNDECLARED_UNITS", limits.Limit(5, "units", "Name them."))
    result = gw.report(layout(lost=1, block=4, a=3, c=3), "y ~ a * c | block")
    assert note(result, "not-checked").severity == "caution"
    assert "could not be checked for subsamples and undeclared plots" in text(result)
    assert "no reason to doubt" not in text(result)


def test_a_table_of_means_says_that_its_residuals_went_unchecked():
    data = {"g": ["a", "b"], "m": [1, 3], "s": [1, 1], "n": [5, 5]}
    assert "no single values" in notes(gw.compare(data, "mean_sd(m, s, n) ~ g"))["not-checked"]


def skewed_factorial():
    data = layout(1, block=4, a=3, c=4).with_columns((pl.col("y") * 2).exp() / 5)
    return plus(data, number("c") * (3 + 4 * (number("a") == 3)))


def test_ranks_that_cannot_test_an_interaction_are_no_remedy_and_no_comfort():
    data, formula = skewed_factorial(), "y ~ a * c | block"
    by_ranks = gw.report(data, formula, method="rank")
    assert row(by_ranks, "verdict", term="a:c")["p_rank"] is None
    assert "untested-interaction" in doubts(by_ranks)
    remedies = [each.remedy for each in gw.report(data, formula).notes if each.remedy]
    assert all(remedy["options"].get("method") != "rank" for remedy in remedies)


def test_a_remedy_changes_only_the_responses_that_were_doubted():
    data = NOISY | {"sound": np.tile(Z, 5)}
    remedy = note(gw.tabulate(data, "sound + y ~ g"), "unequal-variances").remedy
    assert remedy == {"formula": "y ~ g", "options": {"test": "games-howell"}}


def test_a_sound_block_trial_has_no_caution():
    result = gw.report(with_effects(layout(a=4, block=4), "a", "block"), "y ~ a | block")
    assert {each.severity for each in result.notes} == {"info"}


def test_clumped_counts_in_unlike_blocks_are_doubted_and_mended():
    """The bundled mites were drawn with no effect of the sprays."""
    data, formula = gw.example("mites"), "count(mites) ~ spray | block"
    first = gw.compare(data, formula)
    assert any(by_pair(first, "differ").values())
    remedy = note(first, "clumped").remedy
    assert remedy["options"] == {"dispersion": "clumped"}
    assert not any(by_pair(followed(gw.compare, data, remedy), "differ").values())
