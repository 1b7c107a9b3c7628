"""Tables as people keep them. Oracle: how each was built, in the formulas of docs/designs.md."""

import json

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise.analyses.suggest.interview import interview
from groupwise.analyses.suggest.roles import Role
from groupwise.analyses.suggest.survey import Survey
from tests.analyses.suggest.planned import book, rank_of_truth
from tests.analyses.suggest.test_suggest import FEEDS, SORTS, calls, crossed, numbered
from tests.support import notes, rows

TRIAL = crossed(block=[1, 2, 3, 4], variety=SORTS, feed=FEEDS)
SPLIT = numbered(TRIAL, "main_plot", "block", "variety")
DATES = [f"2021-0{month}-05" for month in range(1, 7)]


def drawn(*choices, size=48):
    return pl.Series(np.random.default_rng(1).choice(choices, size))


def retyped(frame, name, row, text):
    cells = frame[name].cast(str).to_list()
    cells[row] = text
    return frame.with_columns(pl.Series(name, cells))


def test_a_spoilt_field_book_gives_its_design():
    """Oracle: the formula of `plan`. Run planned.py for more seeds."""
    ranks = [rank_of_truth(book(seed)) for seed in range(40)]
    assert ranks.count(None) <= 0.05 * len(ranks)
    assert ranks.count(0) >= 0.7 * len(ranks)


@pytest.mark.parametrize(
    "odd",
    [
        drawn("JM", "KT", "PW"),
        drawn(*(f"{hour}:{minute}" for hour in range(8, 14) for minute in range(10, 30))),
        drawn(0, 1, 2, 3, 4, 5, 6),
        TRIAL["variety"].replace({"Ada": "early", "Bea": "late", "Cora": "late"}),
        numbered(TRIAL, "k", "variety", "feed")["k"],
    ],
)
def test_one_odd_column_changes_nothing_else(odd):
    found = calls(SPLIT.with_columns(odd=odd), response="y")[0]
    assert found == ("y ~ variety * feed + Error(block / main_plot)", {})


@pytest.mark.parametrize(
    ("name", "text"), [("block", "l"), ("block", "11"), ("variety", "Adda"), ("main_plot", "2")]
)
def test_one_mistyped_cell_is_named_and_changes_nothing_else(name, text):
    result = gw.suggest(retyped(SPLIT, name, 1 if name != "main_plot" else 9, text))
    assert result.tables["columns"]["role"].to_list() == [
        "block",
        "factor",
        "factor",
        "response",
        "unit",
    ]
    assert ("row 10" if name == "main_plot" else "row 2") in notes(result)["odd-cell"]


def test_a_word_among_the_values_gets_a_command_that_reads_it_as_missing(tmp_path):
    retyped(TRIAL, "y", 3, "12..3").write_csv(tmp_path / "trial.csv")
    result = gw.suggest(tmp_path / "trial.csv")
    assert '"y ~ variety * feed | block" --missing=12..3' in str(result)
    assert "line 5" in notes(result)["odd-cell"]
    assert rows(result, "formulas") == []


def test_a_spoilt_response_gives_way_to_a_sound_one():
    frame = retyped(TRIAL.with_columns(height=pl.col("y") * 2), "y", 3, "not found")
    assert calls(frame)[0][0] == "height ~ variety * feed | block"


def test_a_column_that_might_matter_is_named():
    assert "soil" in notes(gw.suggest(TRIAL.with_columns(soil=drawn("a", "b"))))["column-left-out"]


def test_a_close_rival_puts_its_question_to_the_first_formula():
    frame = crossed(p=[1, 2, 3, 4], q=[1, 2, 3])
    first, *others = rows(gw.suggest(frame), "formulas")
    assert (first["formula"], first["answer"].split("; ")[0]) == ("y ~ q | p", "No")
    rival = next(row for row in others if row["formula"] == "y ~ p | q")
    assert rival["question"] in first["question"]


def test_the_values_of_the_response_do_not_choose_the_design():
    strong = TRIAL.with_columns(y=pl.col("y") + 9 * pl.col("block") * pl.col("feed").rank("dense"))
    assert calls(strong) == calls(TRIAL)


def water():
    frame = crossed("result", site=["Up", "Mid", "Down"], date=DATES, what=["Pb", "Zn"])
    return frame.with_columns(pl.col("what").replace({"Pb": "ug/L", "Zn": "mg/L"}).alias("in"))


def with_limits():
    frame = crossed("result", site=["Up", "Mid", "Down"], date=DATES)
    low = pl.col("result") < 47
    return frame.with_columns(
        remark=pl.when(low).then(pl.lit("Not Detected")),
        limit=pl.lit(47),
        result=pl.when(~low).then("result"),
    )


def with_control():
    frame = crossed(block=[1, 2, 3], source=["none", "urea", "lime"], rate=[0, 40, 80, 160])
    return frame.filter((pl.col("source") == "none") == (pl.col("rate") == 0))


FORMS = {
    "analytes by their units": (water(), "result ~ site | date", {"by": ["what"]}),
    "non-detects": (
        with_limits(),
        "censored(result, remark, limit) ~ site | date",
        {"method": "rank"},
    ),
    "a control": (with_control(), "y ~ source * rate | block", {}),
    "dead and alive": (
        {
            "spray": np.repeat(SORTS, 3),
            "alive": [9, 7, 8, 3, 5, 2, 1, 4, 6],
            "dead": [2, 5, 1, 9, 6, 12, 15, 10, 7],
        },
        "cbind(dead, alive) ~ spray",
        {},
    ),
    "a baseline": (
        crossed(block=[1, 2, 3, 4], variety=SORTS).with_columns(initial=pl.col("y").reverse()),
        "y ~ variety + covariate(initial) | block",
        {},
    ),
    "lambs in pens": (
        numbered(
            crossed(pen=[1, 2, 3], diet=SORTS, k=[1, 2], week=[0, 2, 4]), "lamb", "pen", "diet", "k"
        ).drop("k"),
        "y ~ diet * week + Error(diet:pen / lamb)",
        {"repeated": ["week"]},
    ),
    "a screening design": (
        gw.example("reactor"),
        "conversion ~ (heat + time + catalyst + stirring + feed)^2",
        {},
    ),
}


@pytest.mark.parametrize(("data", "formula", "options"), FORMS.values(), ids=FORMS)
def test_each_form_is_offered(data, formula, options):
    assert calls(data)[0] == (formula, options)
    assert len(gw.anova(data, formula, **options).table)


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("field", "yield ~ line + field(row, col) | rep"),
        ("aphids", "count(aphids) ~ spray | block"),
        ("seedlings", "height ~ cabinet * covariate(day) + (day | plant)"),
    ],
)
def test_further_models_are_offered_with_a_question(name, formula):
    found = {row["formula"]: row for row in rows(gw.suggest(gw.example(name)), "formulas")}
    assert found[formula]["question"]


@pytest.mark.parametrize(
    ("name", "analysis"),
    [("series", "multisite"), ("herbicides", "curve"), ("pulse", "ttest"), ("bore-gauge", "gauge")],
)
def test_a_better_call_runs_and_is_printed(name, analysis):
    data = gw.example(name)
    result = gw.suggest(data)
    call = json.loads(rows(result, "formulas")[0]["call"])
    assert call["analysis"] == analysis
    assert len(getattr(gw, analysis)(data, call["formula"], **call["options"]).table)
    assert f"groupwise.{analysis}(data, {call['formula']!r}" in str(result)


def test_misfit_is_chi_square_over_its_df():
    """Oracle: by hand, for the counts 3 1 / 1 3: each expected count is 2, so 4 (1 / 2) = 2."""
    survey = Survey.of({"a": list("xxxxyyyy"), "b": list("pppqpqqq")})
    assert survey.misfit(["a"], ["b"]) == pytest.approx(2)


def test_two_columns_that_number_samples_leave_the_plot_as_the_error():
    frame = crossed(block=[1, 2, 3], variety=SORTS, plant=[1, 2, 3], leaf=[1, 2])
    assert calls(frame)[0][0] == "y ~ variety + Error(block / variety)"


def test_a_plot_that_is_read_again_stays_in_every_formula_of_a_series():
    frame = crossed(year=[2021, 2022, 2023], variety=SORTS, k=[1, 2, 3], day=[10, 20, 30])
    frame = numbered(frame, "plot", "year", "variety", "k").drop("k")
    roles = {"year": Role.TRIAL, "variety": Role.FACTOR, "day": Role.BLOCK, "plot": Role.UNIT}
    _, proposal = interview(Survey.of(frame), roles | {"y": Role.RESPONSE}, "report", bool)
    assert proposal.formula == "y ~ variety + Error(year / (plot + variety)) | day"
    assert "plot" in calls(frame)[0][0]


def test_pens_that_are_stocked_anew_are_not_followed_over_years():
    """Oracle: the example's own formula, in which pens are blocks within years."""
    first = ("after ~ ration * year + covariate(before) + Error(year:pen)", {})
    assert calls(gw.example("pigs"))[0] == first


@pytest.mark.parametrize("vessel", ["dish", "beaker"])
def test_a_vessel_holds_one_treatment(vessel):
    found = calls(crossed(variety=SORTS, **{vessel: list("ABCD")}))
    assert [formula for formula, _ in found[:2]] == ["y ~ variety", f"y ~ variety | {vessel}"]


def test_laboratories_share_their_samples():
    frame = crossed(copies=2, lab=list("PQRST"), sample=["wheat", "rye", "oats"])
    assert calls(frame)[0][0] == "y ~ lab + Error(sample / lab)"


def test_yes_and_no_is_a_likelier_response_than_a_numbering():
    frame = numbered(crossed(feed=FEEDS, k=[1, 2, 3], fly=range(1, 5)), "vial", "feed", "k")
    frame = frame.select("vial", "feed", "fly", survived=drawn("Y", "N"))
    assert calls(frame)[0][0] == "proportion(survived) ~ feed + Error(vial)"


def test_the_standard_order_of_runs_is_no_measurement():
    frame = crossed(copies=3, heat=[150, 180], speed=[2, 4]).with_row_index("StdOrder", 1)
    assert [formula for formula, _ in calls(frame)] == ["y ~ heat * speed"]
