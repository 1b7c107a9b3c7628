"""Oracles: statsmodels' one-way table, the printed critical values, and closed forms."""

import numpy as np
import polars as pl
import pytest
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

import groupwise as gw
from tests.support import (
    assert_same_tables,
    column,
    layout,
    notes,
    on_example,
    one_way,
    refused,
    row,
    rows,
    with_effects,
)

FORMULA = "y ~ lab | m"
TRIAL = with_effects(layout(0, 3, lab=8, m=2), "lab", "m")


def answer(result):
    return " ".join(r["text"] for r in rows(result, "text") if r["part"] == "Answer")


def test_unequal_replicates_give_the_components_of_a_one_way_table():
    trial = with_effects(layout(2, 3, lost=9, lab=8, m=2), "lab", "m")
    result = gw.precision(trial, FORMULA)
    for (name,), part in trial.partition_by("m", as_dict=True).items():
        between, within = anova_lm(ols("y ~ lab", part.to_pandas()).fit())["mean_sq"]
        n = part["lab"].value_counts()["count"].to_numpy()
        laboratories = (between - within) * (n.size - 1) / (n.sum() - n @ n / n.sum())
        found = row(result, m=name)
        assert found["mean"] == pytest.approx(part["y"].mean())
        assert found["sd_between"] ** 2 == pytest.approx(laboratories)
        assert found["repeatability_limit"] == pytest.approx(2.8 * np.sqrt(within))
        assert found["reproducibility_limit"] == pytest.approx(2.8 * np.sqrt(within + laboratories))
    assert "unequal-replicates" in notes(result)


def test_critical_values_are_the_printed_ones():
    """For 8 laboratories with 3 results, as quoted from ASTM E691 and ISO 5725-2."""
    result = gw.precision(TRIAL, FORMULA, alpha=0.005)
    cell = row(result, "laboratories", m="m1", level="lab1")
    assert (cell["h_critical"], cell["k_critical"]) == pytest.approx((2.15, 2.06), abs=0.005)
    for check, printed in (("cochran", (0.516, 0.615)), ("grubbs-low", (2.126, 2.274))):
        found = row(result, "screening", m="m1", check=check)
        assert (found["critical_5"], found["critical_1"]) == pytest.approx(printed, abs=0.001)


def test_h_and_k_by_hand():
    """Means 1, 2, 6 and 3 have variance 14 / 3. The lone result has no spread."""
    result = gw.precision(one_way([0, 2], [1, 3], [2, 10], [3]), "y ~ g")
    assert column(result, "h", "laboratories") == pytest.approx([-2, -1, 3, 0] / np.sqrt(14 / 3))
    *k, lone = column(result, "k", "laboratories")
    assert k == pytest.approx(np.sqrt(np.array([2, 2, 32]) / 12))
    assert lone is None
    assert row(result, "screening", check="cochran")["statistic"] == pytest.approx(32 / 36)
    assert "fewer than 6" in answer(result)


def test_an_outlier_stays_in_and_its_remedy_is_the_data_without_it():
    result = on_example(gw.precision, "moisture")
    assert row(result, "screening", flour="spelt", check="cochran")["verdict"] == "outlier"
    assert column(result, "laboratories") == [8, 8, 8]
    assert result.notes[0].remedy.options == {"exclude": ["L5:spelt"]}
    assert str(result).index("DOUBT") < str(result).index("Limit r")

    excluded = on_example(gw.precision, "moisture", exclude="L5:spelt")
    rest = gw.example("moisture").filter((pl.col("lab") != "L5") | (pl.col("flour") != "spelt"))
    assert_same_tables(excluded, gw.precision(rest, "moisture ~ lab | flour"), without=["text"])
    assert "without L5:spelt" in answer(excluded)
    assert "3 of the 72" in notes(excluded)["excluded"]


def test_an_excluded_name_need_occur_in_only_one_subset():
    trial = TRIAL.filter((pl.col("m") != "m1") | (pl.col("lab") != "lab1"))
    result = gw.precision(trial, "y ~ lab", by="m", exclude="lab1")
    assert column(result, "laboratories") == [7, 7]
    assert notes(result)["excluded"].startswith("For m = m2")
    with refused("'lab9' is not a laboratory"):
        gw.precision(trial, "y ~ lab", by="m", exclude="lab9")


def test_non_detects_are_refused_unless_they_are_excluded():
    text = pl.when(lab="lab2").then(pl.lit("<1")).otherwise(pl.col("y").cast(str))
    with refused("non-detects", "'lab2:m1'", "exclude"):
        gw.precision(TRIAL.with_columns(y=text), FORMULA)
    result = gw.precision(TRIAL.with_columns(y=text), FORMULA, exclude="lab2")
    assert_same_tables(result, gw.precision(TRIAL, FORMULA, exclude="lab2"))


def test_summaries_and_columns_of_repeats_give_what_the_rows_do():
    expected, y = gw.precision(TRIAL, FORMULA), pl.col("y")
    cells = TRIAL.group_by("lab", "m", maintain_order=True)
    summaries = cells.agg(mean=y.mean(), sd=y.std(), n=y.len())
    found = gw.precision(summaries, "mean_sd(mean, sd, n) ~ lab | m")
    assert_same_tables(found, expected, without=["text"])
    sheet = cells.agg(a=y.get(0), b=y.get(1), c=y.get(2))
    assert_same_tables(gw.precision(sheet, FORMULA, wide="repeat"), expected)


def test_a_material_from_one_laboratory_gets_nulls_and_a_note():
    result = gw.precision(TRIAL.filter((pl.col("m") == "m2") | (pl.col("lab") == "lab1")), FORMULA)
    assert row(result, m="m1")["sd_reproducibility"] is None
    assert row(result, m="m2") == pytest.approx(row(gw.precision(TRIAL, FORMULA), m="m2"))
    assert "'m1'" in notes(result)["no-precision"]


def test_rounding_error_is_never_flagged():
    """Every mean is 0.4, though not in binary."""
    result = gw.precision(one_way([0.1, 0.7], [0.2, 0.6], [0.3, 0.5], [0.4, 0.4]), "y ~ g")
    assert column(result, "h", "laboratories") == [None] * 4
    assert row(result)["sd_between"] == 0
    assert "where they could be made" in answer(result)


def test_identical_repeats_are_doubted():
    result = gw.precision(one_way(*([value] * 2 for value in range(6))), "y ~ g")
    assert [note.code for note in result.notes if note.severity == "doubt"] == ["resolution"]
    assert row(result, "screening", check="cochran")["verdict"] is None


@pytest.mark.parametrize(
    ("trial", "formula", "words"),
    [
        (TRIAL, "y ~ lab * m", "laboratory \\| material"),
        (TRIAL, "y ~ lab + (1 | m)", "laboratory \\| material"),
        (TRIAL.with_columns(y=pl.int_range(pl.len())), "count(y) ~ lab", "count"),
        (TRIAL.filter(lab="lab1"), FORMULA, "fewer than two laboratories"),
        (layout(lab=8, m=2), FORMULA, "no repeatability"),
    ],
)
def test_refusals(trial, formula, words):
    with refused(words):
        gw.precision(trial, formula)


def test_the_bars_are_the_tables_values_with_their_marks():
    result = on_example(gw.precision, "moisture")
    (panel,) = result._findings.charts["k"].panels
    assert panel.heights.T.ravel().tolist() == column(result, "k", "laboratories")
    assert panel.letters[panel.levels.index("L5")].tolist() == [None, "**", None]
    assert panel.rules[0].at == column(result, "k_critical", "laboratories")[0]


def test_a_page_shows_every_note_and_every_laboratory(tmp_path):
    result = gw.precision(layout(0, 2, lost=1, lab=30, m=2), FORMULA)
    result.save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8").replace("&#39;", "'")
    assert all(note.message in page for note in result.notes)
    assert "Mandel's k, continued." in page
    assert "no certification" in page
