"""A very large table. Oracle: the report on all the rows, and Polars' own summaries."""

import duckdb
import polars as pl
import pytest

import groupwise as gw
from groupwise import limits
from groupwise.analyses.report import assembly
from groupwise.checks import checked
from tests.support import column, layout, notes, rows, text, with_effects

FRAME = with_effects(layout(0, 1_000, a=3, b=2), "a").with_columns(
    y=pl.when(pl.int_range(6_000) % 7 == 3).then(None).otherwise("y")
)


@pytest.fixture
def smaller_limits(monkeypatch):
    for module in (checked, assembly):
        monkeypatch.setattr(module, "MOST_ROWS", 2_000)
    monkeypatch.setattr(checked, "_SAMPLED", 1_000)
    monkeypatch.setattr(limits, "FETCHED_ROWS", limits.Limit(2_000, "rows", ""))


def check_report(data):
    result = gw.report(data, "y ~ a * b")
    assert "of the 5,143 rows (seed 0)" in notes(result)["sampled-rows"]
    assert "used a random sample of" in text(result, "Methods in detail")
    assert rows(result, "tests") == [pytest.approx(r) for r in rows(gw.anova(FRAME, "y ~ a * b"))]
    groups = FRAME.sort("a", "b").group_by("a", "b", maintain_order=True)
    for name in ("mean", "max"):
        wanted = groups.agg(getattr(pl.col("y"), name)())["y"].to_list()
        assert column(result, name, "description") == pytest.approx(wanted)
    medians = groups.median()["y"].to_list()
    assert column(result, "median", "description") == pytest.approx(medians, abs=0.3)
    assert rows(gw.report(data, "y ~ a * b")) == [pytest.approx(r) for r in rows(result)]
    assert "image/svg" in result._render("html")


@pytest.mark.parametrize(
    "held", [lambda f: f, pl.DataFrame.lazy, lambda f: duckdb.from_arrow(f.to_arrow())]
)
@pytest.mark.usefixtures("smaller_limits")
def test_means_use_every_row_and_checks_a_seeded_sample(held):
    check_report(held(FRAME))
