"""Labels and the order of levels. Oracle: the same analysis without them."""

import pytest

import groupwise as gw
from groupwise.examples import EXAMPLES
from groupwise.output.plots.ordering import ordered
from groupwise.request.formula import parse
from tests.support import layout, with_effects


@pytest.mark.parametrize("name", EXAMPLES)
def test_labels_and_orders_change_no_key_number_or_note(name):
    example, data = EXAMPLES[name], gw.example(name)
    formula, analysis = parse(example.formula), getattr(gw, example.analysis)
    steps = {
        "labels": {column: f"The {column} (t/ha)" for column in data.columns},
        "levels": {n: sorted(set(data[n]), reverse=True) for n in formula.treatments},
    }
    plain = analysis(data, example.formula, **example.options).to_dict()
    result = analysis(gw.prepare(data, **steps), example.formula, **example.options)
    shown = result.to_dict()
    assert {**shown["tables"], "text": 0} == {**plain["tables"], "text": 0}
    assert [
        (n["code"], n["terms"], n["remedy"])
        for n in shown["notes"]
        if n["code"] not in ("labelled", "ordered")
    ] == [(n["code"], n["terms"], n["remedy"]) for n in plain["notes"]]
    page = result._render("txt") + result._render("json")
    assert "(t/ha)" in page
    assert not any(mark in page.lower() for mark in ("\U000f0000", "\\u000f", "\\udb80"))


def test_a_label_replaces_the_column_and_not_the_word():
    data = with_effects(layout(0, 4, a=3), "a").rename({"y": "level"})
    result = gw.report(gw.prepare(data, labels={"a": "Spray", "level": "Aphids"}), "level ~ a")
    text = result._render("txt")
    assert "Does Aphids differ by Spray?" in text
    assert "share a letter" in text
    assert "The significance level was" in text
    axes = result.plot("means").axes[0]
    assert "Aphids" in axes.get_ylabel() + axes.get_xlabel()


def test_figures_and_printed_tables_follow_the_order():
    steps = {"levels": {"variety": ["III", "I"], "spacing": [12, 4]}}
    data, formula = gw.prepare(gw.example("cowpea"), **steps), EXAMPLES["cowpea"].formula
    result = gw.compare(data, formula, factor="variety", within="spacing", control="II")
    lines = [line.split()[:2] for line in str(gw.describe(data, formula)).splitlines()]
    assert [w for w in lines if w[:1] == ["III"]] == [["III", "12"], ["III", "4"], ["III", "8"]]
    panels = [ordered(panel, None) for panel in result._chart("means").panels]
    assert [list(panel.levels) for panel in panels] == [["III", "I", "II (control)"]] * 3
    assert [panel.title.split()[-1] for panel in panels] == ["12", "4", "8"]


def test_an_order_changes_no_sign():
    data, formula = gw.example("pulse"), EXAMPLES["pulse"].formula
    turned = gw.prepare(data, levels={"time": ["before", "after"]})
    assert gw.ttest(turned, formula).table.equals(gw.ttest(data, formula).table)
