"""The size of the tests by means, ranks and ranges."""

from itertools import product

import groupwise as gw
from groupwise.request.procedures import PROCEDURES
from tools.calibration.simulation import Case, blocks, crossed, factorial, groups, split_plot

DRAWS = 2_000
SMALL, UNEVEN, SIX = groups(3, 3, 3), groups(2, 4, 7, 12), groups(*[6] * 6)
SPREAD = groups(5, 10, 20, spread=(3, 1, 1))
BOTH = ("a", "c")
LATIN = crossed("5 x 5 Latin square", "y ~ a + row + col", {"row": 2, "col": 2}, row=5, col=5)
LATIN.columns["a"] = (LATIN.columns["row"] + LATIN.columns["col"]) % 5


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
