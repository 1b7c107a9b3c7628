"""The report's three parts, and its first page. Oracle: SciPy, closed forms, and the tables."""

import io
import re
from functools import partial

import docx
import numpy as np
import openpyxl
import polars as pl
import pytest
from scipy import stats

import groupwise as gw
from tests.support import (
    column,
    doubts,
    layout,
    note,
    on_example,
    one_way,
    refused,
    row,
    rows,
    text,
)

LOW, HIGH = [4.1, 5.0, 4.6, 5.3, 4.4], [6.2, 5.7, 6.9, 6.0, 7.1]
NUMBER = re.compile(r"(?<![\w.:])-?\d+\.\d+")


def answer(result):
    return rows(result, "text")[0]["text"]


def test_two_groups_are_said_to_have_had_a_t_test():
    result = gw.report(one_way(LOW, HIGH), "y ~ g")
    p = stats.ttest_ind(LOW, HIGH).pvalue
    assert f"Student's t test, p = {p:.2g}" in answer(result)
    assert "Student's t test" in text(result, "Methods")
    assert column(result, "p", "pairs") == pytest.approx([p])


def test_pairs_by_ranks_get_the_signed_rank_test_everywhere():
    data = one_way(LOW, HIGH) | {"pair": [*range(5)] * 2}
    result, p = gw.report(data, "y ~ g | pair", method="rank"), 2 / 2**5
    assert row(result, term="g")["p_rank"] == pytest.approx(p)
    assert column(result, "p", "pairs") == pytest.approx([p])
    assert column(gw.wilcoxon(data, "y ~ g | pair"), "p") == pytest.approx([p])
    assert "signed-rank" in answer(result)


def test_with_a_control_the_answer_says_what_beats_it():
    spread = np.array([-0.3, -0.1, 0.1, 0.3])
    data = one_way(5 + spread, 8 + spread, 2 + spread, 5.1 + spread)
    assert answer(gw.report(data, "y ~ g", control="g1")).startswith(
        "Compared with the control, g1, y is higher with g2 (a difference of 3.00), and lower with "
        "g3 (a difference of 3.00). No difference is shown for g4."
    )


def test_a_margin_leads_the_answer():
    """The difference is 1.70, and its 90% limits are 1.06 and 2.34."""
    data = one_way(LOW, HIGH)
    for margin, outcome in ((2.4, "shown"), (2.3, "not shown")):
        opening = f"The difference in y is {outcome} to be within {margin}"
        assert answer(gw.report(data, "y ~ g", margin=margin)).startswith(opening)


def test_n_counts_the_units_and_not_their_subsamples():
    result = gw.report(layout(0, 4, drug=2, dish=3), "y ~ drug + Error(drug:dish)")
    assert "n = 3 dishes of 4 values" in str(result)


def test_a_factor_that_only_adds_is_not_said_to_interact():
    frame = layout(0, 4, a=2, b=2, c=2)
    a, b, c = (pl.col(name).str.ends_with("1").cast(float) for name in "abc")
    found = answer(gw.report(frame.with_columns(pl.col("y") + 20 * a * b + 9 * c), "y ~ a * b + c"))
    assert re.match(r"The effect of [ab] on y depends on [ab] ", found)
    assert "y also differs by c" in found


def test_an_added_control_gets_its_contrast_and_every_mean():
    data = gw.example("fertiliser")
    result, is_control = on_example(gw.report, "fertiliser"), pl.col("rate") == 0
    gap = data.filter(~is_control)["yield"].mean() - data.filter(is_control)["yield"].mean()
    residual = row(result, "tests", term="Residual")
    f = gap**2 / (
        residual["ms"] * (1 / len(data.filter(is_control)) + 1 / len(data.filter(~is_control)))
    )
    assert row(result, "tests", term="control v rest")["statistic"] == pytest.approx(f)
    assert f"{gap:.2f} below the average" in answer(result)
    for source, mean in data.group_by("source").agg(pl.mean("yield")).rows():
        assert row(result, "groups", term="source", level=source)["mean"] == pytest.approx(mean)
    assert not doubts(result)


def test_centre_points_test_curvature():
    """F = nf nc (centre - corners)^2 / ((nf + nc) s^2), where s^2 = 1 is the centre's variance."""
    data = {
        "a": [-1, 1, -1, 1, 0, 0, 0],
        "b": [-1, -1, 1, 1, 0, 0, 0],
        "y": [1, 3, 4, 8, 9, 10, 11],
    }
    result = gw.report(data, "y ~ a * b")
    assert row(result, "tests", term="curvature")["statistic"] == pytest.approx(12 * 36 / 7)
    assert "the response is curved" in answer(result)


def test_lenths_method_judges_an_unreplicated_design():
    """By hand: the median |effect| is 2, so s0 = 3; those below 7.5 have a median of 1.5."""
    a, b, c = 2 * np.indices((2, 2, 2)).reshape(3, -1) - 1
    y = (20 * a + 9 * b + 3 * c + 2 * a * b + a * c + b * c / 2 + 1.5 * a * b * c) / 2
    result = gw.report({"a": a, "b": b, "c": c, "y": y}, "y ~ a * b * c")
    first = row(result, "effects", term="a")
    assert (first["effect"], first["se"]) == pytest.approx((20, 2.25))
    assert first["p"] == pytest.approx(2 * stats.t.sf(20 / 2.25, 7 / 3))
    assert answer(result).startswith("2 of 7 effects on y stand out: a (20.0")


def many_analytes(count):
    """Only the first differs, and the last was never detected."""
    values = [*LOW, *HIGH, *[*LOW, *LOW[::-1]] * (count - 2), *["<1"] * 10]
    analytes = [f"x{at:02}" for at in range(count) for _ in range(10)]
    return {
        "analyte": analytes,
        "g": (["up"] * 5 + ["down"] * 5) * count,
        "y": list(map(str, values)),
    }


@pytest.mark.parametrize("function", [gw.report, gw.tabulate])
def test_the_overview_has_a_row_for_every_subset(function):
    result = function(many_analytes(4), "y ~ g", by="analyte")
    p = stats.ttest_ind(LOW, HIGH).pvalue
    assert rows(result, "overview")[0] == {
        "response": "y",
        "analyte": "x00",
        "term": "g",
        "n": 10,
        "p": pytest.approx(p),
        "p_fdr": pytest.approx(3 * p),
        "highest": "down",
        "lowest": "up",
        "status": "differs",
    }
    assert column(result, "status", "overview")[1:] == ["not shown", "not shown", "left out"]
    assert "x03" in note(result, "left-out").message


def test_past_a_dozen_only_findings_get_a_sentence():
    page = str(gw.report(many_analytes(15), "y ~ g", by="analyte"))
    assert re.findall(r"analyte = (x\d+): ", page) == ["x00"]
    assert "No difference is shown in 13 others" in page


def test_every_link_of_the_contents_has_its_heading():
    result = on_example(gw.report, "wheat")
    page = result._render("html")
    links = re.findall(r'href="#(\w+)"', page)
    assert links == re.findall(r'<h2 id="(\w+)"', page)
    order = [
        "The answer",
        "Methods.",
        "Contents",
        'id="evidence"',
        'id="appendix"',
        ">Median polish</h2>",
    ]
    assert sorted(order, key=page.index) == order
    word = docx.Document(io.BytesIO(result._render("docx"))).element.xml
    assert re.findall(r'w:anchor="(\w+)"', word) == re.findall(r'w:name="(\w+)"', word) == links


def test_a_workbook_opens_on_counts_and_not_their_logarithms():
    result = gw.compare(one_way([31, 40, 36, 33], [9, 14, 11, 6]), "count(y) ~ g")
    book = openpyxl.load_workbook(io.BytesIO(result._render("xlsx")))
    assert next(line for line in book.active.values if line[0] == "g1")[1:3] == (4, 35)


def test_decimals_follow_the_standard_error():
    """The means' standard error is 0.258 / sqrt(4), or a thousand times that."""
    spread = np.array([-0.3, -0.1, 0.1, 0.3])
    assert re.search(
        r" 1000\.12 +0\.13 ", str(gw.compare(one_way(1000.123 + spread, spread), "y ~ g"))
    )
    assert re.search(
        r" 1235 +129 ", str(gw.compare(one_way(1234.6 + 1000 * spread, 1000 * spread), "y ~ g"))
    )


DESIGNS = [
    "y ~ a",
    "y ~ a | block",
    "y ~ a * b | block",
    "log(y) ~ a + b",
    "y ~ a * b + Error(block / a)",
]


@pytest.mark.parametrize("seed", range(30))
def test_an_answer_agrees_with_its_tables(seed):
    rng = np.random.default_rng(seed)
    frame = layout(seed, a=int(rng.integers(2, 6)), b=int(rng.integers(2, 4)), block=4)
    a, b = (frame[name].rank("dense").to_numpy() for name in "ab")
    effects = np.column_stack([a, b, a * (b == 1)]) @ rng.choice([0, 0.5, 2], 3)
    control = {"control": "a1"} if seed % 4 == 0 else {}
    result = gw.report(
        frame.with_columns(y=pl.col("y") + 30 + effects), DESIGNS[seed % 5], **control
    )
    said = answer(result).partition("Do not rely")[0].partition("The spread")[0]
    tables = result.to_dict()["tables"].values()
    known = np.array(
        [v for t in tables for r in t for v in r.values() if isinstance(v, float) and v]
    )
    known = np.abs(np.r_[known, 1 / known])  # a pair may be quoted the other way round
    for number in NUMBER.findall(said.replace("p < 0.0001", "")):
        assert np.abs(known - abs(float(number))).min() <= 0.51 * 10.0 ** -len(
            number.split(".")[1]
        ), said
    p = {each["term"]: each["p_mean"] for each in rows(result)}
    for claim, is_found in (
        ("differs by ([^.]*(?:\\.\\d[^.]*)*)", True),
        ("No effect of (.*) is shown", False),
    ):
        for names in re.findall(claim, said.partition("do not show")[0]):
            assert all(
                (p[name] < 0.05) == is_found for name in re.findall(r"\b([ab]) \(", names)
            ), said
    assert not re.search("PPCC|family|stratum", answer(result))
    assert len(answer(result).split()) <= 110


def test_one_group_is_tested_against_a_value():
    result = gw.report({"y": HIGH}, "y ~ 1", value=5.6)
    expected = stats.ttest_1samp(HIGH, 5.6).pvalue, 2 / 2**5
    assert (rows(result)[0]["p_mean"], rows(result)[0]["p_rank"]) == pytest.approx(expected)
    assert answer(result).endswith("Means and ranks do not agree on this.")


@pytest.mark.parametrize("call", [gw.report, gw.compare, partial(gw.ttest, equal_variances=True)])
def test_a_small_noisy_group_is_not_shown_to_be_within_a_margin(call):
    """The pooled SE is 0.48, and Welch's 1.4, which is more than the margin."""
    tight, wide = (stats.norm.ppf((np.arange(n) + 0.5) / n) for n in (40, 5))
    result = call(one_way(10 + tight / 2, 10.1 + 3 * wide), "y ~ g", margin=1.2)
    assert "unequal-variances" in doubts(result)


def test_a_value_of_zero_is_transformed_like_any_other():
    y = np.array([-1, 1, -0.5, 0.5, 0, 0.2])
    expected = stats.ttest_1samp(np.log(y + 10), np.log(10)).pvalue
    assert column(gw.ttest({"y": y}, "log(y + 10) ~ 1"), "p") == pytest.approx([expected])


def test_a_run_off_centre_is_no_test_of_curvature():
    data = {"a": [10, 10, 100, 100, 20, 20, 20], "b": [1, 9, 1, 9, 2, 2, 2]}
    assert "curved" not in answer(
        gw.report(data | {"y": [6, 14, 51, 59, 12.1, 11.9, 12]}, "y ~ a * b")
    )


def test_lenths_method_refuses_a_term_that_holds_several_effects():
    with refused("no residual"):
        gw.anova(layout(a=2, b=2, c=2, d=2), "y ~ a / b / c / d")


def test_a_factors_effect_says_which_way_it_runs():
    frame = layout(a=2, b=2, c=2).with_columns(a=pl.col("a").replace({"a1": "L", "a2": "H"}))
    result = gw.report(frame.with_columns(pl.col("y") + 50 * (pl.col("a") == "H")), "y ~ a * b * c")
    assert row(result, "effects", term="a")["effect"] > 45
    assert "a from L to H" in str(result)


FERTILISER = "~ source * rate | block"


def test_the_overview_does_not_overlook_an_added_control():
    data = gw.example("fertiliser").with_columns(z=pl.col("yield") * 2)
    result = gw.report(data, f"yield + z {FERTILISER}")
    assert row(result, "overview", response="z", term="control v rest")["status"] == "differs"
    assert row(result, "overview", response="z", term="source")["lowest"] != "none"


def test_type_one_does_not_count_an_added_control_twice():
    assert (
        sum(column(gw.anova(gw.example("fertiliser"), f"yield {FERTILISER}", ss_type=1), "df"))
        == 39
    )


def test_where_factors_interact_each_combination_meets_the_control():
    lift = 2 * ((pl.col("source") == "urea") & (pl.col("rate") == 180))
    data = gw.example("fertiliser").with_columns(pl.col("yield") + lift)
    assert (
        column(gw.report(data, f"yield {FERTILISER}", control="none"), "versus", "pairs")
        == ["none:0"] * 9
    )


def test_a_curve_is_not_taken_for_no_relation():
    x = np.arange(30.0)
    result = gw.report({"x": x, "y": (x - 15) ** 2 + np.sin(9 * x)}, "y ~ covariate(x)")
    assert "does not follow a straight line" in answer(result)


SPREAD = np.exp([-0.1, -0.03, 0.03, 0.1])


def test_a_ratio_is_to_the_control():
    data = one_way(10 * SPREAD, 5 * SPREAD, 10 * SPREAD)
    assert "lower with g2 (a ratio of 0.500)" in answer(gw.report(data, "log(y) ~ g", control="g1"))


def test_a_site_that_is_worse_than_background_is_named():
    data = one_way(10 * SPREAD, 10 * SPREAD, 25 * SPREAD) | {"z": np.tile(SPREAD, 3)}
    result = gw.report(data, "log(y) + log(z) ~ g", control="g1", margin=1.5, side="low")
    assert "and g3 is not: g3 is 2.50 times g1" in answer(result)
    assert column(result, "status", "overview") == ["margin not shown", "within margin"]


def test_a_table_of_two_groups_by_ranks_has_wilcoxons_p():
    """Enumeration: three values wholly above three others have p = 2 / 20."""
    data = one_way([1, 2, 3], [4, 5, 6])
    compared = gw.compare(data, "y ~ g", method="rank")
    assert column(compared, "p", "pairs") + column(compared, "p", "tests") == pytest.approx(
        [0.1, 0.1]
    )
    assert column(gw.tabulate(data, "y ~ g", method="rank"), "letters", "groups") == ["a", "a"]


@pytest.mark.parametrize(
    "formula", ["y ~ v * source * rate + Error(block / v)", "y ~ v + source * rate | block"]
)
def test_another_factor_is_averaged_over_the_treatments_and_the_control(formula):
    one = gw.example("fertiliser")
    data = pl.concat([one.with_columns(v=pl.lit(name)) for name in "PQ"])
    data = data.with_columns(y=pl.col("yield") + np.random.default_rng(0).normal(size=80))
    found = {each["level"]: each["mean"] for each in rows(gw.compare(data, formula, factor="v"))}
    assert found == pytest.approx(dict(data.group_by("v").agg(pl.mean("y")).rows()))
