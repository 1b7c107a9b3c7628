from itertools import permutations, product

import numpy as np
import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

import groupwise as gw
from tests.support import (
    assert_same_tables,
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


def enumerated_p(blocks, k):
    """Over every order of every block's values; the covariance too is by enumeration."""
    sums = []
    for block in blocks:
        treatments, values = zip(*block, strict=True)
        scores = (stats.rankdata(values) - (len(block) + 1) / 2) / np.sqrt(len(block) + 1)
        sums.append(np.array(list(permutations(scores))) @ np.eye(k)[list(treatments)])
    every = np.array([sum(each) for each in product(*sums)])
    inverse = np.linalg.pinv(every.T @ every / len(every), rcond=1e-10, hermitian=True)
    statistic = ((every @ inverse) * every).sum(axis=1)
    return statistic[0], (statistic >= statistic[0] - 1e-9).mean()


def observations(least, most):
    return st.lists(st.tuples(st.integers(0, 2), st.integers(0, 4)), min_size=least, max_size=most)


def informative(block):
    return all(len(set(side)) > 1 for side in zip(*block, strict=True))


@given(observations(4, 7))
def test_exact_kruskal_equals_enumeration(block):
    assume(informative(block))
    data = dict(zip("gy", zip(*block, strict=True), strict=True))
    found = rows(gw.kruskal(data, "y ~ g"))[0]
    assert found["p_method"] == "exact"
    assert (found["statistic"], found["p"]) == pytest.approx(enumerated_p([block], 3), abs=1e-9)


@settings(max_examples=80)
@given(st.lists(observations(1, 4), min_size=2, max_size=3))
def test_exact_friedman_equals_enumeration_with_gaps_and_replicates(blocks):
    assume(any(map(informative, blocks)))
    records = [(at, *each) for at, block in enumerate(blocks) for each in block]
    frame = pl.DataFrame(records, schema=["block", "t", "y"], orient="row")
    found = rows(gw.friedman(frame, "y ~ t | block", p_method="exact"))[0]
    assert (found["statistic"], found["p"]) == pytest.approx(enumerated_p(blocks, 3), abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_chi_square_forms_agree_with_scipy_under_ties(seed):
    frame = layout(seed, t=4, block=9).with_columns(pl.col("y").round(0))
    groups = groups_of(frame.sort("block"), "t")
    for ours, peer in [
        (gw.kruskal(frame, "y ~ t", p_method="chi2"), stats.kruskal(*groups)),
        (gw.friedman(frame, "y ~ t | block", p_method="chi2"), stats.friedmanchisquare(*groups)),
    ]:
        assert (rows(ours)[0]["statistic"], rows(ours)[0]["p"]) == pytest.approx(peer)


def test_f_forms_are_anovas_of_ranks():
    frame = layout(t=4, block=6)
    for analysis, formula, ranks in [
        (gw.kruskal, "y ~ t", pl.col("y").rank()),
        (gw.friedman, "y ~ t | block", pl.col("y").rank().over("block")),
    ]:
        expected = row(gw.anova(frame.with_columns(ranks), formula), term="t")["p"]
        assert column(analysis(frame, formula, p_method="f"), "p") == pytest.approx([expected])
        assert row(gw.anova(frame, formula, method="rank"), term="t")["p"] == pytest.approx(
            expected
        )


def test_permutation_samples_the_exact_law_and_repeats():
    frame = with_effects(layout(t=4, block=5), "t", size=0.7)
    exact = column(gw.friedman(frame, "y ~ t | block", p_method="exact"), "p")[0]
    first, again, other = (
        column(gw.friedman(frame, "y ~ t | block", p_method="permutation", seed=seed), "p")[0]
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert first == pytest.approx(exact, abs=4 * np.sqrt(exact / 1e5))


@pytest.mark.parametrize(
    ("analysis", "formula", "sizes", "method"),
    [
        (gw.kruskal, "y ~ t", {"t": 3, "block": 10}, "exact"),
        (gw.friedman, "y ~ t | block", {"t": 5, "block": 10}, "exact"),
        (gw.kruskal, "y ~ t", {"t": 6, "block": 10}, "permutation"),
        (gw.kruskal, "y ~ t", {"t": 6, "block": 100}, "chi2"),
    ],
)
def test_auto_says_what_it_chose(analysis, formula, sizes, method):
    assert column(analysis(layout(**sizes), formula), "p_method") == [method]


def test_a_hopeless_count_is_refused_with_the_alternative():
    with refused("would take minutes", "'permutation'"):
        gw.kruskal(layout(0, 20, t=6), "y ~ t", p_method="exact")


def test_no_block_is_dropped_in_silence():
    result = gw.friedman(layout(block=5, t=3)[2:], "y ~ t | block")
    assert "'block1'" in notes(result)["idle-blocks"]
    assert "2 missing cells" in notes(result)["incomplete-blocks"]


def test_the_mercury_example():
    """Helsel and Hirsch, section 7.3; Quade's F from R 4.2.2, quade.test."""
    assert column(on_example(gw.friedman, "mercury"), "statistic") == pytest.approx([25.577], 1e-4)
    aligned = row(on_example(gw.aligned_ranks, "mercury"), term="station")
    assert (aligned["statistic"], aligned["error_df"]) == pytest.approx((27.71, 25), abs=0.005)
    assert column(on_example(gw.quade, "mercury"), "statistic") == pytest.approx([14.503], 1e-4)


@pytest.mark.parametrize(
    "analysis", [gw.aligned_ranks, gw.quade, lambda *given: gw.anova(*given, method="art")]
)
def test_decimal_differences_tie_as_whole_ones_do(analysis):
    whole = layout(t=4, block=6).with_columns((pl.col("y") * 3 + 20).round(0))
    tenths = whole.with_columns(y=np.array([float(f"{y / 10:.1f}") for y in whole["y"]]))
    assert_same_tables(analysis(tenths, "y ~ t | block"), analysis(whole, "y ~ t | block"))


def test_art_follows_its_definition():
    """Oracle: Wobbrock and others (2011), step by step."""
    frame = with_effects(layout(0, 4, 3, a=3, b=2), "a", "b")
    y, mean = pl.col("y"), pl.col("y").mean()
    aligned = y - mean.over("a") - mean.over("b") + mean
    expected = gw.anova(frame.with_columns(aligned.rank()), "y ~ a * b")
    found = gw.anova(frame, "y ~ a * b", method="art")
    assert row(found, term="a:b") == pytest.approx(row(expected, term="a:b"))


def test_unsafe_rank_tests_of_interactions_are_flagged():
    frame = layout(0, 10, a=3, b=2)
    assert "rank-interaction" in notes(gw.anova(frame, "y ~ a * b", method="rank"))
    assert "art-skewed" not in notes(gw.anova(frame, "y ~ a * b", method="art"))
    skewed = frame.with_columns((pl.col("y") * 2).exp())
    assert "art-skewed" in notes(gw.anova(skewed, "y ~ a * b", method="art"))


CENSORED = one_way(
    ["<0.5", "0.3", "<0.2", "0.9"], ["0.5", "2", "<0.5", "3"], ["4", ">9", "12", "7"]
)


def test_values_beyond_the_most_inclusive_limit_tie():
    """Oracle: the same data recoded by hand."""
    recoded = one_way([0, 0, 0, 0.9], [0.5, 2, 0, 3], [4, 99, 99, 7])
    result = gw.kruskal(CENSORED, "y ~ g")
    assert rows(result) == rows(gw.kruskal(recoded, "y ~ g"))
    assert column(result, "median", "groups") == [None, 1.25, None]
    assert "<0.5 and >9" in notes(result)["non-detects"]
    assert column(gw.describe(CENSORED, "y ~ g"), "n_below") == [2, 1, 0]
    assert column(gw.describe(CENSORED, "y ~ g"), "mean") == [None] * 3


@pytest.mark.parametrize(
    ("analysis", "options"),
    [
        *((gw.anova, {"method": method}) for method in ("mean", "range", "art")),
        *((each, {}) for each in (gw.aligned_ranks, gw.quade, gw.compare, gw.stragglers, gw.check)),
        *((each, {}) for each in (gw.median_polish, gw.order_statistics)),
    ],
)
def test_methods_that_subtract_refuse_non_detects(analysis, options):
    with refused("non-detects", "plain ranks"):
        analysis(CENSORED | {"block": [1, 2, 3, 4] * 3}, "y ~ g | block", **options)


def test_art_is_flagged_where_other_effects_leak_into_it():
    """By construction a has no effect, yet its observed means differ through c."""
    sizes = {("a1", "c1"): 12, ("a1", "c2"): 4, ("a2", "c1"): 4, ("a2", "c2"): 12}
    frame = pl.DataFrame(
        [cell for cell, n in sizes.items() for _ in range(n)], ["a", "c"], orient="row"
    )
    frame = frame.with_columns(y=(pl.col("c") == "c2") * 3 + np.tile([-1.2, -0.4, 0.4, 1.2], 8))
    assert "test of 'a'" in notes(gw.anova(frame, "y ~ a * c", method="art"))["art-unbalanced"]


def test_several_blocking_factors_cost_the_df_of_their_combinations():
    """Oracle: Friedman's F form, which counts the ranking units."""
    frame, formula = layout(site=4, year=5, t=3), "y ~ t | site + year"
    (expected,) = rows(gw.friedman(frame, formula, p_method="f"))
    found = row(gw.anova(frame, formula, method="rank"), term="t")
    assert (found["p"], found["error_df"]) == pytest.approx((expected["p"], expected["error_df"]))
    assert column(gw.compare(frame, formula, test="conover"), "df", "pairs") == [38] * 3


def test_a_latin_square_is_ranked_as_a_whole():
    frame = layout(row=4, col=4).with_columns(t=(np.add.outer(range(4), range(4)) % 4).ravel())
    found, expected = (gw.anova(frame, f"y ~ t {sign} row + col", method="rank") for sign in "|+")
    assert row(found, term="t") == pytest.approx(row(expected, term="t"))
    assert "ranked-together" in notes(found)


def test_a_test_that_cannot_reach_alpha_says_so():
    """Closed form: the least p is 2/20 for 3 against 3, and 2/70 for 4 against 4."""
    assert "too-few-for-ranks" in notes(gw.kruskal(layout(0, 3, g=2), "y ~ g"))
    assert "too-few-for-ranks" not in notes(gw.kruskal(layout(0, 4, g=2), "y ~ g"))
