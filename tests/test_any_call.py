"""Any call gives a result or a GroupwiseError; each p is a probability, and each remedy runs.

Oracle: the contract. `python -m tests.test_any_call FIRST LAST` runs further seeds.
"""

import inspect
import json
import sys
import traceback
import warnings
from itertools import product
from typing import Literal, get_args, get_origin

import numpy as np
import pytest

import groupwise as gw
from groupwise import api
from groupwise.request.options import alternatives
from groupwise.request.procedures import PROCEDURES

ANALYSES = [f for f in api.ANALYSES if "formula" in inspect.signature(f).parameters]
#: Those with most options and most code behind them are drawn most often.
WEIGHTS = {"report": 6, "compare": 6, "anova": 5, "check": 2, "contrasts": 2, "tabulate": 2}
RIGHT_SIDES = [
    "a",
    "a | block",
    "a * day",
    "a + day",
    "a:day",
    "a / day",
    "a * day | block",
    "a | block + day",
    "a * block",
    "a + Error(block / a)",
    "a * day + Error(block / a)",
    "a * day + Error(unit)",
    "a * day + Error(block / (a + day))",
    "a + unit",
    "a + covariate(x)",
    "a * covariate(x) | block",
    "a + (1 | block)",
    "a * day + covariate(x) + (1 | block / a)",
    "(1 | a) + (1 | block)",
    "a + covariate(x) + (x | block)",
    "a + field(unit, day) | block",
]
LEFT_SIDES = [
    *["y"] * 8,
    "y + x",
    "log(share)",
    "sqrt(hits + 0.5)",
    "asin(sqrt(share))",
    "count(hits)",
    "count(hits, trials)",
    "proportion(hits, trials)",
    "proportion(alive)",
    "mean_sd(y, share, trials)",
    "censored(share, remark)",
]
CHOICES = {
    "factor": ["a", "a", "a", "day", "a:day"],
    "within": ["day"],
    "test": list(PROCEDURES),
    "control": ["a0"],
    "random": ["block", "day"],
    "repeated": ["day"],
    "variances": ["a"],
    "restricted": [True],
    "by": ["site"],
    "alpha": [0.01, 0.2],
    "tolerance": [4.0],
}


def some_data(rng):
    sizes = [rng.integers(2, top) for top in (5, 4, 5)]
    rows = np.array(list(product(*map(range, sizes), range(rng.choice([1, 1, 2, 3])))))
    rows = rows[rng.random(len(rows)) >= rng.choice([0, 0, 0.1, 0.4])]
    a, day, block, _ = rows.T
    size, effect = len(rows), rng.choice([0, 1, 6])
    noise = (
        rng.normal(size=size) * rng.choice([0, 1, 1, 1, 1]) * (1 + rng.choice([0, 4]) * (a == 0))
    )
    y = (
        effect * (a + day * (a == 1))
        + rng.normal(size=(5, 5))[a, block] * rng.choice([0, 2])
        + noise
    )
    y = [y, y.round(), np.exp(y / (1 + effect) * 2), y + 1e9][rng.choice(4, p=[0.5, 0.2, 0.2, 0.1])]
    trials = rng.integers(3, 12, size)
    hits = rng.binomial(
        trials, np.clip(0.3 * a * rng.choice([0.5, 2]) + rng.choice([0, 0.2]), 0, 1)
    )
    return {
        "a": [f"a{at}" for at in a],
        "day": 7 * day,
        "block": block,
        "unit": 10 * a + block,
        "site": rng.integers(0, 2, size),
        "y": y,
        "x": rng.normal(size=size),
        "share": rng.uniform(0.05, 1, size).round(1),
        "remark": rng.choice(["<", "", ""], size),
        "trials": trials,
        "hits": hits,
        "alive": hits > 2,
    }


def some_options(rng, analysis):
    options = {}
    for name, parameter in inspect.signature(analysis).parameters.items():
        literal = [k for k in alternatives(parameter.annotation) if get_origin(k) is Literal]
        choices = get_args(literal[0]) if literal else CHOICES.get(name)
        if choices and rng.random() < {"factor": 0.7, "method": 0.4, "test": 0.4}.get(name, 0.08):
            options[name] = choices[rng.integers(len(choices))]
    if analysis is gw.multisite:
        options["across"] = [["site"], ["day"], ["site", "day"]][rng.integers(3)]
    if analysis is gw.curve:
        options["dose"] = "day"
    if options.get("test") == "dunnett":
        options["control"] = "a0"
    if options.get("p_method") in ("exact", "simulation"):  # they may take seconds, by design
        del options["p_method"]
    return options


def some_call(seed):
    rng = np.random.default_rng(seed)
    weights = np.array([WEIGHTS.get(each.__name__, 0.5) for each in ANALYSES])
    analysis = ANALYSES[rng.choice(len(ANALYSES), p=weights / weights.sum())]
    rights = RIGHT_SIDES if analysis.__name__ in WEIGHTS else RIGHT_SIDES[:9]
    formula = f"{rng.choice(LEFT_SIDES)} ~ {rng.choice(rights)}"
    return analysis, some_data(rng), formula, some_options(rng, analysis)


def try_call(seed):
    """Whether the call was accepted."""
    analysis, data, formula, options = some_call(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            result = analysis(data, formula, **options)
        except gw.GroupwiseError:
            return False
        plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
        assert " nan" not in str(result)
        for name, table in result._findings.tables.items():
            for column in (c for c in table.columns if table.about(c).kind == "p"):
                assert all(
                    0 < r[column] <= 1 for r in plain["tables"][name] if r[column] is not None
                )
        if seed % 4 == 0:
            assert result._render("html")
        for note in (note for note in result.notes if note.remedy):
            assert analysis(data, note.remedy["formula"], **note.remedy["options"]).tables
    return True


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_any_call_gives_a_result_or_a_clear_refusal(first):
    assert sum(try_call(seed) for seed in range(first, first + 50)) >= 10


if __name__ == "__main__":
    for number in range(*map(int, sys.argv[1:])):
        try:
            try_call(number)
        except Exception:
            function, _, text, given = some_call(number)
            print(
                number, function.__name__, text, given, traceback.format_exc(limit=-2), flush=True
            )
