"""What must not change a result, for every analysis. Oracle: the same call on the plain data."""

import copy
import pickle

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from tests.support import (
    FROM_ROWS,
    SPLIT_PLOT,
    assert_same_tables,
    column,
    groups_of,
    layout,
    notes,
    row,
    with_effects,
)

FULL = with_effects(layout(a=3, c=2, block=4), "a", "a:block", size=1).with_columns(
    (pl.col("y") + 9).round(2)
)
TABLE, GAPPY = FULL.filter(c="c1"), FULL[2:-1]
BLOCKS = "y ~ a | block"
CALLS = [
    (gw.describe, GAPPY, "y ~ a * c", {}),
    *((gw.anova, GAPPY, SPLIT_PLOT, {"method": method}) for method in ("mean", "rank", "art")),
    (gw.anova, GAPPY, "y ~ a", {"method": "welch"}),
    (gw.anova, FULL, SPLIT_PLOT, {"method": "range", "p_method": "simulation"}),
    (gw.compare, GAPPY, "y ~ a * c | block", {"factor": "a", "within": "c"}),
    *(
        (gw.compare, GAPPY, "y ~ a", {"test": t})
        for t in ("duncan", "games-howell", "mskw", "dunn")
    ),
    (gw.compare, FULL, "y ~ a", {"test": "stepwise-q"}),
    (gw.contrasts, GAPPY.with_columns(pl.col("a").str.slice(1)), BLOCKS, {}),
    (gw.kruskal, GAPPY, "y ~ a", {}),
    (gw.kruskal, GAPPY, "y ~ a", {"p_method": "permutation"}),
    (gw.friedman, GAPPY, BLOCKS, {}),
    *((each, TABLE, BLOCKS, {}) for each in (gw.aligned_ranks, gw.quade, gw.stragglers)),
    *((each, TABLE, BLOCKS, {}) for each in (gw.median_polish, gw.order_statistics, gw.check)),
    (gw.report, FULL, "y ~ a * c | block", {}),
]
every_call = pytest.mark.parametrize(
    ("analysis", "frame", "formula", "options"),
    CALLS,
    ids=["-".join([each.__name__, *options.values()]) for each, _, _, options in CALLS],
)


def p_values(result):
    """Box-Cox is left out: its question depends on where zero is."""
    tables = result.to_dict()["tables"].values()
    rows = (r for table in tables for r in table if r.get("check") != "box-cox")
    named = ("p", "p_mean", "p_rank", "p_range", "slue_p", "w_p")
    return sorted(r[name] for r in rows for name in named if r.get(name) is not None)


@every_call
def test_the_order_of_rows_and_the_kind_of_frame(analysis, frame, formula, options, tmp_path):
    expected = analysis(frame, formula, **options)
    frame.write_parquet(tmp_path / "data.parquet")
    frame.write_csv(tmp_path / "data.csv")
    for data in (
        frame.sample(fraction=1, shuffle=True, seed=0),
        frame.to_dict(as_series=False),
        frame.to_pandas(),
        frame.to_arrow(),
        frame.lazy(),
        duckdb.from_arrow(frame.to_arrow()),
        tmp_path / "data.parquet",
        tmp_path / "data.csv",
    ):
        found = analysis(data, formula, **options)
        empty = FROM_ROWS if "no-shift" in notes(found) else ()
        assert_same_tables(found, expected, rel=1e-7, without=("line", "text", *empty))
        assert isinstance(
            found.table, pd.DataFrame if isinstance(data, pd.DataFrame) else pl.DataFrame
        )


@every_call
def test_the_names_of_levels(analysis, frame, formula, options):
    renamed = frame.with_columns(
        pl.col("a", "c", "block").replace({"a1": "z, \u00e9", "c1": "None", "block1": "x:1"})
    )
    sampled = 0.01 * ("p_method" in options)  # other labels meet other draws
    expected = p_values(analysis(frame, formula, **options))
    assert p_values(analysis(renamed, formula, **options)) == pytest.approx(
        expected, rel=1e-7, abs=sampled
    )


@every_call
@pytest.mark.parametrize(("scale", "shift"), [(1, 1e9), (1e-12, 0), (1e12, 0), (3, -50)])
def test_the_units_of_the_response(analysis, frame, formula, options, scale, shift):
    moved = frame.with_columns(y=np.array([float(f"{y * scale + shift:.14g}") for y in frame["y"]]))
    expected = p_values(analysis(frame, formula, **options))
    assert p_values(analysis(moved, formula, **options)) == pytest.approx(expected, rel=1e-6)


@every_call
def test_a_call_repeats_and_leaves_its_input_alone(analysis, frame, formula, options):
    for data in (
        frame.to_pandas(),
        {name: frame[name].to_numpy().copy() for name in frame.columns},
    ):
        before = copy.deepcopy(data)
        first, second = (analysis(data, formula, **options) for _ in range(2))
        assert first.to_dict() == second.to_dict() == pickle.loads(pickle.dumps(first)).to_dict()
        assert pd.DataFrame(data).equals(pd.DataFrame(before))


@pytest.mark.parametrize(("analysis", "right"), [(gw.kruskal, "a"), (gw.friedman, "a | block")])
def test_an_increasing_transformation_leaves_ranks_alone(analysis, right):
    expected = analysis(GAPPY, f"y ~ {right}").table
    assert analysis(GAPPY, f"log(y) ~ {right}").table.equals(expected)
    assert analysis(GAPPY.with_columns(pl.col("y") ** 5), f"y ~ {right}").table.equals(expected)


def test_two_groups_give_the_t_test():
    frame = layout(a=2, block=7)
    groups = groups_of(frame, "a")
    for formula, method, peer in [
        ("y ~ a", "mean", stats.ttest_ind(*groups)),
        ("y ~ a", "welch", stats.ttest_ind(*groups, equal_var=False)),
        (BLOCKS, "mean", stats.ttest_rel(*groups)),
    ]:
        assert row(gw.anova(frame, formula, method=method), term="a")["p"] == pytest.approx(
            peer.pvalue
        )
    assert column(gw.kruskal(frame, "y ~ a"), "p") == pytest.approx(
        [stats.mannwhitneyu(*groups).pvalue]
    )
