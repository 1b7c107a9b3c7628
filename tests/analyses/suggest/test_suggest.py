"""Tables of known design. Oracle: how each was built, in the formulas of docs/designs.md."""

import json
import shlex
import sys
from itertools import product

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import groupwise as gw
from groupwise import cli
from groupwise.examples import EXAMPLES, example_path
from tests.support import notes, refused, rows

SORTS, FEEDS = ["Ada", "Bea", "Cora"], ["none", "some", "much", "most"]


def crossed(response="y", copies=1, **levels):
    cells = [cell for cell in product(*levels.values()) for _ in range(copies)]
    frame = pl.DataFrame(cells, schema=list(levels), orient="row")
    values = np.random.default_rng(0).normal(50, 5, len(cells)).round(2)
    return frame.with_columns(pl.Series(response, values))


def numbered(frame, name, *columns, prefix=""):
    """Adds a label for each combination of these columns."""
    number = pl.struct(columns).rank("dense")
    return frame.with_columns((prefix + number.cast(str) if prefix else number).alias(name))


def drawn(frame, name, factor, within):
    """Adds plots numbered within each block, to which the factor's levels were drawn."""
    rng, levels = np.random.default_rng(3), sorted(set(frame[factor]))
    orders = {block: list(rng.permutation(levels)) for block in sorted(set(frame[within]))}
    plots = [orders[block].index(level) + 1 for block, level in frame[within, factor].rows()]
    return frame.with_columns(pl.Series(name, plots))


def latin(names, side=5):
    cells = [(r + 1, c + 1, "ABCDE"[(r + 2 * c) % side]) for r in range(side) for c in range(side)]
    return pl.DataFrame(cells, schema=names, orient="row").with_columns(crossed(a=range(25))["y"])


def calls(data, **options):
    found = rows(gw.suggest(data, **options), "formulas")
    return [(row["formula"], json.loads(row["options"])) for row in found]


def kinds(data):
    return {row["column"]: row["kind"] for row in rows(gw.suggest(data), "columns")}


BLOCKS = crossed(p=[1, 2, 3, 4, 5], q=SORTS)
SPLIT = crossed(p=[1, 2, 3, 4, 5], q=SORTS, r=FEEDS)
ANIMALS = numbered(crossed(q=SORTS, k=[1, 2, 3, 4], r=[0, 7, 21]), "p", "q", "k", prefix="z")
NAMELESS = {
    "one-way": (crossed(q=SORTS, copies=4), "y ~ q"),
    "one-way by numbers": (crossed(q=[0, 25, 50, 100], copies=3), "y ~ q"),
    "blocks": (BLOCKS, "y ~ q | p"),
    "blocks with a lost plot": (BLOCKS[1:], "y ~ q | p"),
    "blocks with plot numbers": (BLOCKS.with_row_index("k", 1), "y ~ q | p"),
    "factorial": (crossed(q=SORTS, r=FEEDS, copies=2), "y ~ q * r"),
    "factorial in blocks": (SPLIT, "y ~ q * r | p"),
    "factorial with codes": (numbered(SPLIT, "k", "q", "r", prefix="T"), "y ~ q * r | p"),
    "Latin square": (latin(["p", "r", "q"]), "y ~ q | p + r"),
    "split plot": (numbered(SPLIT, "k", "p", "q"), "y ~ q * r + Error(p / k)"),
    "split plot numbered in blocks": (drawn(SPLIT, "k", "q", "p"), "y ~ q * r + Error(p / k)"),
    "subsamples": (
        numbered(crossed(q=SORTS, k=[1, 2, 3], copies=3), "p", "q", "k").drop("k"),
        "y ~ q + Error(p)",
    ),
    "repeated measures": (ANIMALS.drop("k"), "y ~ q * r + Error(p)"),
}


@pytest.mark.parametrize("design", NAMELESS)
@pytest.mark.parametrize("shuffled", [False, True])
def test_structure_alone_shows_the_design(design, shuffled):
    frame, formula = NAMELESS[design]
    frame = frame.sample(fraction=1, shuffle=shuffled, seed=1)
    found = calls(frame.rename({"y": "u"}))[0][0]
    assert found.replace("p + r", "r + p") == formula.replace("y ~", "u ~").replace(
        "p + r", "r + p"
    )


@pytest.mark.parametrize(
    ("block", "factor"),
    [("Wiederholung", "Sorte"), ("Répétition", "Variété"), ("BLOQUE", "Trat"), ("区组", "品种")],
)
def test_names_settle_what_structure_cannot(block, factor):
    frame = crossed(**{factor: [1, 2, 3], block: [1, 2, 3, 4]})
    assert calls(frame)[0][0] == f"y ~ {factor} | {block}"


def test_structure_overrules_a_name():
    """These 'blocks' each got one treatment, so they are its units."""
    frame = numbered(crossed(diet=SORTS, k=[1, 2, 3], copies=4), "block", "diet", "k").drop("k")
    assert calls(frame)[0][0] == "y ~ diet + Error(block)"


def test_each_kind_of_column():
    frame = numbered(
        crossed("Yield (kg/plot)", block=[1, 2, 3], a=SORTS, b=FEEDS), "mp", "block", "a"
    )
    frame = frame.with_row_index("no", 101).with_columns(
        seen=pl.Series(["lodged", None, None, "bird damage"] + [None] * 32)
    )
    assert kinds(frame) == {
        "no": "identifier",
        "block": "block",
        "a": "factor",
        "b": "factor",
        "Yield (kg/plot)": "response",
        "mp": "unit",
        "seen": "remark",
    }
    seen = rows(gw.suggest(frame), "columns")[-1]
    assert (seen["levels"], seen["missing"]) == (2, 34)


def test_a_main_plot_column_gives_the_error_of_the_book():
    """Oracle: Snedecor's alfalfa, whose varieties have F = 0.65 on 10 df."""
    frame = drawn(gw.example("alfalfa").rename({"date": "mowing"}), "mainplot", "variety", "block")
    ((formula, options),) = calls(frame)
    (test,) = (r for r in rows(gw.anova(frame, formula, **options)) if r["term"] == "variety")
    assert (round(test["statistic"], 2), test["error_df"]) == (0.65, 10)


def test_what_the_data_cannot_tell_is_asked():
    found = rows(gw.suggest(gw.example("cowpea")), "formulas")
    assert [row["formula"].removeprefix("yield ~ variety * spacing ") for row in found] == [
        "| block",
        "+ Error(block / variety)",
        "+ Error(block / spacing)",
        "+ Error(block / (variety + spacing))",
    ]
    assert all(row["question"].endswith("?") for row in found)
    assert found[1]["answer"].startswith("variety on whole plots")
    assert rows(gw.suggest(gw.example("wheat")), "formulas")[0]["question"] is None


def test_rows_of_one_plot_are_subsamples_unless_the_user_says_otherwise():
    frame = crossed(block=[1, 2, 3], variety=SORTS, plant=[1, 2, 3, 4])
    assert [formula for formula, _ in calls(frame)] == [
        "y ~ variety + Error(block / variety)",
        "y ~ variety | block",
    ]


def test_subjects_numbered_anew_in_each_group():
    frame = crossed(diet=SORTS, subject=[1, 2, 3, 4], week=[0, 2, 4])
    assert calls(frame)[0][0] == "y ~ diet * week + Error(diet:subject)"


def test_a_field_map_puts_the_split_plot_first():
    frame = crossed(block=[1, 2, 3], sort=SORTS, feed=FEEDS)
    rng = np.random.default_rng(0)
    frame = frame.with_columns(
        row=np.repeat(np.arange(9), 4), col=np.concatenate([rng.permutation(4) for _ in range(9)])
    )
    assert calls(frame)[0][0] == "y ~ sort * feed + Error(block / sort)"


def wide(frame, heads, *keys, prefix=""):
    frame = frame.with_columns((prefix + pl.col(heads).cast(str)).alias(heads))
    return frame.pivot(heads, index=keys, values="y")


@pytest.mark.parametrize(
    ("frame", "formula", "heads"),
    [
        (wide(BLOCKS, "q", "p").drop("p"), "value ~ group", "group"),
        (wide(BLOCKS, "q", "p"), "value ~ group | p", "group"),
        (wide(BLOCKS, "p", "q", prefix="Rep "), "value ~ q | rep", "rep"),
        (wide(SPLIT, "p", "q", "r", prefix="Block"), "value ~ q * r | block", "block"),
        (wide(ANIMALS, "r", "q", "p", prefix="day"), "value ~ q * day + Error(p)", "day"),
    ],
)
def test_wide_tables(frame, formula, heads):
    found, options = calls(frame)[0]
    assert (found, options["wide"]) == (formula, heads)


def test_traits_side_by_side_are_no_wide_table():
    frame = BLOCKS.with_columns(height=pl.col("y").reverse() * 2)
    assert calls(frame)[0] == ("y ~ q | p", {})
    assert calls(frame, response="HEIGHT")[0] == ("height ~ q | p", {})
    assert ("y + height ~ q | p", {}) in calls(frame)


def test_columns_that_go_with_the_response():
    table = {"sort": SORTS, "mean": [4.1, 5.2, 6.9], "sd": [1.0, 1.2, 0.9], "n": [5, 5, 6]}
    assert calls(table)[0][0] == "mean_sd(mean, sd, n) ~ sort"
    frame = crossed(q=SORTS, copies=4).with_columns(flag=pl.Series(["<", None, None, None] * 3))
    assert calls(frame)[0][0] == "censored(y, flag) ~ q"


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_gets_an_analysis_of_its_own_response(name):
    """By its values, since one example holds its non-detects in two ways."""
    data, (own, right) = gw.example(name), EXAMPLES[name].formula.split("~")
    found = calls(data)[0][0].split("~")[0]
    assert rows(gw.describe(data, f"{found}~{right}")) == rows(gw.describe(data, f"{own}~{right}"))


@pytest.mark.parametrize(
    "table",
    [{"a": ["x", "y", "x"]}, {"y": [1.5, 2.5, 4.0]}, {"a": ["x"], "y": [1.0]}, {"y": [None, None]}],
)
def test_with_nothing_to_compare_it_says_so(table):
    result = gw.suggest(table)
    assert rows(result, "formulas") == []
    assert "no-suggestion" in [note.code for note in result.notes]


def test_a_response_that_is_no_column():
    with refused("'yeild' is not a column", "Did you mean 'yield'"):
        gw.suggest(gw.example("wheat"), response="yeild")


NAMES = ["block", "rep", "plot", "day", "site", "variety", "subject", "row", "col", "n", "a b", "x"]


@settings(max_examples=40)
@given(
    names=st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True),
    seed=st.integers(0, 10_000),
)
def test_every_formula_runs_on_any_table(names, seed):
    rng = np.random.default_rng(seed)
    levels = {name: range(1, rng.integers(3, 5)) for name in names}
    frame = crossed(copies=rng.integers(1, 3), **levels)
    if len(names) > 1 and rng.random() < 0.4:
        frame = numbered(frame, names[0], *names[:2])
    frame = frame.filter(rng.random(len(frame)) >= rng.choice([0, 0, 0.2]))
    if len(frame):
        for formula, options in calls(frame):
            assert len(gw.anova(frame, formula, **options).table)


def test_report_with_no_formula_prints_commands_that_run(capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["groupwise", "report", str(example_path("wheat"))])
    with pytest.raises(SystemExit) as stop:
        cli.main()
    printed = capsys.readouterr()
    assert stop.value.code == 2
    assert "FORMULA" in printed.err
    (command,) = (line for line in printed.out.splitlines() if line.startswith("groupwise "))
    cli.run(shlex.split(command)[1:])
    assert "yield ~ strain | block" in capsys.readouterr().out


def test_one_tank_for_each_diet_is_a_doubt():
    frame = numbered(crossed(diet=SORTS, copies=6), "tank", "diet")
    (note,) = gw.suggest(frame).notes
    assert (note.code, note.severity, note.terms) == ("one-unit-each", "doubt", ("diet",))


def test_the_larger_of_two_units_is_the_error():
    frame = crossed(diet=SORTS, tank=[1, 2], fish=[1, 2, 3, 4])
    assert calls(frame)[0][0] == "y ~ diet + Error(diet:tank)"
    assert calls(numbered(frame, "tank", "diet", "tank"))[0][0] == "y ~ diet + Error(tank)"


@pytest.mark.parametrize("name", ["Pods per plant", "Days to flowering", "No of tillers"])
def test_a_trait_may_have_a_word_of_the_design_in_its_name(name):
    values = np.random.default_rng(0).poisson(6, len(SPLIT))
    assert kinds(SPLIT.with_columns(pl.Series(name, values)))[name] == "response"


TANKS = numbered(crossed(diet=SORTS, k=[1, 2, 3], rep=[1, 2, 3]), "tank", "diet", "k").drop("k")
SAMPLES = numbered(crossed(diet=SORTS, k=range(8)), "sample", "diet", "k").drop("k")
TWICE = pl.concat([SAMPLES, SAMPLES[[1, 17]].with_columns(pl.col("y") + 0.3)])
UNEVEN = numbered(crossed(diet=SORTS, k=range(4), copies=4), "q", "diet", "k").drop("k")
SAMPLED = {
    "reps of each tank": (TANKS, "y ~ diet + Error(tank)"),
    "reps of each site": (TANKS.rename({"tank": "site"}), "y ~ diet + Error(site)"),
    "tanks read in batches": (TANKS.rename({"rep": "batch"}), "y ~ diet + Error(tank) | batch"),
    "reps of samples numbered anew": (
        crossed(diet=SORTS, sample=[1, 2, 3, 4], rep=[1, 2]),
        "y ~ diet + Error(diet:sample)",
    ),
    "technical replicates": (
        crossed(diet=SORTS, tech_rep=[1, 2, 3, 4], bio_rep=[1, 2, 3]),
        "y ~ diet + Error(bio_rep / diet)",
    ),
    "a few samples read twice": (TWICE, "y ~ diet + Error(sample)"),
    "the same, by name": (
        TWICE.with_columns("S" + pl.col("sample").cast(str)),
        "y ~ diet + Error(sample)",
    ),
    "units of uneven size": (UNEVEN.sample(37, seed=1), "y ~ diet + Error(q)"),
    "plots kept for years": (
        numbered(crossed(diet=SORTS, block=[1, 2, 3], year=[2021, 2022]), "plot", "diet", "block"),
        "y ~ diet * year + Error(block / plot)",
    ),
}


@pytest.mark.parametrize(("data", "formula"), SAMPLED.values(), ids=SAMPLED)
def test_readings_of_one_unit_do_not_pass_as_replicates(data, formula):
    assert calls(data)[0][0] == formula


@pytest.mark.parametrize("name", ["reps of each tank", "technical replicates"])
def test_what_a_rep_counts_is_asked(name):
    assert all(row["question"] for row in rows(gw.suggest(SAMPLED[name][0]), "formulas"))


@pytest.mark.parametrize("unit", ["chamber", "field"])
def test_one_unit_for_each_treatment_raises_a_doubt(unit):
    data = numbered(crossed(diet=SORTS, rep=[1, 2, 3], sex=["f", "m"]), unit, "diet", prefix="u")
    assert "one-unit-each" in {note.code for note in gw.suggest(data).notes}


def test_columns_of_subsamples_are_tested_as_the_means_of_their_plots():
    long = crossed(variety=SORTS, block=[1, 2, 3, 4], plant=["plant 1", "plant 2", "plant 3"])
    wide = long.pivot("plant", values="y")
    formula, options = calls(wide)[0]
    means = long.group_by("variety", "block").agg(pl.col("y").mean())
    found, expected = (
        result.table.filter(term="variety")["p"].item()
        for result in (gw.anova(wide, formula, **options), gw.anova(means, "y ~ variety | block"))
    )
    assert found == pytest.approx(expected)


def test_columns_of_replicates_need_not_be_blocks():
    long = crossed(variety=FEEDS, rep=["Rep 1", "Rep 2", "Rep 3"])
    wide = long.pivot("rep", values="y")
    formula, options = calls(wide)[1]
    found = gw.anova(wide, formula, **options).table["p"][0]
    assert found == pytest.approx(gw.anova(long, "y ~ variety").table["p"][0])


@pytest.mark.parametrize(
    ("frame", "formula"),
    [
        (crossed(diet=SORTS, well=[1, 2, 3], copies=2), "y ~ diet + Error(diet:well)"),
        (crossed(q=SORTS, well=[1, 2, 3], copies=2), "y ~ q + Error(q:well)"),
        (crossed(well=SORTS, copies=4), "y ~ well"),
        (crossed(well=SORTS, month=[1, 2, 3, 4]), "y ~ well | month"),
    ],
)
def test_wells_are_units_unless_they_are_what_is_compared(frame, formula):
    assert calls(frame)[0][0] == formula


def test_columns_with_nothing_to_name_their_rows_may_be_paired():
    frame = wide(crossed(k=range(6), when=["old", "new"]), "when", "k").drop("k")
    result = gw.suggest(frame)
    assert "values in a row" in rows(result, "formulas")[0]["question"]
    assert "numbers the rows" in notes(result)["layout-refused"]
    assert calls(frame.with_row_index("subject", 1))[0][0] == "value ~ group | subject"
