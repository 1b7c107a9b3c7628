"""Null data sets of a design, and the share of them in which a test finds something."""

import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np

ALPHA = 0.05
SPLIT = "y ~ a * c + Error(block / a)"
HEADS = ("Test", "Null data", "Size, %", "SE", "Warning")


def warns(note):
    """Whether a note tells the reader that a p-value may be too small."""
    words = ("too small", "too often", "overall error rate", "can exceed alpha", "is approximate")
    return note.severity == "doubt" or any(each in note.message for each in words)


@dataclass(frozen=True)
class Design:
    name: str
    formula: str
    columns: dict
    #: The standard deviation of the true effects of each term other than the one tested.
    effects: dict = field(default_factory=dict)
    spread: np.ndarray | float = 1.0

    def draw(self, rng, lognormal):
        size = len(next(iter(self.columns.values())))
        y = self.spread * (rng.lognormal(size=size) if lognormal else rng.normal(size=size))
        for term, sd in self.effects.items():
            cells = np.array([self.columns[name] for name in term.split(":")])
            index = np.unique(cells, axis=1, return_inverse=True)[1].ravel()
            y += rng.normal(0, sd, index.max() + 1)[index]
        return self.columns | {"y": y}


def groups(*sizes, spread=None):
    name = f"groups of {', '.join(map(str, sizes))}"
    name += f"; sd {', '.join(map(str, spread))}" if spread else ""
    levels = np.repeat(range(len(sizes)), sizes)
    return Design(name, "y ~ a", {"a": levels}, spread=np.array(spread)[levels] if spread else 1)


def crossed(name, formula, effects=None, lost=0, **sizes):
    rows = np.array(list(product(*map(range, sizes.values()))))
    rows = rows[np.random.default_rng(1).permutation(len(rows)) >= lost]
    return Design(name, formula, dict(zip(sizes, rows.T, strict=True)), effects or {})


def _less(lost):
    return f", {lost} lost" if lost else ""


def blocks(k, count, lost=0):
    name = f"{k} in {count} blocks{_less(lost)}"
    return crossed(name, "y ~ a | block", {"block": 2}, lost, a=k, block=count)


def split_plot(lost=0):
    name = f"split plot, 3 x 3 in 4 blocks{_less(lost)}"
    return crossed(name, SPLIT, {"block": 1, "a:block": 1}, lost, a=3, c=3, block=4)


def factorial(n, lost=0, effects=("c",)):
    name = f"3 x 2 with {n} a cell{_less(lost)}"
    name += f"; effects of {' and '.join(effects)}"
    return crossed(name, "y ~ a * c", dict.fromkeys(effects, 1.5), lost, a=3, c=2, unit=n)


@dataclass(frozen=True)
class Case:
    analysis: Callable
    design: Design
    options: dict = field(default_factory=dict)
    #: Selects the rows of the table that test a true null hypothesis.
    where: dict = field(default_factory=lambda: {"term": "a"})
    table: str = "tests"
    column: str = "p"
    lognormal: bool = False

    @property
    def name(self):
        options = [f"{key}={value}" for key, value in self.options.items()]
        picked = [value for value in self.where.values() if value not in ("a", None)]
        if self.column not in ("p", "differ"):
            picked.append(self.column)
        return " ".join([f"`{' '.join([self.analysis.__name__, *options])}`", *picked])

    def row(self, draws):
        """A line of the table, and whether the test finds too much with no warning."""
        rate, silent, codes = self.simulate(draws)
        high = rate > ALPHA + 3 * np.sqrt(ALPHA * (1 - ALPHA) / draws)
        cells = [
            self.name,
            f"{self.design.name}; lognormal" if self.lognormal else self.design.name,
            f"**{100 * rate:.1f}**" if high else f"{100 * rate:.1f}",
            f"{100 * np.sqrt(rate * (1 - rate) / draws):.1f}",
            ", ".join(f"`{code}`" for code in codes) if high else "",
        ]
        return cells, too_often(silent, draws)

    def simulate(self, draws):
        """The share of null data sets with a finding, that share unwarned, the usual warnings."""
        rng = np.random.default_rng(zlib.crc32(f"{self.name}{self.design.name}".encode()))
        found, silent, codes = 0, 0, Counter()
        for _ in range(draws):
            data = self.design.draw(rng, self.lognormal)
            result = self.analysis(data, self.design.formula, **self.options)
            values = [
                row[self.column]
                for row in result.to_dict()["tables"][self.table]
                if self.where.items() <= row.items() and row[self.column] is not None
            ]
            if any(values if self.column == "differ" else np.less(values, ALPHA)):
                warnings = {note.code for note in result.notes if warns(note)}
                found, silent = found + 1, silent + (not warnings)
                codes.update(warnings)
        return found / draws, silent / draws, sorted(c for c, n in codes.items() if n > found / 2)


def too_often(rate, draws):
    """Past 6%, by more than chance explains."""
    return rate > 1.2 * ALPHA + 2.5 * np.sqrt(ALPHA * (1 - ALPHA) / draws)
