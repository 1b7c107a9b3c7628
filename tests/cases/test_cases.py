"""Runs every reference case in this folder's JSON files. README.md gives their format."""

import json
import math
import re
from collections import defaultdict
from itertools import combinations
from operator import attrgetter
from pathlib import Path

import pytest

import groupwise as gw
from groupwise import distributions

HERE = Path(__file__).parent
BUNDLED = Path(gw.__file__).parent / "examples"
CASES = [
    pytest.param(case, id=f"{file.stem}/{case['id']}")
    for file in sorted(HERE.glob("*.json"))
    for case in json.loads(file.read_text(encoding="utf-8"))
]

#: Columns of `pairs`, as (estimate, lower limit, upper limit), that depend on which level is first.
DIFFERENCES = [
    ("difference", "lower", "upper"),
    ("shift", "shift_lower", "shift_upper"),
    ("back_difference", "back_difference_lower", "back_difference_upper"),
]
RATIOS = [
    ("ratio", "ratio_lower", "ratio_upper"),
    ("risk_ratio", "risk_ratio_lower", "risk_ratio_upper"),
]


@pytest.mark.parametrize("case", CASES)
def test_case(case):
    assert case["source"], "a case says where its values came from"
    if "error" in case:
        check_refusal(case)
    elif case["call"].startswith("distributions."):
        check_distribution(case)
    else:
        check_analysis(case)


def check_refusal(case):
    with pytest.raises(gw.GroupwiseError) as refusal:
        run(case)
    for word in case["error"]:
        assert word.lower() in str(refusal.value).lower()


def check_distribution(case):
    assert case["expect"]
    returned = run(case)
    for expected in case["expect"]:
        found = returned
        for index in expected.get("index", []):
            found = found[index]
        assert agrees(float(found), expected["value"], expected), (found, expected)


def check_analysis(case):
    assert case["expect"]
    result = json.loads(json.dumps(run(case).to_dict(), allow_nan=False))
    faults = []
    for expected in case["expect"]:
        if "note" in expected:
            messages = [note["message"].lower() for note in result["notes"]]
            if not any(expected["note"].lower() in message for message in messages):
                faults.append(f"no note mentions {expected['note']!r}")
        else:
            for row in row_by_row(expected):
                faults += wrong_values(result["tables"], row)
    assert not faults, "\n".join([case["source"], *faults])

    options = case.get("options", {})
    if case["call"] == "compare" and "control" not in options:
        check_pairs_and_letters(result, options)


def run(case):
    options = case.get("options", {})
    if case["call"].startswith("distributions."):
        function = attrgetter(case["call"].removeprefix("distributions."))(distributions)
        return function(*(math.inf if a == "inf" else a for a in case.get("args", [])), **options)
    analysis = getattr(gw, case["call"])
    if "data" not in case:
        return analysis(**options)
    data = data_file(case["data"]) if isinstance(case["data"], str) else case["data"]
    if "prepare" in case:
        data = gw.prepare(data, **case["prepare"])
    return analysis(data, case["formula"], **options)


def data_file(path):
    """The file at this path from here, or else the bundled example of the same name."""
    own = HERE / path
    return str(own if own.exists() else BUNDLED / own.name)


def agrees(found, wanted, tolerances):
    if wanted in ("inf", "-inf") and not isinstance(found, str):
        return found is None or found == float(wanted)  # JSON has null for an infinite value
    if not is_number(wanted):
        return found == wanted
    allowed = tolerances.get("atol", 0) + tolerances.get("rtol", 1e-6) * abs(wanted)
    return is_number(found) and abs(found - wanted) <= allowed


def is_number(value):
    return isinstance(value, int | float) and not isinstance(value, bool)


def row_by_row(expected):
    """An expectation of several `rows`, as one expectation for each."""
    if "rows" not in expected:
        yield expected
        return
    keys, columns = expected["keys"], expected["columns"]
    for cells in expected["rows"]:
        row = dict(zip(keys, cells[: len(keys)], strict=True))
        values = dict(zip(columns, cells[len(keys) :], strict=True))
        yield expected | {"row": row, "values": values}


def wrong_values(tables, expected):
    """A line for each value in the chosen row that is not as expected."""
    table, keys = expected["table"], expected.get("row", {})
    rows = tables[table]
    if table == "pairs" and "level" in keys and "versus" in keys:
        rows = rows + [reversed_pair(pair) for pair in rows]
    chosen = [row for row in rows if all(agrees(row.get(k), v, {}) for k, v in keys.items())]
    assert len(chosen) == 1, f"{table} has {len(chosen)} rows with {keys}"
    assert expected["values"]

    faults = []
    for column, wanted in expected["values"].items():
        found = chosen[0].get(column)
        # An absolute tolerance must not let a small p-value pass as 0.
        underflow = column == "p" and found == 0 and wanted != 0
        if underflow or not agrees(found, wanted, expected):
            faults.append(f"{table} {keys}: {column} is {found!r}, not {wanted!r}")
    return faults


def reversed_pair(pair):
    """The same comparison with its two levels exchanged."""
    turned = pair | {"level": pair["versus"], "versus": pair["level"]}
    for estimate, lower, upper in DIFFERENCES:
        for name, source in ((estimate, estimate), (lower, upper), (upper, lower)):
            turned[name] = None if pair.get(source) is None else -pair[source]
    for estimate, lower, upper in RATIOS:
        for name, source in ((estimate, estimate), (lower, upper), (upper, lower)):
            turned[name] = 1 / pair[source] if pair.get(source) else None
    return turned


def check_pairs_and_letters(result, options):
    """Each pair of levels is listed once, and its p-value, verdict and letters agree."""
    strata = ["response"]
    for option in ("within", "by"):
        names = options.get(option, [])
        strata += [names] if isinstance(names, str) else names

    def stratum(row):
        return tuple(row.get(name) for name in strata)

    letters = defaultdict(dict)
    for group in result["tables"]["groups"]:
        symbols = re.findall(r"[A-Za-z]\d*", group.get("letters") or "")
        letters[stratum(group)][group["level"]] = set(symbols)

    pairs = result["tables"]["pairs"]
    due = {(at, frozenset(two)) for at in letters for two in combinations(letters[at], 2)}
    assert {(stratum(p), frozenset([p["level"], p["versus"]])) for p in pairs} == due
    assert len(pairs) == len(due)

    for pair in pairs:
        p = pair.get("p")
        if pair["differ"] is None:
            assert p is None, pair
            assert result["notes"], "a pair has no verdict, and no note says why"
            continue
        first, second = (letters[stratum(pair)][pair[side]] for side in ("level", "versus"))
        assert first, pair
        assert second, pair
        assert pair["differ"] == first.isdisjoint(second), pair
        if p is not None:
            assert p > 0, pair
            assert pair["differ"] == (p < options.get("alpha", 0.05)), pair
