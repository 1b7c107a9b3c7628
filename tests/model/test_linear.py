"""Sums of squares and their expectations, against peers and against dense matrix algebra."""

from fractions import Fraction

import numpy as np
import polars as pl
import pytest
from scipy import linalg, stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.oneway import anova_oneway

import groupwise as gw
from groupwise.model.linear.spread import _against_the_rest
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.request.formula import parse, term_name
from tests.support import (
    SPLIT_PLOT,
    column,
    groups_of,
    indicators,
    layout,
    notes,
    on_example,
    one_way,
    refused,
    row,
    with_effects,
)
from tests.test_edges import fitted


def projection(*blocks):
    basis = linalg.orth(np.hstack(blocks), rcond=1e-9)
    return basis @ basis.T


def type_three(frame, terms):
    """Each term's projection by LaMotte (2020), with a row for every observation."""
    columns, ones = {term: indicators(frame, term) for term in terms}, np.ones((len(frame), 1))
    full, found = projection(ones, *columns.values()), {}
    for term in terms:
        above = [t for t in terms if set(term.split(":")) < set(t.split(":"))]
        rest = [ones, *(columns[t] for t in terms if t != term and t not in above)]
        free = full - projection(*rest, columns[term])
        kept = sum((columns[t] @ columns[t].T for t in above), 0 * full) @ free
        found[term] = full - projection(*rest, kept)
    return found | {"Residual": np.eye(len(frame)) - full}


def terms_of(formula):
    return [term_name(term) for term in parse(formula).terms]


@pytest.mark.parametrize("ss_type", [1, 2, 3])
@pytest.mark.parametrize("seed", range(6))
def test_random_factorials_agree_with_statsmodels(seed, ss_type):
    """statsmodels is right where every cell is filled and the coding sums to zero."""
    rng = np.random.default_rng(seed)
    sizes = dict(zip("abc", rng.integers(2, 5, 3).tolist(), strict=True))
    frame = pl.concat([layout(seed, **sizes), layout(seed + 9, 3, 11, **sizes)])
    right = ["a * b * c", "a * b + c", "a + b + c"][seed % 3]
    coded = "".join(f"C({sign}, Sum)" if sign.isalpha() else sign for sign in right)
    peer = anova_lm(ols(f"y ~ {coded}", frame.to_pandas()).fit(), typ=ss_type)
    result = gw.anova(frame, f"y ~ {right}", ss_type=ss_type)
    for name, expected in peer.drop("Intercept", errors="ignore").iterrows():
        ours = row(result, term=name.replace("C(", "").replace(", Sum)", ""))
        assert (ours["ss"], ours["df"]) == pytest.approx((expected["sum_sq"], expected["df"]))
        assert ours["p"] is None or ours["p"] == pytest.approx(expected["PR(>F)"])


@pytest.mark.parametrize("formula", ["y ~ a * b", "y ~ a * b * c", "y ~ a / b + c"])
@pytest.mark.parametrize("seed", range(4))
def test_type_three_with_empty_cells(formula, seed):
    frame = layout(seed, 3, 9, a=3, b=4, c=2)
    frame = frame.filter(~(pl.col("a") + pl.col("b")).is_in(["a1b1", "a2b3"]))
    result, y = gw.anova(frame, formula), frame["y"].to_numpy()
    for term, matrix in type_three(frame, terms_of(formula)).items():
        ours = row(result, term=term)
        assert (ours["ss"], ours["df"]) == pytest.approx((y @ matrix @ y, np.trace(matrix)))
    assert ("empty-cells" in notes(result)) == ("*" in formula)


@pytest.mark.parametrize("lost", [0, 3])
@pytest.mark.parametrize(
    ("formula", "random", "sizes"),
    [
        (SPLIT_PLOT, [], {"block": 4, "a": 3, "c": 3}),
        ("y ~ a * c + Error(block / (a + c))", [], {"block": 4, "a": 3, "c": 3}),
        ("y ~ a * b * c + Error(block / a / b)", [], {"block": 3, "a": 2, "b": 2, "c": 3}),
        ("y ~ a * b * c", ["a", "b", "c"], {"a": 3, "b": 3, "c": 2, "replicates": 3}),
        ("y ~ a / b", ["b"], {"a": 3, "b": 4, "replicates": 3}),
    ],
)
def test_errors_and_components_by_dense_synthesis(formula, random, sizes, lost):
    """Oracle: Hartley's traces and Satterthwaite's df, from full matrices."""
    terms = terms_of(formula)
    frame = with_effects(layout(lost=lost, **sizes), *terms)
    result, y = gw.anova(frame, formula, random=random), frame["y"].to_numpy()
    matrices, randoms = type_three(frame, terms), column(result, "term", "components")
    loads = [*(indicators(frame, term) for term in randoms[:-1]), np.eye(len(y))]
    df = {term: np.trace(matrix) for term, matrix in matrices.items()}
    ms = {term: y @ matrix @ y / df[term] for term, matrix in matrices.items()}
    expected = {
        t: np.array([np.trace(z.T @ m @ z) for z in loads]) / df[t] for t, m in matrices.items()
    }
    known, squares, dfs = (np.array([each[t] for t in randoms]) for each in (expected, ms, df))
    components = np.linalg.solve(known, squares)
    assert column(result, "variance", "components") == pytest.approx(components)
    for term in terms:
        parts = np.linalg.solve(known.T, expected[term] * (np.array(randoms) != term)) * squares
        wanted = ms[term] / parts.sum(), parts.sum() ** 2 / (parts**2 / dfs).sum()
        ours = row(result, term=term)
        found = ours["statistic"], ours["error_df"]
        assert found == (pytest.approx(wanted) if parts.sum() > 0 else (None, None))


def test_a_split_plot_names_its_errors():
    """Oracle: R 4.2.2, aov(yield ~ variety * date + Error(block / variety))."""
    result = on_example(gw.anova, "alfalfa")
    variety, date = row(result, term="variety"), row(result, term="date")
    assert (variety["error_term"], date["error_term"]) == ("variety:block", "Residual")
    assert (variety["statistic"], date["statistic"]) == pytest.approx((0.653, 23.390), abs=5e-4)
    assert "sphericity" not in notes(result)


@pytest.mark.parametrize(("restricted", "error"), [(False, "a:b"), (True, "Residual")])
def test_the_two_mixed_models(restricted, error):
    """Helsel and Hirsch, section 7.2.2.6, give the restricted rule."""
    result = gw.anova(layout(0, 2, a=3, b=4), "y ~ a * b", random=["b"], restricted=restricted)
    assert column(result, "error_term")[:2] == ["a:b", error]


def test_a_unit_with_its_own_labels_is_nested():
    frame = layout(trt=2, unit=4, day=3)
    relabelled = frame.with_columns(animal=pl.col("trt") + pl.col("unit"))
    written = row(gw.anova(frame, "y ~ trt * day + Error(trt:unit)"), term="trt")
    found = row(gw.anova(relabelled, "y ~ trt * day + Error(animal / day)"), term="trt")
    assert found == pytest.approx(written | {"error_term": "animal"})
    assert "nested" in notes(gw.anova(relabelled, "y ~ trt + animal"))


def test_a_negative_component_is_kept_and_noted():
    """Closed form: equal means, so the component is -MSE / n."""
    result = gw.anova(one_way([1, 5], [2, 4]), "y ~ g", random="g")
    assert column(result, "variance", "components") == pytest.approx([-2.5, 5])
    assert "negative-component" in notes(result)


def test_thirteen_constant_digits_cost_no_accuracy():
    """Oracle: exact fractions, on data built as NIST's hardest sets are."""
    tenths = np.random.default_rng(0).integers(1, 9, (5, 21)).tolist()
    exact = np.array([[Fraction(t, 10) for t in group] for group in tenths])
    means = exact.sum(axis=1) / 21
    between, within = 21 * ((means - means.sum() / 5) ** 2).sum(), ((exact.T - means) ** 2).sum()
    data = one_way(*([float(f"1000000000000.{t}") for t in group] for group in tenths))
    f = row(gw.anova(data, "y ~ g"), term="g")["statistic"]
    assert f == pytest.approx(float(between / 4 / (within / 100)), rel=1e-13)


@pytest.mark.parametrize("seed", range(3))
def test_one_way_layouts_agree_with_peers(seed):
    frame = layout(seed, 8, 7, g=4)
    groups = groups_of(frame, "g")
    pooled, peer = row(gw.anova(frame, "y ~ g"), term="g"), stats.f_oneway(*groups)
    assert (pooled["statistic"], pooled["p"]) == pytest.approx(peer)
    welch, peer = row(gw.anova(frame, "y ~ g", method="welch"), term="g"), anova_oneway(groups)
    assert (welch["p"], welch["error_df"]) == pytest.approx((peer.pvalue, peer.df_denom))


def test_effect_sizes():
    """Closed form: SS are 13.5 and 4, on 1 and 4 df."""
    found = row(gw.anova(one_way([1, 2, 3], [4, 5, 6]), "y ~ g"), term="g")
    assert found["partial_eta_squared"] == pytest.approx(13.5 / 17.5)
    assert found["partial_omega_squared"] == pytest.approx(12.5 / 18.5)


def test_many_blocks_make_no_dense_square():
    """Closed form: with two treatments, blocks of one add nothing to the paired t test."""
    frame = layout(lost=2000, block=20_000, t=2)
    pairs = frame.pivot("t", index="block").drop_nulls()
    found = row(gw.anova(frame, "y ~ t | block"), term="t")
    assert found["p"] == pytest.approx(stats.ttest_rel(pairs["t1"], pairs["t2"]).pvalue)


@pytest.mark.parametrize(
    ("data", "formula", "options", "words"),
    [
        (one_way([1, 2, 3]), "y ~ g", {}, "only one level"),
        (one_way([1], [2], [3]), "y ~ g", {}, "no residual degrees of freedom"),
        (layout(a=3, b=3), "y ~ a * b", {}, "Leave out 'a:b'"),
        (one_way([1, 1], [1, 1]), "y ~ g", {}, "constant"),
        (one_way([1, 2], [3]), "y ~ g", {"method": "welch"}, "'g2'.*fewer than 2"),
        (one_way([1, 2], [3, 3]), "y ~ g", {"method": "welch"}, "'g2'.*constant"),
        (layout(0, 2, 1, a=2, b=2), "y ~ a * b", {"random": "b", "restricted": True}, "balanced"),
        (layout(0, 2, a=2), "y ~ a", {"method": "ranks"}, "Did you mean 'rank'"),
        (layout(0, 2, a=2), "y ~ a", {"alpha": 5}, "between 0 and 1"),
        (layout(0, 2, a=2), "y ~ a", {"ranges": "a"}, "only with method 'range'"),
    ],
)
def test_refusals(data, formula, options, words):
    with refused(words):
        gw.anova(data, formula, **options)


@pytest.mark.parametrize("lost", [0, 2])
def test_main_plots_may_be_numbered_within_their_blocks(lost):
    frame = with_effects(layout(block=4, a=3, c=2), "a:block")
    frame = frame.with_columns(plot=np.repeat([0, 1, 2, 2, 0, 1, 1, 0, 2, 0, 2, 1], 2))[lost // 2 :]
    for analysis, options, table in [
        (gw.anova, {}, "tests"),
        (gw.compare, {"factor": "a"}, "pairs"),
    ]:
        found, expected = (
            analysis(frame, f, **options) for f in ("y ~ a * c + Error(block / plot)", SPLIT_PLOT)
        )
        assert column(found, "p", table) == pytest.approx(column(expected, "p", table))


def test_a_control_outside_a_factorial_is_not_lost_in_silence():
    frame = pl.concat(
        [
            layout(0, 3, a=2, b=3),
            layout(1, 3, a=1, b=1).with_columns(a=pl.lit("none"), b=pl.lit("0")),
        ]
    )
    assert column(gw.anova(frame, "y ~ a * b"), "df") == [1, 2, 2, 1, 14]
    assert column(gw.anova(frame, "y ~ a:b"), "df") == [6, 14]


def test_a_level_against_the_rest_among_many_cells_is_the_f_of_leaving_it_out():
    """Oracle: least squares with and without that level's rows."""
    rng = np.random.default_rng(4)
    signs, y = rng.choice([-1, 1], (200, 9)), rng.normal(size=200)
    y *= 1 + (signs[:, 0] > 0)
    data = {f"f{k}": signs[:, k] for k in range(9)}
    fit = fitted(data | {"y": y}, f"y ~ {' + '.join(data)}")
    x, rest = np.column_stack([np.ones(200), signs]), signs[:, 0] < 0
    whole, left = (
        ((y[at] - x[at] @ np.linalg.lstsq(x[at], y[at])[0]) ** 2).sum() for at in (..., rest)
    )
    df = rest.sum() - 9
    wanted = stats.f.sf((whole - left) / (190 - df) / (left / df), 190 - df, df)
    model, cells = LinearModel.of(fit.design), fit.adjusted_cells
    residuals = (cells.mean - model.full.project(cells.mean)).ravel()
    chosen = np.flatnonzero(fit.design.layout.partition(["f0"]).index == 1)
    assert _against_the_rest(model, cells, residuals, chosen) == pytest.approx(wanted, rel=1e-8)
