"""The true size of every test, by simulation through the public functions.

python -m tools.calibrate [DRAWS] prints the table of docs/calibration.md. It fails if a test
rejects too often without a note that warns of it.
"""

import os
import sys
import zlib
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from itertools import product
from multiprocessing import get_context

import numpy as np

import groupwise as gw
from groupwise.procedures import PROCEDURES

ALPHA = 0.05
SPLIT = "y ~ a * c + Error(block / a)"
#: The notes that tell the reader that a p-value may be too small.
WARNINGS = {
    "art-incomplete",
    "art-skewed",
    "art-unbalanced",
    "approximate-test",
    "familywise",
    "joint-ranks",
    "rank-interaction",
    "small-groups",
    "small-sample",
    "unequal-variances",
    "unweighted",
}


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


def blocks(k, count, lost=0):
    name = f"{k} in {count} blocks" + f", {lost} lost" * bool(lost)
    return crossed(name, "y ~ a | block", {"block": 2}, lost, a=k, block=count)


def split_plot(lost=0):
    name = "split plot, 3 x 3 in 4 blocks" + f", {lost} lost" * bool(lost)
    return crossed(name, SPLIT, {"block": 1, "a:block": 1}, lost, a=3, c=3, block=4)


def factorial(n, lost=0, effects=("c",)):
    name = f"3 x 2 with {n} a cell" + f", {lost} lost" * bool(lost)
    name += f"; effects of {' and '.join(effects)}"
    return crossed(name, "y ~ a * c", dict.fromkeys(effects, 1.5), lost, a=3, c=2, unit=n)


SMALL, UNEVEN, SIX = groups(3, 3, 3), groups(2, 4, 7, 12), groups(*[6] * 6)
SPREAD = groups(5, 10, 20, spread=(3, 1, 1))
BOTH = ("a", "c")
LATIN = crossed("5 x 5 Latin square", "y ~ a + row + col", {"row": 2, "col": 2}, row=5, col=5)
LATIN.columns["a"] = (LATIN.columns["row"] + LATIN.columns["col"]) % 5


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
        picked += [self.column] * (self.column not in ("p", "differ"))
        return " ".join([f"`{' '.join([self.analysis.__name__, *options])}`", *picked])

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
                warnings = {note.code for note in result.notes} & WARNINGS
                found, silent = found + 1, silent + (not warnings)
                codes.update(warnings)
        return found / draws, silent / draws, sorted(c for c, n in codes.items() if n > found / 2)


def anova(method, design, term="a", lognormal=False, **options):
    return Case(
        gw.anova, design, {"method": method, **options}, {"term": term}, lognormal=lognormal
    )


def compare(test, design, **options):
    ranked = (PROCEDURES[test].method or options.get("method")) == "rank"
    options |= {"control": 0} if test == "dunnett" else {}
    return Case(gw.compare, design, {"test": test, **options}, {}, "pairs", "differ", ranked)


def cases():
    for design in (SMALL, UNEVEN, SPREAD, blocks(4, 3, 2), split_plot(), split_plot(4)):
        yield anova("mean", design)
    yield anova("mean", factorial(4, 5), "a:c")
    yield anova(
        "mean",
        crossed(
            "3 x 4 mixed, 3 a cell, 6 lost", "y ~ a * b", {"b": 1, "a:b": 1}, 6, a=3, b=4, unit=3
        ),
        random="b",
    )
    for design in (SMALL, UNEVEN, SPREAD):
        yield anova("welch", design)
    for design in (SMALL, UNEVEN, blocks(3, 8), split_plot(), LATIN):
        yield anova("range", design)
    yield anova("range", factorial(2), "a:c")
    yield anova("range", UNEVEN, unequal="unweighted")
    yield anova("range", SMALL, p_method="simulation")
    yield from rank_cases()
    for test, procedure in PROCEDURES.items():
        yield from (compare(test, design) for design in (SIX, UNEVEN))
        if procedure.variance == "groups":
            yield compare(test, SPREAD)
    yield compare("tukey", UNEVEN, method="rank")
    yield compare("tukey", blocks(4, 5), method="rank")
    yield compare("tukey", blocks(4, 5), method="range")
    yield from (compare(test, blocks(6, 4, 4)) for test in ("tukey", "dunnett", "dunn", "conover"))
    yield from (compare("tukey", split_plot(lost), factor="a") for lost in (0, 4))
    for adjust in ("holm", "sidak"):
        yield Case(gw.contrasts, blocks(5, 3, 2), {"adjust": adjust}, {}, "contrasts")
    for method, design in product(("range", "nair", "tukey"), (SMALL, blocks(7, 3))):
        yield Case(gw.stragglers, design, {"method": method}, table="stragglers")
    yield from (Case(gw.order_statistics, blocks(8, 4), column=c) for c in ("p", "slue_p", "w_p"))
    for check, design in product(("ppcc", "shapiro", "brown-forsythe"), (UNEVEN, blocks(5, 6))):
        yield Case(gw.check, design, {}, {"check": check, "level": None}, "checks")
    yield Case(gw.check, blocks(5, 6), {}, {"check": "nonadditivity"}, "checks")


def rank_cases():
    for design in (UNEVEN, blocks(4, 5, 2), split_plot(2)):
        yield anova("rank", design, lognormal=True)
    for method in ("rank", "art"):
        yield anova(method, factorial(15, effects=BOTH), "a:c", lognormal=True)
    yield anova("art", factorial(5, effects=BOTH), "a:c")
    yield anova("art", factorial(6, 9))
    small, gappy = groups(3, 4, 5), blocks(4, 5, 3)
    for p_method in ("auto", "permutation", "chi2", "f"):
        options = {"p_method": p_method}
        yield Case(gw.kruskal, small, options, lognormal=True)
        yield Case(gw.friedman, blocks(4, 5) if p_method == "f" else gappy, options, lognormal=True)
    yield Case(gw.kruskal, groups(40, 60, 90), lognormal=True)
    yield Case(gw.kruskal, SPREAD, {"p_method": "chi2"})
    yield Case(gw.friedman, blocks(4, 60, 20), lognormal=True)
    for analysis, design in product((gw.aligned_ranks, gw.quade), (blocks(3, 4), blocks(5, 8))):
        yield Case(analysis, design, lognormal=True)
    verdict = {"table": "verdict", "column": "p_rank", "lognormal": True}
    for design in (small, blocks(3, 6, 2), factorial(3, 2), split_plot(2)):
        yield Case(gw.report, design, **verdict)
    yield Case(gw.report, factorial(3, effects=BOTH), where={"term": "a:c"}, **verdict)


def too_often(rate, draws):
    """Past 6%, by more than chance explains."""
    return rate > 1.2 * ALPHA + 2.5 * np.sqrt(ALPHA * (1 - ALPHA) / draws)


def row(number, draws):
    case = list(cases())[number]
    rate, silent, codes = case.simulate(draws)
    high = rate > ALPHA + 3 * np.sqrt(ALPHA * (1 - ALPHA) / draws)
    cells = [
        case.name,
        case.design.name + "; lognormal" * case.lognormal,
        f"**{100 * rate:.1f}**" if high else f"{100 * rate:.1f}",
        f"{100 * np.sqrt(rate * (1 - rate) / draws):.1f}",
        ", ".join(f"`{code}`" for code in codes) * bool(high),
    ]
    return f"| {' | '.join(cells)} |", too_often(silent, draws)


def main(draws=2000):
    os.environ |= {"OPENBLAS_NUM_THREADS": "1", "POLARS_MAX_THREADS": "1"}
    print("| Test | Null data | Size, % | SE | Warning |\n| --- | --- | ---: | ---: | --- |")
    count, failures = len(list(cases())), 0
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for line, failed in pool.map(row, range(count), [int(draws)] * count):
            print(line + " UNWARNED" * bool(failed), flush=True)
            failures += failed
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
