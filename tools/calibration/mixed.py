"""The size of the tests with covariates and by REML, and whether REML always converges."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

import groupwise as gw
from tools.calibration.simulation import (
    Case,
    Design,
    blocks,
    crossed,
    factorial,
    groups,
    split_plot,
)

DRAWS = 1_000
RANDOM_PARTS = (
    "(1 | b)",
    "(1 | b / a)",
    "(1 | b) + (1 | c)",
    "(1 | b / a) + (1 | c)",
    "(1 | b) + (1 | c) + (1 | b:c) + (1 | a:b)",
)


@dataclass(frozen=True)
class Measured(Design):
    """With a covariate x, drawn afresh, on which the response has a slope of 1."""

    def draw(self, rng, lognormal):
        data = super().draw(rng, lognormal)
        x = rng.normal(size=data["y"].size)
        return data | {"x": x, "y": data["y"] + x}


def measured(design, formula):
    return Measured(**vars(design) | {"name": f"{design.name}; a covariate", "formula": formula})


def unequal(design, *sds):
    name = f"{design.name}; sd {', '.join(map(str, sds))}"
    return replace(design, name=name, spread=np.array(sds)[design.columns["a"]])


def small_trial(rng):
    """Unbalanced data and their formula. A third of the components are truly zero."""
    sizes = rng.integers(2, [5, 7, 5])
    cells = np.array(list(product(*map(range, sizes))))
    cells = cells[rng.random(len(cells)) > rng.uniform(0.05, 0.4)]
    rows = np.repeat(cells, rng.integers(1, rng.integers(2, 4), len(cells)), axis=0)
    a, b, c = rows.T
    y = rng.normal(size=len(rows))
    for level in (b, c, 10 * a + b, 10 * b + c):
        y += rng.normal(0, rng.choice([0, 0, 0.3, 1, 3, 30]), 100)[level]
    return {"a": a, "b": b, "c": c, "y": y}, f"y ~ a + {rng.choice(RANDOM_PARTS)}"


@dataclass(frozen=True)
class Convergence:
    options: dict
    designs: int

    def failures(self):
        """Among designs whose variances can be estimated at all."""
        rng, fitted, failed = np.random.default_rng(0), 0, 0
        while fitted < self.designs:
            try:
                result = gw.anova(*small_trial(rng), **self.options)
            except gw.GroupwiseError:
                continue
            fitted += 1
            failed += any(note.code == "not-converged" for note in result.notes)
        return failed

    def row(self, draws):
        failed = self.failures()
        name = " ".join(["anova", *(f"{key}={value}" for key, value in self.options.items())])
        what = f"random small unbalanced designs: {failed} of {self.designs:,} fail to converge"
        return [f"`{name}`", what, "", "", ""], bool(failed)


def reml(design, term="a", **options):
    return Case(gw.anova, design, {"method": "reml", **options}, {"term": term})


def pairs(design, **options):
    return Case(gw.compare, design, {"factor": "a", **options}, {}, "pairs", "differ")


def cases():
    yield Convergence({}, 2_000)
    in_blocks = measured(blocks(4, 5, 2), "y ~ a + covariate(x) | block")
    one_way = measured(groups(6, 8, 10), "y ~ a + covariate(x)")
    yield Case(gw.anova, in_blocks)
    yield pairs(in_blocks)
    yield Case(gw.anova, measured(groups(6, 8, 10), "y ~ a * covariate(x)"), {}, {"term": "a:x"})
    for design in (one_way, in_blocks):
        yield Case(gw.anova, design, {"method": "rank"}, lognormal=True)
    for check in ("parallel-slopes", "covariate-balance"):
        yield Case(gw.check, in_blocks, {}, {"check": check}, "checks")

    lost = split_plot(4)
    no_plots = replace(lost, name=f"{lost.name}; no main-plot variance", effects={"block": 1})
    incomplete = crossed(
        "8 in 6 random blocks, 20 lost", "y ~ a + (1 | block)", {"block": 1}, 20, a=8, block=6
    )
    for design, df_method in product(
        (lost, no_plots, incomplete), ("kenward-roger", "satterthwaite")
    ):
        yield reml(design, df_method=df_method)
    yield reml(lost, "a:c")
    yield reml(measured(lost, "y ~ a * c + covariate(x) + Error(block / a)"))
    yield pairs(incomplete)
    yield Case(gw.anova, no_plots, {"method": "reml"}, {"term": "a:block"}, "components")

    for design in (
        groups(5, 10, 20, spread=(3, 1, 1)),
        groups(*[4] * 6),
        unequal(factorial(4, 5), 3, 1, 1),
        unequal(blocks(4, 10), 3, 1, 1, 1),
        unequal(blocks(4, 4), 3, 1, 1, 1),
    ):
        yield reml(design, variances="a")
    yield pairs(unequal(blocks(4, 10), 3, 1, 1, 1), variances="a")
    yield pairs(unequal(blocks(4, 4), 3, 1, 1, 1), variances="a")
    yield Convergence({"variances": "a"}, 500)
