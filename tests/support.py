"""Seeded data, and short ways to read a result."""

from itertools import product

import numpy as np
import polars as pl
import pytest

import groupwise as gw
from groupwise.examples import EXAMPLES

SPLIT_PLOT = "y ~ a * c + Error(block / a)"
#: Rank comparisons leave these empty for data that stay in an engine.
FROM_ROWS = ("median", "shift", "shift_lower", "shift_upper")


def layout(seed=0, replicates=1, lost=0, **sizes):
    """Every combination of levels, such as a1 and b2, with a standard normal response y."""
    rng = np.random.default_rng(seed)
    levels = [[f"{name}{at + 1}" for at in range(size)] for name, size in sizes.items()]
    rows = [row for row in product(*levels) for _ in range(replicates)]
    frame = pl.DataFrame(rows, schema=list(sizes), orient="row")
    frame = frame.with_columns(y=rng.normal(size=len(rows)))
    return frame.filter(rng.permutation(len(rows)) >= lost)


def with_effects(frame, *terms, size=2.0, seed=1):
    """Adds a normal effect for each level of each term, such as 'a:block'."""
    rng = np.random.default_rng(seed)
    for term in terms:
        columns = indicators(frame, term)
        frame = frame.with_columns(pl.col("y") + columns @ rng.normal(0, size, columns.shape[1]))
    return frame


def indicators(frame, term):
    labels = np.array([":".join(map(str, row)) for row in frame.select(term.split(":")).rows()])
    return (labels[:, None] == np.unique(labels)).astype(float)


def one_way(*groups):
    return {
        "g": [f"g{at + 1}" for at, group in enumerate(groups) for _ in group],
        "y": [value for group in groups for value in group],
    }


def groups_of(frame, name, response="y"):
    return [part[response].to_numpy() for part in frame.sort(name).partition_by(name)]


def on_example(analysis, name, **options):
    return analysis(gw.example(name), EXAMPLES[name].formula, **options)


def rows(result, table=None):
    tables = result.to_dict()["tables"]
    return tables[table or next(iter(tables))]


def column(result, name, table=None):
    return [row[name] for row in rows(result, table)]


def row(result, table=None, /, **keys):
    (found,) = (r for r in rows(result, table) if all(r[k] == v for k, v in keys.items()))
    return found


def by_pair(result, name):
    return {frozenset([r["level"], r["versus"]]): r[name] for r in rows(result, "pairs")}


def notes(result):
    return {note.code: note.message for note in result.notes}


def note(result, code):
    return next(each for each in result.notes if each.code == code)


def doubts(result):
    return [each.code for each in result.notes if each.severity == "doubt"]


def followed(analysis, data, remedy):
    return analysis(data, remedy["formula"], **remedy["options"])


def text(result, *parts):
    """These parts of a report's text; by default the answer and the evidence in words."""
    wanted = parts or ("Answer", "Evidence")
    return " ".join(r["text"] for r in rows(result, "text") if r["part"] in wanted)


def assert_same_tables(result, expected, rel=1e-9, without=()):
    found, wanted = (each.to_dict()["tables"] for each in (result, expected))
    assert list(found) == list(wanted)
    for name in wanted.keys() - set(without):
        for got, want in zip(found[name], wanted[name], strict=True):
            assert list(got) == list(want)
            for key in want.keys() - set(without):
                value = want[key]
                close = pytest.approx(value, rel, rel / 10) if isinstance(value, float) else value
                assert got[key] == close, (name, key)


def refused(*words):
    """Expects a GroupwiseError whose message matches every one of these patterns."""
    return pytest.raises(gw.GroupwiseError, match="(?s)" + "".join(f"(?=.*{w})" for w in words))
