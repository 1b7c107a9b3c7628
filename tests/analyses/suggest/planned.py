"""Field books from `plan`, spoilt as real ones are, and whether a suggestion is their design."""

import json
import sys
from dataclasses import dataclass

import numpy as np
import polars as pl

import groupwise as gw
from groupwise.request.formula import parse

DESIGNS = ["one-way", "blocks", "factorial", "latin-square", "split-plot", "strip-plot"]
DESIGNS += ["alpha", "row-column", "augmented", "series"]
COLUMNS = ["plot", "row", "col", "site", "rep", "block", "main_plot", "a", "b", "y"]
NAMINGS = {
    "plain": "plot row col site rep block main_plot variety irrigation yield",
    "German": "Parzelle Reihe Spalte Standort Wdh Block Grossparzelle Sorte Beregnung Ertrag",
    "Spanish": "parcela fila columna localidad repeticion bloque parcelon variedad riego peso",
    "meaningless": "x7 x2 x9 x4 x1 x8 x3 x6 x0 x5",
}


@dataclass
class Book:
    """The spoilt table, and the plots and formula that it was made from."""

    design: str
    naming: str
    table: pl.DataFrame
    plots: pl.DataFrame
    formula: str
    #: By a column's name in `table`: its name in `plots`.
    origins: dict


def planned(design, rng):
    def between(low, high):
        return int(rng.integers(low, high + 1))

    treatments, options = {"a": between(3, 8)}, {"design": design, "replicates": between(3, 5)}
    if design in ("factorial", "split-plot", "strip-plot"):
        treatments = {"a": between(2, 4), "b": ["dry", "wet", "mist", "flood"][: between(2, 4)]}
        if rng.random() < 0.4:
            treatments["b"] = [0, 40, 80, 120][: len(treatments["b"])]
    if design in ("factorial", "series"):
        options |= {"design": "blocks", "sites": between(3, 5) if design == "series" else None}
    elif design == "latin-square":
        treatments, options = {"a": between(4, 7)}, {"design": design}
    elif design in ("alpha", "row-column"):
        size = between(3, 4)
        treatments = {"a": size * between(4, 5)}
        options |= {"replicates": 3, "block_size" if design == "alpha" else "columns": size}
    elif design == "augmented":
        treatments = {"a": between(20, 40)}
        options |= {"checks": ["Alder", "Birch", "Cedar"], "replicates": between(4, 5)}
    tables = gw.plan(treatments, seed=between(0, 10**6), **options).tables
    return tables["plots"], tables["summary"]["formula"][0]


def decoys(plots, rng):
    """Returns columns that are no part of the design, by their plain names."""
    size, code = len(plots), plots["a"].rank("dense").to_numpy()
    return {
        "notes": [("lodged" if chance < 0.08 else None) for chance in rng.random(size)],
        "observer": rng.choice(["JM", "KT", "PW"], size),
        "code": code * 10 + 100,
        "height": rng.normal(80, 6, size).round(),
        "tillers": rng.poisson(5, size),
        "season": np.full(size, 2024),
        "clock": [f"{minute // 60}:{minute % 60:02}" for minute in rng.integers(480, 900, size)],
    }


def mistyped(table, names, rng):
    """Returns the table with a slip in one cell of these columns."""
    name, row = rng.choice(names), int(rng.integers(len(table)))
    cells = table[name].to_list()
    if rng.random() < 0.5:
        cells[row] = cells[int(rng.integers(len(cells)))]
    else:
        cells[row] = cells[row] + "x" if isinstance(cells[row], str) else cells[row] * 11 + 100
    return table.with_columns(pl.Series(name, cells))


def book(seed):
    rng = np.random.default_rng(seed)
    design = DESIGNS[seed % len(DESIGNS)]
    naming = rng.choice(list(NAMINGS), p=[0.33, 0.17, 0.17, 0.33])
    plots, formula = planned(design, rng)
    names = dict(zip(COLUMNS, NAMINGS[naming].split(), strict=True))
    table = plots.with_columns(y=rng.normal(50, 5, len(plots)).round(2))
    if "row" not in formula and rng.random() < 0.4:
        table = table.drop("row", "col")
    labels = [name for name in table.columns if name not in ("plot", "y")]
    spare = decoys(plots, rng)
    for at, name in enumerate(rng.choice(list(spare), rng.integers(1, 4), replace=False)):
        table = table.with_columns(pl.Series(name, spare[name]))
        names[name] = f"z{at}" if naming == "meaningless" else str(name)
    plots = plots.with_columns(code=pl.col("a"))
    table = table.filter(
        rng.permutation(len(table)) >= rng.integers(0, 1 + min(3, len(table) // 12))
    )
    table = mistyped(table, labels, rng)
    if rng.random() < 0.3:
        table = table.sample(fraction=1, shuffle=True, seed=seed)
    origins = {names[name]: name for name in table.columns}
    return Book(design, naming, table.rename(names, strict=False), plots, formula, origins)


def structure(plots, formula, within=(), origins=None):
    """Returns how a formula's treatments, and its other terms, group the plots."""
    formula = parse(formula)
    names = [*formula.factors, *formula.further_columns, *within]
    origins = origins or {name: name for name in names}
    if formula.covariates or "field(" in formula.text:
        return None
    if not {origins[name] for name in names} <= set(plots.columns):
        return None

    def grouping(term):
        seen = {}
        cells = plots.select(*{origins[name] for name in term}).rows()
        return tuple(seen.setdefault(cell, len(seen)) for cell in cells)

    others = formula.block_terms + formula.error_terms
    treatments = {grouping(term) for term in formula.terms if term not in others}
    return treatments, {grouping([*within, *term]) for term in others}


def rank_of_truth(book):
    """Returns the place of the true design among the formulas, from 0; None if it is not there."""
    within = ["site"] if book.design == "series" else []
    truth = structure(book.plots, book.formula, within)
    response = next(name for name, origin in book.origins.items() if origin == "y")
    rows = gw.suggest(book.table, response=response).tables["formulas"].to_dicts()
    for place, row in enumerate(rows):
        call = json.loads(row["call"] or "{}")
        if call.get("analysis") == "multisite":
            formula, across = call["formula"], call["options"]["across"]
        else:
            formula, across = row["formula"], json.loads(row["options"]).get("by", [])
        if structure(book.plots, formula, across, book.origins) == truth:
            return place if place == 0 or row["question"] else None
    return None


if __name__ == "__main__":
    ranks = [rank_of_truth(book(seed)) for seed in range(*map(int, sys.argv[1:]))]
    missed = ranks.count(None)
    print(f"first {ranks.count(0)}, by questions {len(ranks) - ranks.count(0) - missed}, {missed=}")
