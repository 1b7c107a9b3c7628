"""The checks of counts, and the offer of a form. The data are built to have each flaw."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from tests.support import doubts, followed, layout, note, notes, one_way, row


def assert_mended(analysis, data, formula, code):
    found = note(analysis(data, formula), code)
    assert found.severity == "doubt"
    assert code not in doubts(followed(analysis, data, found.remedy))
    return found.remedy


def test_subsamples_are_not_replicates():
    rng, data = np.random.default_rng(3), layout(a=4, block=4, replicates=6)
    data = data.with_columns(y=rng.poisson(np.repeat(10 * rng.lognormal(0, 0.5, 16), 6)))
    remedy = assert_mended(gw.anova, data, "count(y) ~ a | block", "subsamples")
    assert "Error(a:block)" in remedy["formula"]


def test_zeros_must_not_shrink_the_dispersion_unnoticed():
    data = one_way([14, 26, 9, 19], [9, 5, 14, 8], *[[0] * 4] * 4)
    assert_mended(gw.compare, data, "count(y) ~ g", "edge-dispersion")


def test_a_small_clumped_group_needs_its_own_dispersion():
    steady = [9, 10, 11, 10, 12, 8, 10, 9, 11, 10] * 2
    data = one_way(steady, steady, [2, 45, 5, 38, 3, 12])
    remedy = assert_mended(gw.check, data, "count(y) ~ g", "unequal-dispersion")
    assert remedy["options"] == {"variances": "g"}


def test_a_slip_that_hides_an_effect():
    data = one_way([5, 7, 4, 6, 5, 60, 6, 4], [14, 12, 15, 11, 13, 16, 12, 14])
    found = note(gw.check(data, "count(y) ~ g"), "outliers")
    assert (found.severity, "row 6" in found.message) == ("doubt", True)


def test_effects_that_multiply_are_offered_count():
    rng, data = np.random.default_rng(0), layout(a=2, b=2, replicates=30)
    data = data.with_columns(y=rng.poisson(np.repeat([0.5, 2, 2, 8], 30)))
    remedy = assert_mended(gw.report, data, "y ~ a * b", "looks-counted")
    assert remedy["formula"] == "count(y) ~ a * b"
    assert "looks-counted" not in notes(gw.report(data, "y ~ a + b"))  # nothing changes


def test_noughts_and_ones_are_offered_proportion():
    """The odds ratio of a is near 9 at each level of b, but the differences are unlike."""
    y = np.concatenate([np.arange(200) < ones for ones in (2, 17, 50, 150)])
    data = layout(a=2, b=2, replicates=200).with_columns(y=pl.Series(y).cast(int))
    remedy = assert_mended(gw.check, data, "y ~ a * b", "looks-binary")
    assert remedy["formula"] == "proportion(y) ~ a * b"


def test_per_cents_near_a_bound_are_offered_the_arcsine():
    data = layout(a=2, b=2, replicates=8)
    angle = np.repeat([0.7, 1.05, 1.05, 1.4], 8) + 0.05 * data["y"].to_numpy()
    data = data.with_columns(pct=100 * np.sin(angle) ** 2)
    remedy = assert_mended(gw.check, data, "pct ~ a * b", "looks-bounded")
    assert remedy["formula"] == "asin(sqrt(pct / 100)) ~ a * b"


def test_empty_random_blocks_make_no_finding_without_a_doubt():
    """By construction: blocks that are all 0 say nothing of a, whose p is 0.067 without them."""
    y = [10, 32, 19, 12, 19, 3, 13, 9, 9, 25, 43, 24] + [0] * 24
    data = {"block": np.repeat(range(12), 3), "a": list("ABC") * 12, "y": y}
    first = gw.anova(data, "count(y) ~ a + (1 | block)").notes[0]
    assert (first.code, first.severity) == ("edge-dispersion", "doubt")


def test_a_proportion_and_its_complement_have_one_test():
    """Oracle: the logit's symmetry."""
    bad = np.array([3, 9, 1, 6, 4, 8, 15, 5, 12, 7, 2, 6, 11, 4, 9])
    data = {"a": np.repeat(list("ABC"), 5), "bad": bad, "ok": 1e8 - bad, "n": np.full(15, 1e8)}
    one, other = (gw.anova(data, f"proportion({y}, n) ~ a").table["p"][0] for y in ("bad", "ok"))
    assert other == pytest.approx(one, rel=1e-4)


def test_opposite_infinities_have_no_test():
    """By construction: the curvature's weights on the two empty doses have opposite signs."""
    y = [38, 43, 40, 41, 38, 18, 23, 20, 21, 18, 8, 13, 10, 11, 8] + [0] * 10
    table = gw.contrasts({"dose": np.repeat(range(5), 5), "y": y}, "count(y) ~ dose").table
    assert table["p"].is_null().to_list() == [False, True, True, True]


@pytest.mark.parametrize(
    "groups",
    [
        ([30, 85, 52, 110], [20, 61, 35, 44], [5, 14, 22, 9], [0, 1, 0, 0]),
        ([7, 11, 4, 4], [4, 0, 1, 6], [0, 2, 2, 5], [0, 0, 1, 0]),
    ],
)
def test_a_level_with_one_survivor_is_compared_by_the_deviance(groups):
    """Closed form: the deviance of two totals at a given log ratio, over the dispersion."""
    data, high = one_way(*groups), sum(groups[0])
    dispersion = sum(np.var(g) * 4 / np.mean(g) for g in groups) / 12

    def q(log_ratio):
        low = (high + 1) / (1 + np.exp(log_ratio))
        rise = 2 * (high * np.log(high / (high + 1 - low)) + np.log(1 / low))
        return np.sqrt(2 * rise / dispersion)

    pair = row(gw.compare(data, "count(y) ~ g"), "pairs", level="g1", versus="g4")
    assert pair["p"] == pytest.approx(stats.studentized_range.sf(q(0), 4, 12), rel=1e-5)
    critical = stats.studentized_range.isf(0.05, 4, 12)
    assert [q(pair["lower"]), q(pair["upper"])] == pytest.approx([critical] * 2, rel=1e-5)
    assert 0 < pair["lower"] < pair["difference"] < pair["upper"]
    assert "near-edge" not in notes(gw.compare(one_way(*groups[:3]), "count(y) ~ g"))


def test_paired_answers_are_not_taken_at_face_value():
    """Seven rises and one fall: McNemar's exact p is 18 / 256, and fixed pairs give 0.0015."""
    answers = [0, 1] * 7 + [1, 0] + [1, 1] * 6 + [0, 0] * 6
    data = {"subject": np.repeat(range(20), 2), "t": ["pre", "post"] * 20, "y": answers}
    remedy = assert_mended(gw.anova, data, "proportion(y) ~ t | subject", "small-blocks")
    assert remedy["options"] == {"random": ["subject"]}


def test_one_large_row_must_not_decide_for_its_treatment():
    """The shares hardly differ (SciPy's F test), but each treatment's one large row does."""
    y, n = [[180, 0, 1, 7, 6], [60, 8, 1, 6, 4], [110, 7, 0, 2, 6]], [300, 8, 8, 8, 8]
    assert stats.f_oneway(*np.divide(y, n)).pvalue > 0.5
    data = one_way(*y) | {"n": n * 3}
    assert "uneven-rows" in doubts(gw.anova(data, "proportion(y, n) ~ g"))
    assert_mended(gw.report, data, "proportion(y, n) ~ g", "uneven-rows")


def test_one_row_of_totals_for_each_treatment_is_compared():
    """Closed form: the odds ratio of 35 in 50 to 10 in 50, and Woolf's standard error."""
    data = {"g": list("ABC"), "y": [10, 20, 35], "n": [50] * 3}
    pair = row(gw.compare(data, "proportion(y, n) ~ g"), "pairs", level="C", versus="A")
    assert pair["ratio"] == pytest.approx(35 * 40 / (15 * 10))
    assert pair["se"] == pytest.approx(np.sqrt(1 / 35 + 1 / 15 + 1 / 10 + 1 / 40))


@pytest.mark.parametrize("seed", range(12))
def test_a_known_variance_is_no_rough_test(seed):
    answers = np.random.default_rng(seed).integers(0, 2, 90)
    data = {"s": np.repeat(range(30), 3), "t": list("abc") * 30, "y": answers}
    assert "approximate-test" not in notes(gw.anova(data, "proportion(y) ~ t + (1 | s)"))
