"""Correlated errors. Oracle: REML by brute force on the whole covariance matrix, with SciPy."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize

import groupwise as gw
from groupwise import api
from groupwise.model.correlated.whitening import OnGrid
from tests.support import assert_same_tables, column, indicators, layout, note, notes, refused, row

TIME = {"repeated": "t", "correlation": "ar1"}
IN_FIELD = "y ~ a + field(row, col) | rep"


def same(frame, *names):
    own = indicators(frame, ":".join(names))
    return own @ own.T


def apart(frame, name):
    return np.abs(np.subtract.outer(*[frame[name].to_numpy()] * 2))


def drawn(frame, covariance, seed=0):
    y = np.linalg.cholesky(covariance) @ np.random.default_rng(seed).normal(size=frame.height)
    return frame.with_columns(y=y + 50)


class Dense:
    """Maximises the restricted likelihood of V(theta), and gives the GLS estimates there."""

    def __init__(self, frame, x, covariance, start, bounds):
        basis = np.linalg.svd(x, full_matrices=False)
        self.x, self.y = basis.U[:, basis.S > 1e-8], frame["y"].to_numpy()
        found = optimize.minimize(
            lambda theta: self._deviance(covariance(theta)),
            start,
            bounds=bounds,
            method="L-BFGS-B",
            jac="3-point",
            options={"ftol": 1e-15, "gtol": 1e-8},
        )
        self.theta = found.x
        self._deviance(covariance(found.x))

    def _deviance(self, v):
        k = np.linalg.inv(v)
        information = self.x.T @ k @ self.x
        self.p = k - k @ self.x @ np.linalg.solve(information, self.x.T @ k)
        return (
            np.linalg.slogdet(v)[1] + np.linalg.slogdet(information)[1] + self.y @ self.p @ self.y
        )

    def assert_predicts(self, result, term, with_rows, variance):
        table = result.tables["predictions"].filter(term=term).sort("level")
        se = np.sqrt(variance - np.diagonal(with_rows.T @ self.p @ with_rows))
        assert table["effect"].to_numpy() == pytest.approx(with_rows.T @ self.p @ self.y, abs=1e-4)
        assert table["se"].to_numpy() == pytest.approx(se, abs=1e-4)


def followed(lost=5):
    frame = layout(0, lost=lost, a=2, pen=4, u=3, t=4)
    frame = frame.with_columns(
        u=pl.concat_str("a", "pen", "u"), t=pl.col("t").str.slice(1).cast(int) ** 2
    )
    return frame.with_columns(x=pl.col("t") - pl.col("t").mean())


def test_ar1_beside_another_random_term():
    frame = followed()

    def covariance(p):
        within = p[1] + p[2] * p[3] ** (apart(frame, "t") / 3)
        return p[0] * same(frame, "pen") + same(frame, "u") * within

    frame = drawn(frame, covariance([2, 2, 1, 0.5]), 2)
    bounds = [(1e-6, None)] * 3 + [(0, 0.99)]
    dense = Dense(frame, indicators(frame, "a:t"), covariance, [1, 1, 1, 0.5], bounds)
    result = gw.anova(frame, "y ~ a * t + (1 | pen) + (1 | u)", **TIME)
    assert column(result, "variance", "components") == pytest.approx(dense.theta[:3], 1e-3, 1e-5)
    assert column(result, "correlation", "components")[2] == pytest.approx(dense.theta[3], abs=1e-4)
    for term, variance in zip(("pen", "u"), dense.theta, strict=False):
        dense.assert_predicts(result, term, variance * indicators(frame, term), variance)


def test_ar1_with_a_variance_for_each_group():
    frame = followed()
    second = (frame["a"] == "a2").to_numpy()

    def covariance(p):
        within = p[0] + p[1] * p[2] ** (apart(frame, "t") / 3)
        return same(frame, "u") * within * np.outer(*[np.where(second, p[3], 1)] * 2)

    frame = drawn(frame, covariance([2, 1, 0.5, 3]), 1)
    bounds = [(1e-6, None), (1e-6, None), (0, 0.99), (0.1, None)]
    v, r, _, s = Dense(frame, indicators(frame, "a:t"), covariance, [1, 1, 0.5, 2], bounds).theta
    result = gw.anova(frame, "y ~ a * t + Error(u)", variances="a", **TIME)
    expected = [v, v * s**2, r, r * s**2]
    assert column(result, "variance", "components") == pytest.approx(expected, 1e-3, 1e-4)


def test_random_slopes_predict_each_unit():
    frame = followed()
    x, z = frame["x"].to_numpy(), indicators(frame, "u")

    def covariance(p):
        g = p[0] + p[1] * np.add.outer(x, x) + p[2] * np.outer(x, x)
        return same(frame, "u") * g + p[3] * np.eye(x.size)

    frame = drawn(frame, covariance([2, 0.05, 0.1, 1]))
    fixed = np.hstack([indicators(frame, "a"), x[:, None]])
    bounds = [(0.5, None), (-0.2, 0.2), (0.02, None), (0.1, None)]
    dense = Dense(frame, fixed, covariance, [2, 0, 0.1, 1], bounds)
    result, (g0, g1, g2, _) = gw.anova(frame, "y ~ a + covariate(t) + (t | u)"), dense.theta
    dense.assert_predicts(result, "u", z * (g0 + g1 * x)[:, None], g0)
    dense.assert_predicts(result, "t:u", z * (g1 + g2 * x)[:, None], g2)


def field_covariance(frame, p):
    trend = p[0] * p[4] ** apart(frame, "row") * p[5] ** apart(frame, "col")
    return trend + p[1] * same(frame, "row") + p[2] * same(frame, "col") + p[3] * np.eye(len(frame))


def field(seed=3, truth=(2, 0.7, 0.7, 0.5, 0.8, 0.6), lost=4):
    """18 entries in 4 replicates, on 8 rows of 9, with the last plots and one inside lost."""
    rng, plot = np.random.default_rng(seed), np.arange(72)
    a = np.concatenate([rng.permutation(18) for _ in range(4)])
    frame = pl.DataFrame({"a": a, "rep": plot // 18, "row": plot // 9 - 3, "col": plot % 9})
    frame = drawn(frame, field_covariance(frame, truth), seed)
    return frame.filter(~np.isin(plot, [30, 69, 70, 71][:lost]))


def test_a_field_with_random_entries():
    frame = field()
    frame = frame.with_columns(pl.col("y") + np.random.default_rng(0).normal(size=18)[frame["a"]])
    dense = Dense(
        frame,
        indicators(frame, "rep"),
        lambda p: p[0] * same(frame, "a") + field_covariance(frame, p[1:]),
        [1, 1, 0.5, 0.5, 0.5, 0.5, 0.5],
        [(0, None)] * 4 + [(1e-6, None), (0, 0.99), (0, 0.99)],
    )
    result = gw.anova(frame, "y ~ (1 | a) + field(row, col) | rep")
    assert column(result, "variance", "components") == pytest.approx(dense.theta[:5], abs=1e-3)
    assert column(result, "correlation", "field") == pytest.approx(dense.theta[5:], abs=1e-3)
    dense.assert_predicts(result, "a", dense.theta[0] * indicators(frame, "a"), dense.theta[0])


@pytest.mark.parametrize("df_method", ["kenward-roger", "satterthwaite"])
def test_the_grid_gives_what_one_dense_block_gives(df_method, monkeypatch):
    frame = field().sample(fraction=1, shuffle=True, seed=0)
    on_grid = gw.compare(frame, IN_FIELD, df_method=df_method, test="lsd")
    maps = gw.anova(frame, IN_FIELD)._chart("field").panels
    monkeypatch.setattr(OnGrid, "FEWEST_PLOTS", 1_000)
    assert_same_tables(gw.compare(frame, IN_FIELD, df_method=df_method, test="lsd"), on_grid, 1e-4)
    for one, other in zip(maps, gw.anova(frame, IN_FIELD)._chart("field").panels, strict=True):
        assert one.values == pytest.approx(other.values, abs=1e-4, nan_ok=True)


def test_rows_that_are_the_blocks_and_a_single_line_of_plots():
    frame = field(lost=0).with_columns(row="rep", col=pl.int_range(72) % 18)
    assert column(gw.anova(frame, IN_FIELD), "term", "components") == ["field", "col", "Residual"]
    result = gw.anova(frame.with_columns(row=1, col=pl.int_range(72)), IN_FIELD)
    assert column(result, "term", "components") == ["field", "Residual"]
    assert row(result, "field", along="row")["correlation"] is None


def test_a_pattern_is_offered_and_its_gain_is_said():
    frame = field(truth=(9, 0.1, 0.1, 0.2, 0.9, 0.8))
    offer = note(gw.report(frame, "y ~ a | rep"), "field-pattern")
    assert (offer.severity, offer.remedy.formula) == ("caution", IN_FIELD)
    variances = [
        (gw.compare(frame, formula, test="lsd").tables["pairs"]["se"] ** 2).mean()
        for formula in ("y ~ a | rep", IN_FIELD)
    ]
    gain = f"{variances[0] / variances[1] - 1:.0%} more replicates"
    assert gain in offer.message
    assert gain in gw.report(frame, IN_FIELD).tables["text"]["text"][0]
    assert "field-pattern" not in notes(gw.report(field(truth=(0, 0, 0, 1, 0, 0)), "y ~ a | rep"))


def test_treatments_laid_out_in_order_on_a_slope_are_doubted():
    frame = field(truth=(9, 0.1, 0.1, 0.2, 0.9, 0.9), lost=0).with_columns(a=pl.col("col") // 3)
    assert note(gw.report(frame, "y ~ a"), "field-pattern").severity == "doubt"


def test_the_units_own_slopes_have_a_random_slope_as_their_remedy():
    result = gw.report(gw.example("seedlings"), "height ~ cabinet * covariate(day) + (1 | plant)")
    assert note(result, "random-slopes").remedy.formula.endswith("covariate(day) + (day | plant)")


def test_a_gap_in_repeated_measures_leads_to_a_correlation():
    with refused("'correlation'"):
        gw.anova(followed(), "y ~ a * t + Error(u)", repeated="t")


@pytest.mark.parametrize("formula", ["y ~ t | u", "y ~ t + (1 | u)"])
def test_the_unit_is_random_however_it_is_written(formula):
    expected = gw.anova(followed(), "y ~ t + Error(u)", **TIME)
    assert_same_tables(gw.anova(followed(), formula, **TIME), expected)


@pytest.mark.parametrize(
    "written", [lambda t: f"day {t}", lambda t: f"2024-03-{t + 10}", lambda t: f"{t * 30} min"]
)
def test_times_keep_their_spacing_however_they_are_written(written):
    frame, formula = followed(), "y ~ a * t + Error(u)"
    other = frame.with_columns(t=pl.Series(map(written, frame["t"])))
    assert_same_tables(
        *(gw.anova(f, formula, **TIME) for f in (other, frame)), 1e-5, ["covariance"]
    )


@pytest.mark.parametrize(
    ("formula", "options", "words"),
    [
        ("count(t) ~ a + field(row, col)", {}, r"sqrt\(t\)"),
        ("y ~ a + field(row, col)", {"method": "rank"}, "Ranks do not go"),
        ("y ~ a + field(row, col)", {"method": "range"}, "cannot take field"),
        ("y ~ a + field(row, x)", {}, "whole numbers"),
        ("y ~ a + field(row)", {}, "two columns"),
        ("y ~ a * t + Error(u) + field(row, col)", TIME, "not fitted together"),
        ("y ~ a * t + Error(u)", {"correlation": "ar1"}, "one factor in 'repeated'"),
        ("y ~ a * t + Error(pen)", TIME, "one value for each unit and time"),
        ("y ~ a + (t | u)", {}, r"covariate\(t\)"),
        ("y ~ a * t + (t | u)", {}, "is a factor"),
        ("y ~ a + covariate(t) + (0 + t | u)", {}, "with its intercept"),
    ],
)
def test_what_is_not_built_is_refused_with_what_is(formula, options, words):
    frame = followed().with_columns(row=pl.int_range(91) // 9, col=pl.int_range(91) % 9)
    with refused(words):
        gw.anova(frame, formula, **options)


def five_times():
    frame = layout(a=2, u=6, t=5).with_columns(u=pl.format("{}{}", "a", "u"))
    frame = frame.with_columns(t=pl.col("t").rank("dense").cast(int) - 1)
    return drawn(frame, same(frame, "u") * (1 + 2 * 0.7 ** apart(frame, "t")))


def ar1_at(times, stated=None):
    frame = five_times().with_columns(pl.col("t").replace_strict(dict(enumerate(times))))
    data = gw.prepare(frame, levels={"t": stated}) if stated else frame
    return gw.anova(data, "y ~ a * t + Error(u)", **TIME)


@pytest.mark.parametrize(
    ("times", "numbers", "is_stated"),
    [
        ([20240128, 20240130, 20240204, 20240211, 20240301], [0, 2, 7, 14, 33], False),
        (
            [f"2024/{day}" for day in ("01/28", "01/30", "02/04", "02/11", "03/01")],
            [0, 2, 7, 14, 33],
            False,
        ),
        ([202311, 202312, 202401, 202403, 202404], [0, 1, 2, 4, 5], False),
        (["2023-11", "2023-12", "2024-01", "2024-03", "2024-04"], [0, 1, 2, 4, 5], False),
        (["22:00", "23:00", "00:00", "02:00", "03:00"], [0, 1, 2, 4, 5], True),
        ([11, 12, 1, 2, 3], [0, 1, 2, 3, 4], True),
        ([14, 7, 3, 1, 0], [0, 7, 11, 13, 14], True),
    ],
)
def test_times_pass_the_end_of_a_day_month_or_year(times, numbers, is_stated):
    """Oracle: the same fit with the times counted by hand."""
    found, wanted = ar1_at(times, times if is_stated else None), ar1_at(numbers)
    assert column(found, "statistic") == pytest.approx(column(wanted, "statistic"), rel=1e-5)


def test_an_order_of_times_is_never_guessed():
    with refused("midnight", "levels"):
        ar1_at(["22:00", "23:00", "00:00", "02:00", "03:00"])
    with refused("Name them all"):
        ar1_at(["pre", "early", "mid", "late", "end"], ["pre"])
    result = ar1_at(["pre", "day 1", "day 2", "day 9", "day 10"], ["pre"])
    assert column(result, "statistic") == pytest.approx(column(ar1_at(range(5)), "statistic"))
    assert "equally spaced" in str(result)
    assert "as 7 and 9." in " ".join(str(ar1_at([0, 7, 9, 14, 30])).split())


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("y ~ a * t + covariate(first) + Error(u)", "only repeat the covariate 'first'"),
        ("change ~ a * t + Error(u)", "are all the same"),
    ],
)
def test_a_baseline_among_the_readings_is_found(formula, words):
    frame = five_times().with_columns(first=pl.col("y").sort_by("t").first().over("u"))
    frame = frame.with_columns(change=pl.col("y") - pl.col("first"))
    found = note(gw.anova(frame, formula, **TIME), "not-autoregressive")
    assert found.severity == "doubt"
    assert words in found.message
    with refused(words, "'t != 0'"):
        gw.anova(frame, formula, repeated="t", correlation="unstructured")
    assert "no error" not in str(gw.anova(gw.prepare(frame, where="t != 0"), formula, **TIME))


def test_places_in_any_unit_give_the_same_field():
    frame = field(truth=(9, 0.1, 0.1, 0.2, 0.9, 0.8))
    spread = frame.with_columns(pl.col("row") * 1000, pl.col("col") * 2)
    assert_same_tables(gw.anova(spread, IN_FIELD), gw.anova(frame, IN_FIELD))
    offered = [notes(gw.check(each, "y ~ a | rep"))["field-pattern"] for each in (spread, frame)]
    assert offered[0] == offered[1]


def test_a_slip_cannot_hide_in_the_trend_of_a_field():
    """The slip is 17 times the plots' own error, but under twice the spread of the trend."""
    rng = np.random.default_rng(0)
    down, across = (each.ravel() for each in np.mgrid[:12, :10])
    entry = np.concatenate([rng.permutation(30) for _ in range(4)])
    y = 50 + rng.normal(0, 0.6, 30)[entry] + rng.normal(0, 0.4, 120)
    y += 5 * np.sin(across / 2) + 3 * np.cos(down / 2 + across / 3)
    data = {"row": down, "col": across, "rep": down // 3, "a": entry}
    assert "outliers" not in notes(gw.check({**data, "y": y}, IN_FIELD))
    y[45] += 7
    assert "row 46" in notes(gw.check({**data, "y": y}, IN_FIELD))["outliers"]


def test_an_unstructured_fit_is_the_same_whatever_the_scale_of_each_time():
    """Oracle: with complete units, each time's variance is the pooled one of its own readings."""
    rng = np.random.default_rng(0)
    y = (rng.normal(size=(24, 4)) + rng.normal(size=(24, 1))) * [0.01, 0.3, 5, 100]
    unit, t = np.divmod(np.arange(96), 4)
    data = {"unit": unit, "a": unit % 2, "t": t, "y": y.ravel()}
    found = gw.anova(data, "y ~ a * t + Error(unit)", repeated="t", correlation="unstructured")
    wanted = (y[::2].var(axis=0, ddof=1) + y[1::2].var(axis=0, ddof=1)) / 2
    assert column(found, "variance", "components") == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("analysis", [a for a in api.ANALYSES if "formula" in a.__annotations__])
def test_no_analysis_ignores_a_field_in_silence(analysis):
    data = gw.example("field").with_columns(dose=pl.int_range(144) % 6, site=pl.col("rep") % 2)
    options = {"across": "site"} if analysis is gw.multisite else {}
    try:
        result = analysis(data, "yield ~ dose + field(row, col) | rep", **options)
    except gw.GroupwiseError:
        return
    without = analysis(data, "yield ~ dose | rep", **options)
    assert (result.to_dict()["tables"] == without.to_dict()["tables"]) == (analysis is gw.describe)
