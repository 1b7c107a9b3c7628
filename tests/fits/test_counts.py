"""count() and proportion() in fixed designs, and with random terms."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats
from scipy.special import xlogy

import groupwise as gw
from tests.support import (
    assert_same_tables,
    by_pair,
    column,
    doubts,
    followed,
    indicators,
    layout,
    note,
    notes,
    on_example,
    one_way,
    refused,
    row,
    rows,
    text,
)

#: Dobson (1990), An Introduction to Generalized Linear Models, p. 93, as in R's ?glm.
DOBSON = {"y": [18, 17, 15, 20, 10, 20, 25, 13, 12], "a": list("123") * 3, "b": list("111222333")}
KILLED = one_way([14, 22, 9, 17], [6, 3, 9, 4], [0, 0, 0, 0])


def counts(seed=0, mean=8, **design):
    frame, rng = layout(seed, **design), np.random.default_rng(seed)
    eta = 0.3 * frame["y"].to_numpy()
    for name in frame.columns[:-1]:
        columns = indicators(frame, name)
        eta = eta + columns @ rng.normal(0, 0.5, columns.shape[1])
    t = rng.uniform(1, 3, len(frame))
    y = rng.poisson(mean * t * np.exp(eta))
    return frame.with_columns(
        y=y, t=t, x=rng.normal(size=y.size), n=y + rng.integers(1, 30, y.size)
    )


def zeroed(frame, **levels):
    chosen = pl.all_horizontal(pl.col(name) == level for name, level in levels.items())
    return frame.with_columns(y=pl.when(chosen).then(0).otherwise("y"))


def poisson_deviance(x, y, t):
    """By a general optimiser, on the rows."""

    def half(b):
        mu = t * np.exp(x @ b)
        return (xlogy(y, y / mu) - y + mu).sum(), x.T @ (mu - y)

    found = optimize.minimize(half, np.zeros(x.shape[1]), jac=True, options={"gtol": 1e-9})
    return 2 * found.fun


def test_deviance_and_dispersion_agree_with_r():
    """Oracle: R 4.2.2, glm(counts ~ outcome + treatment, quasipoisson), in its own examples."""
    result = gw.anova(DOBSON, "count(y) ~ a + b")
    assert column(result, "deviance") == pytest.approx([5.4523, 0, 5.1291], abs=1e-4)
    assert row(result, "fit")["dispersion"] == pytest.approx(1.2933, abs=1e-4)


def test_type_three_drops_a_terms_sum_to_zero_columns():
    """Oracle: refits of the rows by SciPy's BFGS."""
    data = counts(a=3, b=2, replicates=3, lost=4)
    a, b = (each[:, :-1] - each[:, -1:] for each in (indicators(data, f) for f in "ab"))
    columns = {"1": np.ones((len(data), 1)), "x": data.select("x").to_numpy(), "a": a, "b": b}
    columns["a:b"] = a * b

    def deviance(without=None):
        x = np.hstack([each for name, each in columns.items() if name != without])
        return poisson_deviance(x, data["y"].to_numpy(), data["t"].to_numpy())

    result = gw.anova(data, "count(y, t) ~ a * b + covariate(x)")
    expected = [*(deviance(name) - deviance() for name in ("x", "a", "b", "a:b")), deviance()]
    assert column(result, "deviance") == pytest.approx(expected, abs=1e-6)


def test_with_no_residual_the_test_is_the_g_test_and_says_what_it_assumes():
    """Oracle: SciPy's chi2_contingency."""
    data = {"g": list("abc"), "y": [4, 11, 23], "n": [50, 48, 52]}
    table = [data["y"], np.subtract(data["n"], data["y"])]
    result = gw.report(data, "proportion(y, n) ~ g")
    expected = stats.chi2_contingency(table, lambda_="log-likelihood").pvalue
    assert row(result, "tests", term="g")["p"] == pytest.approx(expected)
    assert column(result, "n", "groups") == [1, 1, 1]
    assert "assumed to be binomial" in text(result)


def test_a_level_of_zeros_is_tested_by_merging_it():
    """Oracle: merging equal groups with totals T and 0 raises the deviance by 2 T log 2."""
    result = gw.compare(KILLED, "count(y) ~ g", test="lsd")
    dispersion = row(gw.anova(KILLED, "count(y) ~ g"), "fit")["dispersion"]
    t = by_pair(result, "statistic")[frozenset(["g2", "g3"])]
    assert t == pytest.approx(np.sqrt(2 * 22 * np.log(2) / dispersion))
    assert row(result, "groups", level="g3")["back_mean"] == 0
    weights = {"last": {"g3": 2, "g2": -2}}
    assert row(gw.contrasts(KILLED, "count(y) ~ g", weights=weights))["statistic"] == pytest.approx(
        -t
    )


@pytest.mark.parametrize("right", ["a | block", "a + (1 | block)", "a + covariate(x)"])
@pytest.mark.parametrize("test", ["tukey", "snk", "regwf", "scott-knott", "scheffe", "dunnett"])
def test_every_procedure_tells_a_level_of_zeros_from_the_rest(right, test):
    data = zeroed(counts(a=4, block=6, mean=30), a="a2")
    options = {"control": "a2"} if test == "dunnett" else {}
    result = gw.compare(data, f"count(y, t) ~ {right}", test=test, **options)
    assert [differ for pair, differ in by_pair(result, "differ").items() if "a2" in pair] == [
        True
    ] * 3


def test_none_against_all():
    data = {"g": list("aabb"), "y": [0, 0, 20, 20], "n": [20] * 4}
    result = gw.report(data, "proportion(y, n) ~ g")
    assert column(result, "letters", "groups") == ["a", "b"]
    assert "100% against 0%" in text(result)


def test_an_empty_block_leaves_the_ratios_of_the_other_blocks():
    data = zeroed(counts(a=3, block=4), block="block1")
    rest = data.filter(pl.col("block") != "block1")
    found, expected = (gw.compare(each, "count(y) ~ a | block") for each in (data, rest))
    assert column(found, "back_mean") == pytest.approx(column(expected, "back_mean"))
    assert "edge-left-out" in notes(found)


def test_a_level_of_zeros_does_not_erase_the_test_of_another_factor():
    """Type III would give b a deviance of 0. Oracle: the additive model without that level."""
    data = zeroed(counts(a=3, b=2, replicates=3), a="a1")
    found = gw.anova(data, "count(y) ~ a * b")
    expected = gw.anova(data.filter(pl.col("a") != "a1"), "count(y) ~ a + b")
    assert row(found, term="b")["deviance"] == pytest.approx(row(expected, term="b")["deviance"])
    assert "edge-cells" in notes(found)


def test_no_mean_averages_over_a_cell_of_zeros():
    data = zeroed(counts(a=3, b=2, replicates=3), a="a1", b="b1")
    result = gw.compare(data, "count(y) ~ a * b", factor="a")
    assert row(result, "groups", level="a1")["back_mean"] is None
    assert "edge-average" not in notes(
        followed(gw.compare, data, note(result, "edge-average").remedy)
    )
    assert "edge-average" not in notes(gw.report(data, "count(y) ~ a * b"))


def test_a_steep_slope_is_not_an_edge():
    x = np.tile([-40, -1, -0.5, 0, 0.5, 1, 40], 2)
    data = {"g": np.repeat(["a", "b"], 7), "x": x, "y": [0, 0, 1, 0, 1, 1, 1] * 2}
    assert "at-edge" not in notes(gw.anova(data, "proportion(y) ~ g + covariate(x)"))


def test_pseudo_likelihood_rests_where_the_dense_equations_do():
    """Oracle: the definition, with the variances found and a matrix V of all the rows."""
    data = counts(a=3, block=5, replicates=2, lost=4)
    formula = "count(y, t) ~ a + (1 | block)"
    v, dispersion = column(gw.anova(data, formula), "variance", "components")
    x, z, y, t = (
        indicators(data, "a"),
        indicators(data, "block"),
        *data.select("y", "t").to_numpy().T,
    )
    eta = np.log((y + 0.5) / t)
    for _ in range(30):
        mu = t * np.exp(eta)
        working, inverse = eta + y / mu - 1, np.linalg.inv(v * z @ z.T + np.diag(dispersion / mu))
        b = np.linalg.solve(x.T @ inverse @ x, x.T @ inverse @ working)
        eta = x @ b + v * z @ z.T @ inverse @ (working - x @ b)
    p = inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
    for derivative in (z @ z.T, np.diag(1 / mu)):  # the REML score is zero
        score = working @ p @ derivative @ p @ working
        assert score == pytest.approx(np.trace(p @ derivative), rel=1e-5)
    assert column(gw.compare(data, formula), "mean") == pytest.approx(sorted(b)[::-1], abs=1e-5)


def test_one_level_beside_the_edge_in_random_blocks():
    data = zeroed(counts(a=2, block=5), a="a1")
    assert column(gw.compare(data, "count(y) ~ a + (1 | block)"), "letters") == ["a", "b"]


def test_yes_and_no_have_no_dispersion():
    data = counts(a=2, block=6, replicates=8).with_columns(y=pl.col("y") > 14)
    for right in ("a | block", "a + (1 | block)"):
        assert row(gw.anova(data, f"proportion(y) ~ {right}"), "fit")[
            "dispersion"
        ] == pytest.approx(1)
    with refused("no dispersion"):
        gw.anova(data, "proportion(y) ~ a", variances="a")


@pytest.mark.parametrize("right", ["a | block", "a + (1 | block)"])
def test_an_engine_needs_no_rows(right):
    data, formula = counts(a=3, block=4, replicates=2), f"count(y, t) + proportion(n, m) ~ {right}"
    data = data.with_columns(m=pl.col("n") + 7)
    result = gw.compare(data.lazy(), formula)
    assert "rows-fetched" not in notes(result)
    assert_same_tables(result, gw.compare(data, formula), rel=1e-5)


def test_each_response_has_its_own_kind_of_fit():
    data = counts(a=3, replicates=4)
    result = gw.anova(data, "count(y) + x ~ a")
    for response, left in (("y", "count(y)"), ("x", "x")):
        alone = row(gw.anova(data, f"{left} ~ a"), term="a")
        assert row(result, response=response, term="a")["p"] == pytest.approx(alone["p"])


def test_the_answer_is_in_the_datas_own_units():
    of_seeds, of_aphids = (on_example(gw.report, name) for name in ("germination", "aphids"))
    assert "87.3% against 34.7%, an odds ratio of 13.0" in text(of_seeds)  # 262 / 300, 102 / 294
    assert " times " not in text(of_seeds)
    assert "systemic lowest (mean 0)" in text(of_aphids)
    assert doubts(of_seeds) == doubts(of_aphids) == []
    assert "87.3 (80.5" in str(on_example(gw.tabulate, "germination"))


def test_dunnetts_test_beside_a_nearly_empty_control():
    """Each p lies between that of the pair's own t and Bonferroni's for two comparisons."""
    data = one_way([0, 0, 1, 0], [3, 9, 4, 8], [20, 35, 18, 44])
    for pair in rows(gw.compare(data, "count(y) ~ g", control="g1"), "pairs"):
        alone = 2 * stats.t.sf(pair["statistic"], 9)
        assert alone < pair["p"] < 2 * alone
    assert (
        "miss differences"
        in note(gw.compare(data, "count(y) ~ g", test="regwf"), "near-edge").message
    )
