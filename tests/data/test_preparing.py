"""`prepare`. Oracle: the same rows prepared by hand with Polars, or plain arithmetic."""

import math

import numpy as np
import openpyxl
import polars as pl
import pytest

import groupwise as gw
from tests.data.test_engines import held, spark  # noqa: F401
from tests.support import assert_same_tables, column, layout, note, notes, refused

PIGS = gw.example("pigs")


@pytest.fixture(params=[False, True], ids=["lazy", "collected"])
def engine(request, held):  # noqa: F811
    return (lambda frame: frame) if request.param else held


def values(data, name):
    return column(gw.describe(data, f"{name} ~ id"), "mean")


def written(tmp_path, text, name="data.csv"):
    (tmp_path / name).write_text(text, "utf-8")
    return tmp_path / name


@pytest.mark.parametrize("seed", range(2))
def test_preparing_equals_doing_it_by_hand_in_every_engine(engine, seed):
    rng = np.random.default_rng(seed)
    whole = layout(seed, 3, a=4, block=3).with_row_index("id", 1)
    whole = whole.with_columns(x=rng.uniform(1, 9, 36).round(1), year=2021 + pl.col("id") % 3)
    whole = whole.with_columns(pl.when(pl.col("id") != 20).then("y"))
    key = pl.DataFrame({"block": ["block3", "block1", "block2"], "area": [2.0, 4.0, 5.0]})
    omit, year = sorted(rng.choice(np.arange(1, 19), 3, replace=False)), rng.integers(2021, 2024)
    data = gw.prepare(
        engine(whole),
        join=key,
        recode={"a": {"a1": "z", "a2": "z"}},
        derive={"u": "(y + 9) / area", "v": "log(x) + sqrt(abs(u)) - 2^-x"},
        where=[f"year != {year}", "x >= 1.5", "a = z, a3, a4", "u < 99"],
        omit=omit,
    )
    u = (pl.col("y") + 9) / pl.col("area")
    by_hand = (
        whole.join(key, "block")
        .with_columns(pl.col("a").replace({"a1": "z", "a2": "z"}), u=u)
        .with_columns(v=pl.col("x").log() + pl.col("u").abs().sqrt() - 2 ** -pl.col("x"))
        .filter(pl.col("year") != year, pl.col("x") >= 1.5, pl.col("u") < 99)
        .filter(~pl.col("id").is_in(omit))
    )
    for analysis in (gw.anova, gw.describe):
        assert_same_tables(analysis(data, "v ~ a | block"), analysis(by_hand, "v ~ a | block"))


def test_rows_stay_in_their_engine_and_keep_their_numbers(engine):
    frame = pl.DataFrame({"g": list("abcabcabc"), "y": [1, 2, 3, 4, 6, 5, 9, None, 7]})
    data = gw.prepare(engine(frame), where="g != a", levels={"g": "file"})
    assert "rows-fetched" not in notes(gw.anova(data, "y ~ g"))
    assert "row 8" in notes(gw.describe(data, "y ~ g"))["missing"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("x - 1 - 1", 1),
        ("12 / x / 2", 2),
        ("1e-1 * x + .5", 0.8),
        ("log2(x + 5) * log10(100) + exp(0)", 7),
        ("log(x)", math.log(3)),
        ("`x` * -(2)", -6),
    ],
)
def test_arithmetic(text, expected):
    data = gw.prepare({"id": [1, 2], "x": [3, 4]}, derive={"z": text})
    assert values(data, "z")[0] == pytest.approx(expected)


@pytest.mark.parametrize("text", ["__import__('os')", "x.real", "x; x", "x ** 2", "x +", "1,5 * x"])
def test_an_expression_is_never_python(text):
    with pytest.raises(gw.GroupwiseError):
        gw.prepare({"x": [3, 4]}, derive={"z": text})


def test_equal_differences_tie():
    data = {"id": [1, 2, 3], "a": [58.3, 57.3, 1000036.9], "b": [21.5, 20.4, 1000000.1]}
    assert values(gw.prepare(data, derive={"z": "a - b"}), "z") == [36.8, 36.9, 36.8]


def test_what_is_not_defined_is_refused_unless_its_row_goes():
    data = {"id": [1, 2, 3, 4], "a": ["1", "2", "3", "dead"], "b": [2, 0, 1, 1]}
    with refused("row 2", "divides by 0"):
        gw.prepare(data, derive={"z": "a / b"}, omit=4)
    assert values(gw.prepare(data, derive={"z": "a / b"}, omit=4, where="b > 0"), "z") == [0.5, 3]


@pytest.mark.parametrize("decimal", [".", ","])
def test_a_non_detect_can_only_be_scaled(tmp_path, decimal):
    text = "g;y\na;<0.5\na;1.234\na;2.5\nb;3.5\nb;<0.5\nb;4.5\n".replace(".", decimal)
    path = written(tmp_path, text)
    scaled = gw.describe(gw.prepare(path, derive={"z": "2 * y / 10^-3"}), "z ~ g")
    assert (column(scaled, "n_below"), column(scaled, "median")) == ([1, 1], [2468, 7000])
    for other in ("y + 1", "-y", "1 / y", "log(y)", "y * y"):
        with refused("non-detect", "lines 2 and 6"):
            gw.prepare(path, derive={"z": other})
    assert column(gw.describe(gw.prepare(path, where="y < 3"), "y ~ g"), "n") == [3, 1]
    with refused("may or may not"):
        gw.prepare(path, where="y < 0.2")


def test_a_flag_beside_an_operand_is_a_doubt():
    data = layout(0, 4, g=2).with_columns(y_flag=pl.Series(["<", *[""] * 7]), x=1)
    for text in ("y - x", "y * 1000"):
        result = gw.anova(gw.prepare(data, derive={"z": text}), "z ~ g")
        assert note(result, "remark-ignored").severity == "doubt"


def test_a_code_for_missing_spares_a_derived_zero(tmp_path):
    path = written(tmp_path, "id,a,b\n1,5,5\n2,0,1\n3,7,4\n")
    assert values(gw.prepare(gw.read(path, missing=0), derive={"z": "a - b"}), "z") == [0, 3]


@pytest.mark.parametrize(
    ("cells", "condition", "kept"),
    [
        (["1,5", "2", "1", "5"], "x = 1,5", [1]),
        (["a, b", "a", "b", "c"], 'x = "a, b", c', [1, 4]),
        (["01", "2", "3.0", "4"], "x == 1, 3", [1, 3]),
        ([True, False, True, False], "x = true", [1, 3]),
        ([None, "dead", None, "lodged"], "x != dead", [1, 3, 4]),
        ([None, "2023-05-31", "2023-06-30", "2023-07-01"], "x <= 2023-06", [2, 3]),
        (["31.05.2023", "30.06.2023", "01.07.2023", "01.01.2024"], "x > 2023-06-30", [3, 4]),
        (["10 nM", "1 uM", "100 nM", "0"], "x >= 0.1 uM", [2, 3]),
    ],
)
def test_conditions(cells, condition, kept):
    data = gw.prepare({"x": cells, "y": [1, 2, 3, 4], "g": [1] * 4}, where=condition)
    assert data.open().fetch([1])[0].to_list() == kept


def test_blanks_that_a_condition_leaves_out_are_a_caution():
    data = {"g": list("aabbb"), "y": [1, 2, 3, 5, 9], "year": [1, 1, 1, 1, None]}
    result = gw.describe(gw.prepare(data, where="year = 1"), "y ~ g")
    assert (note(result, "rows-chosen").severity, column(result, "n")) == ("caution", [2, 2])


MERGED = "site,g,y\nN,a,1\n,,2\n,b,3\n,,5\nS,a,10\n,,20\n,b,30\n,,50\n"


@pytest.mark.parametrize(
    ("steps", "means"),
    [
        ({"omit": [4]}, [8.25, 85 / 3]),
        ({"where": "site = S"}, [15, 40]),
        ({"where": "y > 1"}, [32 / 3, 22]),
        ({"recode": {"g": {"a": "c"}}, "omit": "2,8"}, [58 / 3, 32 / 3]),
    ],
)
def test_merged_labels_are_filled_down_first(tmp_path, steps, means):
    data = gw.prepare(written(tmp_path, MERGED), **steps)
    assert column(gw.describe(data, "y ~ g"), "mean") == pytest.approx(means)


def test_a_join_matches_by_every_shared_column_and_names_what_it_misses(tmp_path):
    book = openpyxl.Workbook()
    for row in [("plot", "y"), (1, 1), (2, 2), (3, 4), (4, 8), (5, 16)]:
        book.active.append(row)
    book.create_sheet("Layout")
    for row in [("Plot", "g"), ("04", "b"), ("01", "a"), ("02", "b"), ("03", "a")]:
        book["Layout"].append(row)
    book.save(path := tmp_path / "book.xlsx")
    result = gw.describe(gw.prepare(path, join=f"{path}[Layout]"), "y ~ g")
    assert column(result, "mean") == [2.5, 5]
    assert "row 6" in notes(result)["unmatched"]
    with refused("repeats '1'", "rows 1 and 3"):
        gw.prepare(PIGS, join={"pen": [1, 2, 1], "side": list("abc")})
    with refused("same name"):
        gw.prepare(PIGS, join={"side": list("abc")})


def test_a_wide_table_can_be_prepared(tmp_path):
    path = written(tmp_path, "block,A,B,C\n1,1,2,3\n2,4,6,9\n3,7,9,8\n")
    data = gw.prepare(path, omit=3, levels={"g": ["C"]}, labels={"g": "Group", "y": "Mass"})
    result = gw.describe(data, "y ~ g | block", wide="g")
    assert column(result, "mean") == [4, 5.5, 5.5]
    assert [line[0] for line in str(result).splitlines() if line[:2] in ("A ", "C ")] == ["C", "A"]


def test_the_methods_say_which_rows_were_used():
    data = gw.prepare(PIGS, where={"year": 2023}, omit=[20])
    text = dict(gw.report(data, "after ~ ration | pen").tables["text"].rows())
    assert "14 of the 30 rows: those with year = 2023, less line 20" in text["Methods"]


def test_two_calls_do_what_they_would_in_turn():
    first = gw.prepare(PIGS, where="ration != std")
    for second in ({"recode": {"ration": {"lupin": "std"}}}, {"where": "year = 2023"}):
        counts = column(gw.describe(gw.prepare(first, **second), "after ~ ration"), "n")
        assert counts == ([10, 10] if "recode" in second else [5, 5])


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        ({"omit": [1]}, "lines 2 to 31"),
        ({"omit": [2.5]}, "[6, 17]"),
        ({"where": "year 2023"}, "needs a column, a sign and a value"),
        ({"where": "yaer = 2023"}, "Did you mean 'year'"),
        ({"where": ["year = 2022", "year = 2023"]}, "No row is left"),
        ({"where": "ration < lupin"}, "list the values"),
        ({"recode": {"ration": {"lupine": "L"}}}, "Did you mean 'lupin'"),
        ({"levels": {"ration": ["std", "std"]}}, "repeats"),
        ({"labels": {"raton": "Feed"}}, "Did you mean 'ration'"),
    ],
)
def test_a_mistake_is_named(steps, words):
    with refused(words):
        gw.anova(gw.prepare(PIGS, **steps), "after ~ ration")


def test_a_second_preparation_comes_after_the_first_however_a_column_is_spelt():
    data = {"id": list("abc"), "y": [1.0, 2.0, 3.0]}
    twice = gw.prepare(gw.prepare(data, where="Y > 1.5"), derive={"y": "y * 10"})
    assert values(twice, "y") == [20, 30]


def test_a_later_recode_of_another_column_is_saved_with_the_earlier_steps(tmp_path):
    first = gw.prepare(written(tmp_path, "id,y\na,1\nb,2\nc,3\n"), where="y > 1")
    gw.describe(gw.prepare(first, recode={"id": {"b": "B"}}), "y ~ id").save(tmp_path / "a.toml")
    assert gw.run(tmp_path / "a.toml").table.select("id", "mean").rows() == [("B", 2), ("c", 3)]


def test_a_condition_on_a_derived_column_guards_the_next_one():
    data = {"id": list("abc"), "y": [1.0, 11.0, 101.0]}
    steps = {"derive": {"gain": "y - 1", "size": "log10(gain)"}, "where": "gain > 0"}
    assert values(gw.prepare(data, **steps), "size") == [1, 2]


def test_dates_with_the_year_first_may_have_slashes():
    data = {"id": list("abc"), "day": ["2024/03/14", "2024/04/17", "2024/04/18"], "y": [1, 2, 3]}
    assert values(gw.prepare(data, where="day < 2024-04-18"), "y") == [1, 2]


def test_a_misspelt_level_of_a_wide_table_is_refused():
    data = gw.prepare({"none": [1, 2], "low": [2, 4]}, levels={"dose": ["none", "lwo"]})
    with refused("'lwo' is not a value of 'dose'", "'low'"):
        gw.describe(data, "y ~ dose", wide="dose")


def test_any_unknown_step_of_a_saved_analysis_is_refused_by_name(tmp_path):
    with refused("'cls' is not a step"):
        gw.run(written(tmp_path, "groupwise = 1\n[prepare]\ncls = 1\n", "a.toml"))


def test_the_order_of_a_wide_file_holds_for_replicate_columns():
    wide = {"none r1": [1, 2], "none r2": [2, 1], "low r1": [3, 4], "low r2": [5, 3]}
    data = gw.prepare(wide, levels={"dose": "file"})
    shown = str(gw.describe(data, "y ~ dose", wide="dose"))
    assert shown.index("\nnone") < shown.index("\nlow")
