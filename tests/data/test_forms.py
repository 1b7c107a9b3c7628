"""Each form of a formula, down to its cells. Oracles: NumPy and SciPy on the raw rows."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from groupwise.data.loading import load, opened
from groupwise.request.formula import parse
from tests.support import assert_same_tables, notes, refused


def samples(data, text, wide=None):
    formula = parse(text)
    return load(opened(data, formula, (), wide), formula, (), wide, "cells")


def _trial(size=60):
    random = np.random.default_rng(0)
    small, n = random.integers(0, 40, size) / 10, random.integers(1, 9, size)
    k = random.binomial(n, 0.4).astype(float)
    gaps = np.arange(size)
    return pl.DataFrame(
        {
            "a": ["lone", *random.choice(["p", "q", "r"], size - 1)],
            "b": random.choice(["I", "II"], size),
            "small": small,
            "x": np.where(gaps == 3, np.nan, (1e9 + small).round(1)),
            "y": np.where(gaps == 5, np.nan, (2 * small + random.normal(size=size)).round(1)),
            "area": np.where(gaps == 7, np.nan, random.uniform(0.5, 3, size)),
            "k": k,
            "n": n,
            "alive": k > 1,
            "answer": [None, "NA", *np.where(k > 1, " Yes", "no")[2:]],
        }
    )


TRIAL = _trial()
WHOLE = TRIAL.drop_nans()


def by_cell(frame, *columns):
    return [part.select(columns).to_numpy() for part in frame.sort("a").partition_by("a")]


def products(rows):
    return (rows - rows.mean(axis=0)).T @ (rows - rows.mean(axis=0))


def test_cross_products_lose_nothing_to_leading_digits():
    (sample,) = samples(TRIAL, "y ~ a + covariate(x) + covariate(log(area))")
    parts = by_cell(WHOLE.with_columns(pl.col("area").log()), "small", "area", "y")
    centre, cells = np.vstack(parts).mean(axis=0)[:2], sample.covariate_cells
    assert cells.names == ("x", "log(area)")
    np.testing.assert_allclose(cells.centre, np.add(centre, [1e9, 0]), 1e-14)
    np.testing.assert_allclose(cells.mean, [p.mean(axis=0)[:2] - centre for p in parts], 0, 1e-12)
    np.testing.assert_allclose(cells.products, list(map(products, parts)), 0, 1e-11)
    np.testing.assert_allclose(sample.rows.covariates[:, 0], WHOLE["small"] - centre[0], 0, 1e-12)
    assert "3 rows with a missing value of 'y', 'x' or 'area'" in sample.notes[0].message
    doubled = sample.with_values(2 * sample.rows.values, sample.response).covariate_cells
    np.testing.assert_allclose(doubled.products[:, 0, -1], 2 * cells.products[:, 0, -1])


def test_covariates_are_ranked_as_the_response_is():
    (sample,) = samples(WHOLE, "y ~ a + covariate(x) | b")
    ranked = WHOLE.with_columns(pl.col("x", "y").rank().over("b"), a=pl.col("a") + pl.col("b"))
    expected = list(map(products, by_cell(ranked, "x", "y")))
    np.testing.assert_allclose(sample.rank_covariate_cells(("b",)).products, expected, 0, 1e-9)


@pytest.mark.parametrize("form", ["count(k, area)", "proportion(k, n)"])
def test_totals_give_the_deviance_and_pearsons_statistic(form):
    (sample,) = samples(WHOLE, f"{form} ~ a")
    cells, m = sample.count_cells, 0.3
    y, t = WHOLE.select(sample.response.columns).to_numpy().T
    if sample.response.form == "count":
        gain = stats.poisson.logpmf(y, y) - stats.poisson.logpmf(y, m * t)
        fitted = cells.total * np.log(m) - cells.size * m
    else:
        gain = stats.binom.logpmf(y, t, y / t) - stats.binom.logpmf(y, t, m)
        fitted = cells.total * np.log(m) + (cells.size - cells.total) * np.log(1 - m)
    assert (cells.saturated - fitted).sum() == pytest.approx(gain.sum())
    squares = cells.squares - 2 * m * cells.total + m**2 * cells.size
    assert squares.sum() == pytest.approx(((y - m * t) ** 2 / t).sum())
    np.testing.assert_allclose(sample.rows.values, y / t)
    assert not cells.binary


@pytest.mark.parametrize("answers", [["Yes", "no"], [True, False], [1, 0], ["TRUE", "FALSE"]])
def test_yes_and_no(answers):
    yes, no = answers
    (sample,) = samples({"a": list("ppqqq"), "y": [yes, no, yes, yes, None]}, "proportion(y) ~ a")
    cells = sample.count_cells
    assert (cells.total.tolist(), cells.size.tolist(), cells.binary) == ([1, 2], [2, 2], True)


@pytest.mark.parametrize(
    ("left", "y", "t", "words"),
    [
        ("count(y)", -17, 1, "-17 in row 3"),
        ("count(y)", 2.75, 1, "2.75 in row 3"),
        ("count(y)", "<5", 1, "limit in row 3"),
        ("count(y, t)", 1, 0, "'t' has the value 0 in row 3"),
        ("proportion(y, t)", 37, 25, "37 in row 3"),
        ("proportion(y, t)", 1, 2.5, "2.5 in row 3"),
        ("proportion(y)", 2, 1, "2 in row 3"),
        ("proportion(y)", "dead", 1, "'dead' in row 3"),
        ("asin(sqrt(y))", 45, 1, r"45 in row 3.*asin\(sqrt\(y / 100\)\)"),
        ("log(y + 1)", -1, 1, "-1 in row 3.*above -1"),
        ("mean_sd(t, y, n)", -2.2, 1, "-2.2 in row 3"),
        ("mean_sd(t, y, n)", None, 1, "row 3.*'y' is blank"),
        ("mean_sd(n, y, t)", 1, 0.5, "0.5 in row 3"),
    ],
)
def test_a_bad_value_is_shown_with_its_row(left, y, t, words):
    data = {"a": list("ppqq"), "y": [0, 1, y, 1], "t": [2, 2, t, 2], "n": [3] * 4}
    with refused(words):
        samples(data, f"{left} ~ a")


def test_a_wide_table_keeps_each_rows_size():
    data = {"sown": [10, 20], "old": [1, 2], "new": [5, 9]}
    cells = samples(data, "proportion(y, sown) ~ seed", wide="seed")[0].count_cells
    assert (cells.total.tolist(), cells.size.tolist()) == ([3, 14], [30, 30])


SUMMARY = WHOLE.group_by("a", "b").agg(m=pl.mean("y"), sd=pl.std("y"), n=pl.len())
SUMMARY = SUMMARY.with_columns(se=pl.col("sd") / pl.col("n").sqrt())


@pytest.mark.parametrize("left", ["mean_sd(m, sd, n)", "mean_se(m, se, n)"])
@pytest.mark.parametrize("right", ["a", "a + b"])
def test_summaries_give_the_tables_of_their_raw_data(left, right):
    for analysis, options in (gw.anova, {}), (gw.compare, {"factor": "a"}):
        raw = analysis(WHOLE, f"y ~ {right}", **options)
        assert_same_tables(analysis(SUMMARY, f"{left} ~ {right}", **options), raw)


def test_summaries_have_no_ranks():
    with refused("ranks"):
        gw.kruskal(SUMMARY, "mean_sd(m, sd, n) ~ a")


TYPED = ["<0.5", "0.7", "<1", "2", "1", ">9", "4", "<0.5", None, "3"]
EXPORT = {
    "site": list("pppppqqqqq"),
    "value": [None, 0.7, "ND", 2, 1, 9, 4, 0, None, 3],
    "remark": [
        "Not Detected", None, "Present Below Quantification Limit", None, None,
        "Present Above Quantification Limit", None, "u", "Not Reported", None,
    ],
    "limit": [0.5, 0.5, 1, "see note", None, 20, 1, 0.5, None, 1],
}  # fmt: skip


@pytest.mark.parametrize("analysis", [gw.kruskal, gw.describe])
@pytest.mark.parametrize("outer", ["{}", "log({})"])
def test_a_remark_column_gives_the_results_of_typed_signs(analysis, outer):
    result = analysis(EXPORT, outer.format("censored(value, remark, limit)") + " ~ site")
    typed = analysis(EXPORT | {"value": TYPED}, outer.format("value") + " ~ site")
    assert_same_tables(result, typed)
    assert notes(typed).items() <= notes(result).items()


def test_no_non_detect_is_dropped_or_guessed_at():
    with refused(r"rows 1 and 3.*censored\(value, remark, limit\)"):
        gw.kruskal(EXPORT, "censored(value, remark) ~ site")
    with refused("'R' .row 2"):
        gw.kruskal(EXPORT | {"remark": [None, "R", *[None] * 8]}, "censored(value, remark) ~ site")
