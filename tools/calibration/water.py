"""The size of the tests for non-detects, factorials by ranks, permutation and trend."""

from dataclasses import dataclass, replace

import numpy as np

import groupwise as gw
from tools.calibration.simulation import (
    Case,
    Design,
    blocks,
    crossed,
    factorial,
    groups,
    too_often,
)

DRAWS = 1_000
INTERACTION = {"term": "a:c"}
PAIRS = {"where": {}, "table": "pairs", "column": "differ", "lognormal": True}


@dataclass(frozen=True)
class Limited:
    """Lognormal data in which each row has one of several reporting limits."""

    design: Design
    limits: tuple = (0.5, 1, 2)
    #: The first level gets only the highest, as when one site goes to another laboratory.
    by_level: bool = False

    @property
    def name(self):
        limits = ", ".join(map(str, self.limits))
        return f"{self.design.name}; limits {limits}{', by level' if self.by_level else ''}"

    @property
    def formula(self):
        return self.design.formula

    def draw(self, rng, lognormal):
        while True:
            data = self.design.draw(rng, lognormal)
            limit = rng.choice(self.limits, data["y"].size)
            if self.by_level:
                limit[data["a"] == 0] = max(self.limits)
            if (data["y"] >= limit).sum() > 1:  # with less there may be nothing to test
                rows = zip(data["y"], limit, strict=True)
                return data | {"y": [f"<{at}" if y < at else f"{y:.4f}" for y, at in rows]}


@dataclass(frozen=True)
class Apart:
    """Levels 0 and 1 are alike, and the rest lie far above, each in its own place."""

    design: Design

    @property
    def name(self):
        return f"{self.design.name}; two alike, the rest far apart"

    @property
    def formula(self):
        return self.design.formula

    def draw(self, rng, lognormal):
        data = self.design.draw(rng, lognormal)
        return data | {"y": data["y"] + 100 * np.maximum(data["a"] - 1, 0)}


@dataclass(frozen=True)
class Coverage(Case):
    """A finding is a pair of limits that miss the true shift, 0."""

    column: str = "shift limits miss"

    def row(self, draws):
        rng, missed = np.random.default_rng(0), 0
        for _ in range(draws):
            data = self.design.draw(rng, self.lognormal)
            pair = self.analysis(data, self.design.formula, **self.options).tables["pairs"]
            missed += pair["shift_lower"][0] * pair["shift_upper"][0] > 0
        rate = missed / draws
        error = np.sqrt(rate * (1 - rate) / draws)
        cells = [self.name, f"{self.design.name}; lognormal", f"{100 * rate:.1f}"]
        return [*cells, f"{100 * error:.1f}", ""], too_often(rate, draws)


def unequal_cells(*sizes):
    """A 3 x 2 factorial whose smallest cells vary most."""
    cell = np.repeat(range(6), sizes * 2)
    name = f"3 x 2, cells of {', '.join(map(str, sizes))} with sd 4, 2, 1"
    columns = {"a": cell % 3, "c": cell // 3}
    return Design(name, "y ~ a * c", columns, spread=np.array([4, 2, 1])[cell % 3])


def cases():
    replicated = crossed("4 in 3 blocks, 5 a cell", "y ~ a | block", a=4, block=3, unit=5)
    for design in (groups(5, 5, 5), groups(3, 6, 25), groups(10, 20, 60), groups(20, 20, 20)):
        yield Case(gw.peto, Limited(design), lognormal=True)
    yield Case(gw.peto, Limited(groups(20, 20, 20), by_level=True), lognormal=True)
    yield Case(gw.peto, Limited(groups(10, 20, 60), (3, 5)), lognormal=True)
    yield Case(gw.peto, Limited(replicated), lognormal=True)
    for design in (groups(*[12] * 4), groups(3, 6, 25)):
        yield Case(gw.compare, Limited(design), {"test": "peto"}, **PAIRS)

    bdm = {"method": "bdm"}
    for design in (unequal_cells(3, 5, 10), unequal_cells(7, 12, 20)):
        yield from (Case(gw.anova, design, bdm, where) for where in ({"term": "a"}, INTERACTION))
    yield Case(gw.anova, factorial(8, 9), bdm, INTERACTION, lognormal=True)
    yield Case(gw.anova, factorial(15, effects=("a", "c")), bdm, INTERACTION)

    permuted = {"p_method": "permutation"}
    for design in (groups(2, 4, 5), groups(4, 7, 12), blocks(3, 6)):
        yield Case(gw.anova, design, permuted, lognormal=True)
    yield Case(gw.anova, factorial(3, 2), permuted, INTERACTION, lognormal=True)
    yield Case(gw.anova, groups(5, 10, 20, spread=(3, 1, 1)), permuted)

    for design in (groups(3, 4, 5), blocks(4, 6)):
        yield Case(gw.trend, design, lognormal=True)
    yield Case(gw.trend, Limited(groups(4, 4, 4)), {"side": "high"}, lognormal=True)
    yield Case(gw.trend, groups(6, 6, 6, 6), permuted, lognormal=True)
    yield Case(gw.trend, Limited(groups(40, 60, 90)), {"p_method": "normal"}, lognormal=True)
    yield Case(gw.trend, groups(5, 10, 20, spread=(3, 1, 1)))

    for test, side in (("dunn", "both"), ("conover", "high")):
        options = {"test": test, "control": 0, "side": side}
        yield Case(gw.compare, groups(12, 6, 6, 6), options, **PAIRS)
    against_first = {"test": "dunn", "control": 0, "adjust": "none"}
    alike = Case(gw.compare, Apart(blocks(4, 8)), against_first, **PAIRS)
    yield replace(alike, where={"level": "1"})
    for design in (groups(6, 9), blocks(2, 10)):
        yield Coverage(gw.compare, design, {"test": "dunn"}, lognormal=True)
