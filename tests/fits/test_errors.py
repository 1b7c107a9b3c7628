"""The hypothesis that each test tests, and the variances that may stand as errors."""

from itertools import product

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise.request.procedures import PROCEDURES
from tests.support import column, doubts, indicators, layout, note, notes, refused, row, rows


def uneven_units(rng):
    """Groups a of 2 to 6 units u, each unit at every level of c, with 1 to 3 values in a cell."""
    found = [
        (f"a{a}", f"u{a}{u}", f"c{c}")
        for a in range(rng.integers(2, 4))
        for u, c in product(range(rng.integers(2, 7)), range(3))
        for _ in range(rng.integers(1, 4))
    ]
    return pl.DataFrame(found, schema=["a", "u", "c"], orient="row").with_columns(
        y=rng.normal(size=len(found))
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("formula", "options", "factor"),
    [
        ("y ~ a * c + Error(u / c)", {}, "c"),
        ("y ~ a * c + Error(u / c)", {}, "a"),
        ("y ~ a * c + Error(u)", {}, "a"),
        ("y ~ (a / u) * c", {}, "c"),
        ("y ~ (a / u) * c", {}, "a"),
        ("y ~ (a / u) * c", {"random": "u"}, "c"),
        ("y ~ a * c", {"random": "a"}, "c"),
    ],
)
def test_equal_marginal_means_give_no_f(seed, formula, options, factor):
    """By construction: each level's marginal mean is subtracted from its values."""
    frame = uneven_units(np.random.default_rng(seed))
    groups = sorted(
        rows(gw.compare(frame, formula, factor=factor, **options)), key=lambda r: r["level"]
    )
    frame = frame.with_columns(
        pl.col("y") - indicators(frame, factor) @ [g["mean"] for g in groups]
    )
    assert row(gw.anova(frame, formula, **options), term=factor)["ss"] == pytest.approx(
        0, abs=1e-18
    )


def test_groups_of_units_count_equally_in_a_within_unit_test():
    """Closed form: with two conditions, F is that of the unweighted mean of the groups' changes."""
    frame = (
        uneven_units(np.random.default_rng(1))
        .filter(pl.col("c") != "c2")
        .unique(["u", "c"], maintain_order=True)
    )
    frame = pl.concat([frame.with_columns(pl.col("y") + step) for step in (-0.1, 0.1)])
    wide = frame.pivot("c", index=["a", "u"], values="y", aggregate_function="mean")
    changes = [(part["c1"] - part["c0"]).to_numpy() for part in wide.partition_by("a")]
    pooled = sum(c.var() * c.size for c in changes) / sum(c.size - 1 for c in changes)
    f = sum(c.mean() for c in changes) ** 2 / (pooled * sum(1 / c.size for c in changes))
    found = row(gw.anova(frame, "y ~ a * c + Error(u / c)"), term="c")
    assert found["statistic"] == pytest.approx(f)


def test_plots_numbered_within_blocks_are_the_error():
    """Oracle: a one-way analysis of the plots' means."""
    frame = layout(0, 2, block=3, plot=3).with_columns(
        a=(pl.col("block").rank("dense") + pl.col("plot").rank("dense")) % 3
    )
    means = frame.group_by("block", "plot", "a").agg(pl.col("y").mean())
    found, wanted = gw.anova(frame, "y ~ a + Error(block:plot)"), gw.anova(means, "y ~ a")
    assert row(found, term="a")["p"] == pytest.approx(row(wanted, term="a")["p"])


def alike_plots():
    """Plots of very unequal size whose means vary far less than their values would have it."""
    rng = np.random.default_rng(0)
    plot = np.repeat(range(9), [7, 5, 1, 1, 6, 2, 2, 2, 2])
    noise = rng.normal(size=plot.size)
    noise -= 0.9 * (np.bincount(plot, noise) / np.bincount(plot))[plot]
    return {"a": plot // 3, "plot": plot, "y": 4.0 * (plot // 3) + noise}


@pytest.mark.parametrize(
    "test", [n for n, p in PROCEDURES.items() if p.variance == "error" and not p.method]
)
def test_a_negative_component_never_passes_for_a_variance(test):
    """By construction: the outer groups lie 8 apart, with an sd of 1 and 6 or more values each."""
    control = {"control": 0} if test == "dunnett" else {}
    result = gw.compare(alike_plots(), "y ~ a + Error(plot)", test=test, **control)
    assert "negative-component" in notes(result)
    assert row(result, "pairs", level="2", versus="0")["differ"]
    assert min(column(result, "df", "pairs")) >= 3
    assert None not in column(result, "se")


def test_rounding_noise_is_no_error():
    """By construction: y is a sum of two effects, so every difference has an error of 0."""
    frame = layout(lost=1, a=3, block=6).with_columns(
        y=pl.col("a").rank("dense") + pl.col("block").rank("dense") ** 2 / 7
    )
    result = gw.compare(frame, "y ~ a + Error(block)")
    assert column(result, "p", "pairs") == [None] * 3
    assert "untested-pairs" in notes(result)


def test_what_the_model_fixes_at_zero_has_no_test():
    """In an additive model, an interaction contrast is 0 whatever the data."""
    weights = {"cross": {"a1:b1": 1, "a1:b2": -1, "a2:b1": -1, "a2:b2": 1}}
    result = gw.contrasts(layout(0, 3, 2, a=2, b=2), "y ~ a + b", factor="a:b", weights=weights)
    assert column(result, "p") == [None]
    assert "untested-contrast" in notes(result)


def test_ranks_within_blocks_cannot_see_between_them():
    frame = layout(site=2, block=3, t=3).with_columns(block=pl.col("site") + pl.col("block"))
    frame = frame.with_columns(pl.col("y") + 50 * (pl.col("site") == "site1"))
    result = gw.anova(frame, "y ~ site * t | block", method="rank")
    assert row(result, term="site")["p"] is None
    assert note(result, "between-blocks").terms == ("site",)
    with refused("cannot test or compare 'site'", r"Error\(block\)"):
        gw.compare(frame, "y ~ site * t | block", factor="site", method="rank")
    advised = gw.compare(frame, "y ~ site * t + Error(block)", factor="site", method="rank")
    assert row(advised, "pairs", level="site1")["differ"]


def test_ranges_are_doubted_where_one_cell_holds_the_extremes():
    frame = layout(0, 12, a=2, b=3)
    assert doubts(gw.anova(frame, "y ~ a * b", method="range")) == []
    frame[0, "y"] = 300
    found = note(gw.anova(frame, "y ~ a * b", method="range"), "heavy-tails")
    assert (found.severity, found.remedy.options) == ("doubt", {})
    assert set(column(gw.report(frame, "y ~ a * b"), "p_range")) == {None}


def test_incomplete_blocks_are_said_to_hold_more():
    data = {
        "a": [(b + k) % 7 for b in range(7) for k in (0, 1, 3)],
        "block": np.repeat(range(7), 3),
    }
    data["y"] = np.random.default_rng(0).normal(size=21)
    for formula in ("y ~ a | block", "y ~ a + Error(block)"):
        assert "between blocks" in notes(gw.anova(data, formula))["reml-offered"]


def test_a_colon_in_a_name_is_no_interaction():
    frame = layout(0, 3, a=2, b=2)
    found = gw.compare(frame.rename({"a": "N:P"}), "y ~ `N:P` * b", factor="`N:P`:b")
    assert rows(found, "pairs") == rows(gw.compare(frame, "y ~ a * b", factor="a:b"), "pairs")


def test_a_synthetic_error_with_negative_components_stands_while_it_has_df():
    """Oracle: MS(a:b) + MS(a:c) - MS(Residual), and Satterthwaite's formula, by hand."""
    frame = layout(0, 1, 0, a=4, b=4, c=7)
    checked = 0
    for seed in range(12):
        noise = np.random.default_rng(seed).normal(size=frame.height)
        result = gw.anova(frame.with_columns(y=noise), "y ~ (a + b + c)^2", random=["a", "b", "c"])
        parts = [row(result, term=name) for name in ("a:b", "a:c", "Residual")]
        error = parts[0]["ms"] + parts[1]["ms"] - parts[2]["ms"]
        df = error**2 / sum(part["ms"] ** 2 / part["df"] for part in parts)
        if error > 0 and 1 < df < 4.5:
            assert row(result, term="a")["error_df"] == pytest.approx(df)
            checked += 1
    assert checked
