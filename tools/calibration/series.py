"""The size of the tests of a series of trials, and how often its checks raise a false alarm."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import groupwise as gw
from groupwise.model.stability.ammi import ammi, p_of_axes
from tools.calibration.simulation import ALPHA, Design, crossed, too_often

DRAWS = 1_000
SITES, BOTH = ["site"], ["site", "year"]


def at_sites(levels, sites, **effects):
    name = f"{levels} at {sites} sites in 3 blocks"
    effects = {"site": 2, "a:site": 0.7, "site:rep": 0.5} | effects
    return crossed(name, "y ~ a | rep", effects, a=levels, site=sites, rep=3)


def over_years(levels, sites, years, interaction):
    name = f"{levels} at {sites} sites in {years} years"
    name += "" if interaction else "; no interaction"
    effects = {"site": 2, "year": 1, "site:year": 1, "site:year:rep": 0.5}
    effects |= dict.fromkeys(["a:site", "a:year", "a:site:year"], interaction)
    return crossed(name, "y ~ a | rep", effects, a=levels, site=sites, year=years, rep=2)


def rolling(design):
    """Two levels lack the first year, and two the last."""
    a, year = design.columns["a"], design.columns["year"]
    kept = ~((a < 2) & (year == 0) | (a >= a.max() - 1) & (year == year.max()))
    columns = {name: values[kept] for name, values in design.columns.items()}
    return replace(design, name=f"{design.name}; 2 enter and 2 leave", columns=columns)


def answer(result):
    return " ".join(result.tables["text"]["text"][:3])


#: What a result may find, each of which is false in the null data that it is tried on.
FINDINGS = {
    "F": lambda result: result.tables["tests"]["p"][0] < ALPHA,
    "pairs": lambda result: result.tables["pairs"]["differ"].any(),
    "change of rank": lambda result: len(result.tables["crossovers"]) > 0,
    "more or less stable": lambda result: "more than chance" in answer(result),
    "slopes": lambda result: "than the rest in trials" in answer(result),
    "noisy trial": lambda result: any(note.code == "noisy-trial" for note in result.notes),
    "any doubt": lambda result: any(note.severity == "doubt" for note in result.notes),
}


def _cells(test, data, rate, draws):
    high = rate > ALPHA + 3 * np.sqrt(ALPHA * (1 - ALPHA) / draws)
    size = f"**{100 * rate:.1f}**" if high else f"{100 * rate:.1f}"
    return [test, data, size, f"{100 * np.sqrt(rate * (1 - rate) / draws):.1f}", ""]


@dataclass(frozen=True)
class Whole:
    """Several findings of `multisite`, counted in the same null data sets."""

    design: Design
    across: list
    findings: tuple

    def row(self, draws):
        rng = np.random.default_rng(zlib.crc32(self.design.name.encode()))
        found = np.zeros(len(self.findings))
        for _ in range(draws):
            data = self.design.draw(rng, lognormal=False)
            result = gw.multisite(data, self.design.formula, across=self.across)
            found += [bool(FINDINGS[name](result)) for name in self.findings]
        each = [_cells("", "", count / draws, draws) for count in found]
        sizes, errors = (", ".join(cells[at] for cells in each) for at in (2, 3))
        test = f"`multisite` {', '.join(self.findings)}"
        return [test, self.design.name, sizes, errors, ""], too_often(found.max() / draws, draws)


@dataclass(frozen=True)
class Axis:
    """AMMI's test of the first axis that is noise, in tables of means."""

    name: str
    table: Callable
    axis: int = 1
    #: Whether the test's assumption of equal errors holds.
    is_fair: bool = True

    def row(self, draws):
        rng, found = np.random.default_rng(zlib.crc32(self.name.encode())), 0
        for seed in range(draws):
            y = self.table(rng)
            found += p_of_axes(ammi(y).squares, y.shape, seed)[self.axis - 1] < ALPHA
        cells = _cells(f"`multisite` AMMI, axis {self.axis}", self.name, found / draws, draws)
        if not self.is_fair:
            cells[-1] = "`one-trial-axis`"
        return cells, self.is_fair and too_often(found / draws, draws)


def cases():
    of_means, of_stability = ("F", "pairs"), ("more or less stable", "slopes")
    yield Whole(at_sites(6, 5), SITES, (*of_means, *of_stability))
    for design in (
        over_years(6, 4, 3, 0.5),
        over_years(6, 4, 2, 0.5),
        over_years(6, 4, 3, 0),
        rolling(over_years(7, 4, 3, 0.5)),
    ):
        yield Whole(design, BOTH, of_means)
    alike = replace(at_sites(6, 5, **{"a:site": 0}), name="6 at 5 sites; no interaction")
    yield Whole(alike, SITES, ("change of rank", "noisy trial", "any doubt"))
    for g, e in ((5, 4), (10, 8), (20, 10)):
        yield Axis(f"{g} by {e}", lambda rng, shape=(g, e): rng.normal(size=shape))
    strong = 3 * np.outer(np.linspace(-1, 1, 10), np.linspace(-3, 3, 8))
    yield Axis("10 by 8; one strong axis", lambda rng: strong + rng.normal(size=(10, 8)), 2)
    sds = np.r_[2, np.ones(7)]
    name = "10 by 8; one trial's sd doubled"
    yield Axis(name, lambda rng: sds * rng.normal(size=(10, 8)), is_fair=False)
