"""What a user hands in needs no mending by hand. Oracle: closed forms, and the data themselves."""

import pickle

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from tests.support import column, layout, one_way, rows


def answer(result):
    return rows(result, "text")[0]["text"]


def flat(result):
    return " ".join(str(result).split())


def animals(times):
    """Twelve animals at three times. The largest of the vehicle's drop out before the last."""
    noise = np.random.default_rng(0).normal(size=(12, 4))
    values = 10 + 2 * noise[:, :1] + 0.3 * noise[:, 1:] + np.outer([3] * 6 + [1] * 6, range(3))
    values[np.argsort(values[:6, 1])[-2:], 2] = np.nan
    return {
        "animal": np.repeat(range(12), 3),
        "group": np.repeat(["vehicle", "drug"], 18),
        "time": times * 12,
        "y": values.ravel(),
    }


@pytest.mark.parametrize(
    ("times", "x", "label"),
    [
        (["Day 0", "Day 7", "Day 21"], [0, 7, 21], "time (day)"),
        (["t1", "t2", "t5"], [1, 2, 5], "time"),
        (["early", "later", "latest"], [0, 1, 2], "time"),
    ],
)
def test_readings_in_time_open_with_the_models_means(times, x, label):
    """After dropouts the observed means are biased, and would contradict the table below them."""
    data = animals(times)
    options = {"repeated": "time", "correlation": "unstructured", "control": "vehicle"}
    result = gw.report(data, "y ~ group * time + Error(animal)", **options)
    (panel,) = result._findings.sections[0].parts[1].panels
    vehicle = panel.series[0]
    assert (vehicle.name, list(vehicle.x), panel.x_label) == ("vehicle", x, label)
    last = next(r for r in rows(result, "groups") if r["level"] == "vehicle" and r["n"] == 4)
    assert vehicle.y[2] == pytest.approx(last["mean"])
    assert vehicle.y[2] > np.nanmean(data["y"][2:18:3]) + 0.3
    assert "In the widest gap, vehicle exceeds drug at time = " in answer(result)
    assert "depends on time (p " in answer(result)
    assert pickle.loads(pickle.dumps(result)).plot("course").axes


def test_numbered_treatments_are_no_times():
    data = {"variety": np.repeat(["V1", "V2", "V3"], 2), "y": [1, 2, 3, 5, 4, 6]}
    with pytest.raises(gw.GroupwiseError, match="not a kind of plot"):
        gw.compare(data, "y ~ variety").plot("course")


@pytest.mark.parametrize("logarithm", ["log", "log10", "log2"])
def test_logarithms_are_drawn_in_the_datas_units(logarithm):
    result = gw.report(one_way([1, 10, 100], [100, 1_000, 10_000]), f"{logarithm}(y) ~ g")
    assert str(result).startswith("Does y differ by g?")
    (boxes,), (means,) = (result._chart(kind).panels for kind in ("brackets", "means"))
    assert sorted(boxes.points[1]) == pytest.approx([1, 10, 100, 100, 1_000, 10_000])
    assert means.intervals[:, 1] == pytest.approx([10, 1_000])
    (axes,) = result.plot("brackets").axes
    assert (axes.get_yscale(), axes.get_ylabel()) == ("log", "y (log axis)")


def test_technical_replicates_are_no_series_of_trials():
    data = layout(0, 3, experiment=4, drug=3)
    shifts = np.random.default_rng(1).normal(0, 5, 12)
    data = data.sort("experiment", "drug").with_columns(y=pl.col("y") + pl.Series(shifts.repeat(3)))
    result = gw.report(data, "y ~ drug + Error(experiment / drug)")
    assert min(p for p in column(result, "p", "tests") if p) < 1e-4
    assert "multisite" not in answer(result)
    assert "multisite" in answer(gw.report(data, "y ~ drug * experiment", random="experiment"))


def test_means_that_share_an_error_say_how_well_they_differ():
    """In complete blocks a difference has the standard error sqrt(2 MS residual / blocks)."""
    data = layout(0, 1, block=4, a=3)
    data = data.with_columns(pl.col("y") + 20 * pl.col("block").rank("dense"))
    residual = column(gw.anova(data, "y ~ a | block"), "ms")[-1]
    shown = flat(gw.report(data, "y ~ a + (1 | block)"))
    assert f"their usual standard error is {np.sqrt(2 * residual / 4):.2f}." in shown
    assert "all levels share" not in flat(gw.report(data, "y ~ a | block"))


def test_the_answers_means_have_no_more_decimals_than_its_table():
    """The standard error is sqrt(4 / 15 / 16) = 0.13, whose two figures are hundredths."""
    result = gw.report(one_way(*(np.tile([0, 1.0], 8) + d for d in (5, 5.6234, 5.3))), "y ~ g")
    assert "(mean 6.12, " in answer(result)
    assert "6.12 ± 0.13" in str(result)


def test_quartiles_keep_their_figures_when_every_median_is_a_non_detect():
    data = one_way(["<1"] * 5 + ["1.23", "9"], ["<1"] * 5 + ["1.87", "9"])
    shown = str(gw.tabulate(data, "y ~ g", method="rank"))
    assert "(<1 to 1.23)" in shown
    assert "(<1 to 1.87)" in shown


@pytest.mark.parametrize(
    ("half", "most", "cell"),
    [
        (["<1", "<1", "40", "60"], ["<1", "<1", "<1", "41"], "<1 (<1 to 31"),
        (["4", "6", ">99", ">99"], ["59", ">99", ">99", ">99"], ">99 (69"),
    ],
)
def test_a_quantile_beside_a_measured_value_is_not_put_beyond_the_limit(half, most, cell):
    """The median of <1 and 40 is about 20. A quartile lies 3/4 of the way to 41, or to 59."""
    data = one_way(half, most, ["20", "30", "50", "70"])
    cells = column(gw.tabulate(data, "y ~ g", method="rank"), "y")
    assert cells[0].startswith("n.e.")
    assert cells[1].startswith(cell)


def test_the_first_page_of_many_has_the_cautions_and_the_rows_used(tmp_path):
    data = layout(0, 8, year=2, a=3).with_columns(z=pl.col("y") ** 2)
    data = data.with_columns(a=pl.Series(["A 1", *data["a"][1:]]))
    year = data["year"][0]
    result = gw.report(gw.prepare(data, where={"year": year}), "y + z ~ a")
    result.save(tmp_path / "report.md")
    first_page = (tmp_path / "report.md").read_text("utf-8").partition("The evidence\n")[0]
    assert "'A 1'" in first_page.partition("## Means")[0]
    assert f"Methods. The analysis used 24 of the 48 rows: those with year = {year}." in first_page


def test_a_table_for_a_paper_does_not_count_its_rows():
    assert "rows." not in str(gw.tabulate(layout(0, 3, site=4, a=4), "y ~ a", by="site"))


def test_the_closing_line_names_only_what_was_left_out():
    plan = gw.plan({"variety": [f"v{n}" for n in range(30)]}, replicates=4)
    assert str(plan).endswith("Save as .html or .docx for the rest: figures and tables.")


def test_numbered_laboratories_and_materials_are_named_as_such():
    noise = np.random.default_rng(0).normal(size=32)
    data = {"lab": np.repeat(range(1, 9), 4), "m": [1, 1, 2, 2] * 8, "y": noise}
    said = answer(gw.precision(data, "y ~ lab | m", exclude=["7"]))
    assert "without laboratory 7, excluded" in said
    assert "on material 1" in said


@pytest.mark.parametrize(("pool", "outcome"), [(0, "it was pooled"), (1, "it was kept")])
def test_a_gauges_methods_say_what_became_of_the_interaction(pool, outcome):
    result = gw.gauge(gw.example("bore-gauge"), "bore ~ part * operator", pool=pool)
    assert outcome in " ".join(column(result, "text", "text"))
