import re
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import groupwise as gw
from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.distributions._dunnett import LargestT
from groupwise.request.procedures import PROCEDURES
from tests.support import (
    by_pair,
    column,
    groups_of,
    layout,
    notes,
    on_example,
    one_way,
    refused,
    row,
    rows,
    with_effects,
)

UNEQUAL = with_effects(layout(0, 8, 7, g=4), "g", size=0.8)
GROUPS = groups_of(UNEQUAL, "g")
PAIRS = list(combinations(range(4), 2))


def in_order(result, name="p"):
    return [by_pair(result, name)[frozenset([f"g{i + 1}", f"g{j + 1}"])] for i, j in PAIRS]


def control_for(test, level):
    return {"control": level} if test == "dunnett" else {}


@pytest.mark.parametrize("lost", [0, 9])
@pytest.mark.parametrize("test", [name for name in PROCEDURES if name != "dunnett"])
def test_letters_p_values_and_limits_tell_one_story(test, lost):
    result = gw.compare(with_effects(layout(0, 12, lost, g=14), "g"), "y ~ g", test=test)
    letters = {r["level"]: set(re.findall(r"\D\d*", r["letters"])) for r in rows(result)}
    assert "a" in rows(result)[0]["letters"]
    assert {pair["differ"] for pair in rows(result, "pairs")} == {True, False}
    for pair in rows(result, "pairs"):
        assert pair["differ"] == letters[pair["level"]].isdisjoint(letters[pair["versus"]])
        assert pair["p"] is None or pair["differ"] == (pair["p"] < 0.05)
        assert pair.get("lower") is None or pair["differ"] == (pair["lower"] * pair["upper"] > 0)


ON_MEANS = [name for name, each in PROCEDURES.items() if not each.method and name != "scott-knott"]


@pytest.mark.parametrize("test", ON_MEANS)
def test_two_groups_give_the_t_test(test):
    result = gw.compare(one_way(*GROUPS[:2]), "y ~ g", test=test, **control_for(test, "g1"))
    peer = stats.ttest_ind(*GROUPS[:2], equal_var=test != "games-howell")
    assert column(result, "p", "pairs") == pytest.approx([peer.pvalue], rel=1e-7)


def test_tukey_kramer_agrees_with_scipy():
    peer = stats.tukey_hsd(*GROUPS).pvalue
    assert in_order(gw.compare(UNEQUAL, "y ~ g")) == pytest.approx(
        [peer[at] for at in PAIRS], abs=1e-8
    )


def test_games_howell_is_welchs_t_on_the_studentized_range():
    tests = [stats.ttest_ind(GROUPS[i], GROUPS[j], equal_var=False) for i, j in PAIRS]
    expected = [stats.studentized_range.sf(abs(t.statistic) * 2**0.5, 4, t.df) for t in tests]
    assert in_order(gw.compare(UNEQUAL, "y ~ g", test="games-howell")) == pytest.approx(
        expected, abs=1e-8
    )


@pytest.mark.parametrize("name", ["bonferroni", "sidak", "holm", "fdr"])
def test_adjustments_agree_with_statsmodels_and_skip_nulls(name):
    p = np.array([0.01, 0.04, 0.03, 1e-9, 0.6, 0.03])
    peer = multipletests(p, method={"fdr": "fdr_bh"}.get(name, name))[1]
    assert ADJUSTMENTS[name](np.append(p, np.nan)) == pytest.approx([*peer, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("side", "alternative"), [("both", "two-sided"), ("high", "greater"), ("low", "less")]
)
def test_dunnett_agrees_with_scipy(side, alternative):
    """SciPy integrates by sampling, to about 1e-3."""
    peer = stats.dunnett(*GROUPS[1:], control=GROUPS[0], alternative=alternative, rng=0)
    result = gw.compare(UNEQUAL, "y ~ g", test="dunnett", control="g1", side=side)
    found = [row(result, "pairs", level=level, versus="g1")["p"] for level in ("g2", "g3", "g4")]
    assert found == pytest.approx(peer.pvalue, abs=2e-3)


def test_dunnett_with_correlations_that_are_no_products():
    """Oracle: simulation of the largest |t|."""
    rng = np.random.default_rng(0)
    correlation = np.kron(np.eye(2), np.full((2, 2), 0.6)) + 0.2 + 0.2 * np.eye(4)
    z = rng.multivariate_normal(np.zeros(4), correlation, 500_000)
    largest = np.abs(z).max(axis=1) / np.sqrt(rng.chisquare(12, len(z)) / 12)
    critical = LargestT(correlation, 2, 0).isf(0.05, np.array([12.0]))
    assert (largest > critical).mean() == pytest.approx(0.05, abs=1.2e-3)


def test_duncans_critical_values():
    """Oracle: R 4.2.2, qtukey(0.95^(1:3), 2:4, 20), which is good to four decimals."""
    found = column(on_example(gw.compare, "doughnuts", test="duncan"), "quantile", "critical")
    assert found == pytest.approx([2.9499976, 3.0965064, 3.1896159], abs=1e-4)


@pytest.mark.parametrize("test", ["snk", "duncan", "regwq", "stepwise-q"])
def test_stepwise_verdicts_follow_from_the_least_ranges(test):
    """Oracle: the hand method. No pair differs inside a stretch that does not."""
    result = gw.compare(with_effects(layout(3, 4, g=12), "g", size=1), "y ~ g", test=test)
    means, levels = column(result, "mean"), column(result, "level")
    least = {r["span"]: r["least_range"] for r in rows(result, "critical")}
    for i, j in combinations(range(12), 2):
        around = [(a, b) for a in range(i + 1) for b in range(j, 12)]
        expected = all(means[a] - means[b] > least[b - a + 1] for a, b in around)
        assert by_pair(result, "differ")[frozenset([levels[i], levels[j]])] == expected


def test_regwf_and_mskw_start_from_the_overall_test():
    for test, peer in [("regwf", stats.f_oneway), ("mskw", stats.kruskal)]:
        result = gw.compare(UNEQUAL, "y ~ g", test=test)
        first, *_, last = column(result, "level")
        widest = row(result, "pairs", level=first, versus=last)
        assert (widest["statistic"], widest["p"]) == pytest.approx(peer(*GROUPS))


def test_scott_knott_finds_clusters_that_were_planted():
    frame = layout(0, 5, g=6).with_columns(pl.col("y") + np.repeat([0, 0, 9, 9, 9, 20], 5))
    assert "".join(column(gw.compare(frame, "y ~ g", test="scott-knott"), "letters")) == "abbbcc"


def test_rank_procedures_by_their_definitions():
    tied = UNEQUAL.with_columns(pl.col("y").round(0))
    ranks = groups_of(tied.with_columns(pl.col("y").rank()), "g")
    variance = np.concatenate(ranks).var(ddof=1)
    z = np.array(
        [
            abs(ranks[i].mean() - ranks[j].mean())
            / np.sqrt(variance * (1 / ranks[i].size + 1 / ranks[j].size))
            for i, j in PAIRS
        ]
    )
    assert in_order(gw.compare(tied, "y ~ g", test="dunn", adjust="none")) == pytest.approx(
        2 * stats.norm.sf(z)
    )
    assert in_order(gw.compare(tied, "y ~ g", test="nemenyi"), "statistic") == pytest.approx(
        z * 2**0.5
    )
    alone = [np.sqrt(2 * stats.kruskal(ranks[i], ranks[j]).statistic) for i, j in PAIRS]
    assert in_order(gw.compare(tied, "y ~ g", test="steel-dwass"), "statistic") == pytest.approx(
        alone
    )
    holm = in_order(gw.compare(one_way(*ranks), "y ~ g", test="holm"))
    assert in_order(gw.compare(tied, "y ~ g", test="conover")) == pytest.approx(holm)


def test_eklunds_multiple_g():
    """Eklund (1966), with G for four ranges; see docs/worked-examples.md."""
    (critical,) = rows(on_example(gw.compare, "doughnuts", test="multiple-g"), "critical")
    assert (critical["quantile"], critical["least_range"]) == pytest.approx((0.4718, 12.976), 1e-4)


def test_back_transformed_means_are_geometric():
    result = gw.compare(one_way([1, 4, 16], [3, 9, 27]), "log2(y) ~ g")
    assert column(result, "back_mean") == pytest.approx([9, 4])


def test_notes_that_protect_the_reader():
    assert {"familywise", "unequal-sizes"} <= notes(
        gw.compare(UNEQUAL, "y ~ g", test="duncan")
    ).keys()
    assert "familywise" not in notes(gw.compare(UNEQUAL, "y ~ g"))
    assert "overall-not-significant" in notes(gw.compare(one_way([1, 3], [2, 3]), "y ~ g"))
    assert (
        "each level of spacing, with the option 'within'"
        in notes(on_example(gw.compare, "cowpea", factor="variety"))["interaction"]
    )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"test": "tuckey"}, "Did you mean 'tukey'"),
        ({"test": "dunnett"}, "needs the option 'control'"),
        ({"test": "dunnett", "control": "Z"}, "'Z' is not a level"),
        ({"control": "A", "test": "scheffe"}, "only with test 'dunnett'"),
        ({"adjust": "holm"}, "only with test 'dunn', 'conover' or 'peto'"),
        ({"test": "games-howell"}, "one-way layout"),
        ({"test": "steel-dwass"}, "not defined with blocks"),
        ({"test": "dunn", "method": "range"}, "always uses ranks"),
        ({"test": "regwf", "factor": "strain:block"}, "follow from the others"),
    ],
)
def test_refusals(options, words):
    with refused(words):
        on_example(gw.compare, "wheat", **options)
