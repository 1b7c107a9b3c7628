"""Stragglers, median polish and order statistics."""

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise.distributions import extreme_deviate
from tests.support import SPLIT_PLOT, column, layout, notes, on_example, refused, row, rows


def test_moshmans_example():
    """Moshman (1952), section 5: g is 26.03 for the plants and 2.03 for the stations."""
    result = on_example(gw.stragglers, "flowering", ranges="plant", side="low")
    hazel = row(result, level="hazel")
    stations = [r for r in rows(result) if r["term"] == "station"]
    earliest = min(stations, key=lambda r: r["mean"])
    assert (hazel["statistic"], earliest["statistic"]) == pytest.approx((26.03, 2.03), abs=5e-3)
    assert (hazel["straggler"], earliest["straggler"]) == (True, False)


def test_nairs_test_takes_the_error_of_the_design():
    frame = layout(a=4, c=2, block=3)
    error = row(gw.anova(frame, SPLIT_PLOT), term="a:block")
    u = abs(frame.filter(a="a1")["y"].mean() - frame["y"].mean()) * np.sqrt(6 / error["ms"])
    found = row(gw.stragglers(frame, SPLIT_PLOT, method="nair"), level="a1")
    assert (found["statistic"], found["p"]) == pytest.approx((u, extreme_deviate.sf(u, 4, 6, 2)))


def test_tukeys_approximation_by_its_formula():
    nair, tukey = (on_example(gw.stragglers, "doughnuts", method=m) for m in ("nair", "tukey"))
    expected = (np.array(column(nair, "statistic")) - 1.2 * np.log10(4)) / (3 * (1 / 4 + 1 / 20))
    assert column(tukey, "statistic") == pytest.approx(expected)


def test_stragglers_need_balance():
    with refused("balanced", "compare"):
        on_example(gw.stragglers, "litters")


def test_two_polishes_agree_with_r():
    """Oracle: R 4.2.2, the first row of medpolish(table, maxiter = 2, eps = 0)$residuals."""
    cells = rows(on_example(gw.median_polish, "mercury", iterations=2), "cells")
    expected = [0.215625, 3.020625, -0.191875, -1.265, -3.769375, 0.311875]
    assert [cell["residual"] for cell in cells if cell["date"] == "1"] == pytest.approx(expected)


def test_a_polish_adds_up_and_leaves_no_median_with_gaps_and_replicates():
    result = gw.median_polish(layout(0, 2, 25, a=5, b=6), "y ~ a + b")
    effects, cells = {r["level"]: r["effect"] for r in rows(result)}, result.tables["cells"]
    fitted = [effects[None] + effects[a] + effects[b] for a, b in cells.select("a", "b").rows()]
    assert (cells["value"] - cells["residual"]).to_list() == pytest.approx(fitted)
    for name in "ab":
        assert cells.group_by(name).agg(pl.col("residual").median())["residual"].abs().max() < 1e-8
    assert {"empty-cells", "replicates"} <= notes(result).keys()


def test_a_product_table_asks_for_logarithms():
    """Closed form: its residuals are exactly the comparison values."""
    table = np.outer([2, 3, 5], [1, 4, 6, 7, 9])
    result = gw.median_polish(layout(a=3, b=5).with_columns(y=table.ravel()), "y ~ a + b")
    assert rows(result, "additivity")[0] == pytest.approx({"slope": 1, "power": 0})


def test_weisbergs_example():
    """Weisberg (1973), section 5; his table 6 is rounded, hence the tolerance."""
    result = on_example(gw.order_statistics, "weisberg-10x10")
    assert column(result, "ss") == pytest.approx([24.076, 12.545, 100.165], abs=0.03)
    assert row(result, term="row")["slue_p"] == pytest.approx(0.039, abs=1e-3)
    assert "'column'" in notes(result)["non-normal-effects"]
    for test in rows(result)[:2]:
        assert test["slue_ss"] + test["lack_of_fit_ss"] == pytest.approx(test["ss"])


def test_an_incomplete_table_has_its_cells_named():
    frame = layout(a=3, b=3)
    with refused("missing.*'a1:b1'", "replicated.*'a3:b3'"):
        gw.order_statistics(pl.concat([frame[1:], frame[-1]]), "y ~ a + b")
