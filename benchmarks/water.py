"""What medians and shifts add to a comparison of ranks."""

from harness import Row, fresh, within

SETUP = """
import groupwise as gw, numpy as np, polars as pl
import groupwise.analyses.compare, groupwise.analyses.anova
rng = np.random.default_rng(0)
d = pl.DataFrame({{"g": rng.integers({groups}, size=10**6), "y": rng.lognormal(size=10**6)}})
"""


def shifts():
    for groups in (2, 5, 20):
        setup = SETUP.format(groups=groups)
        ours, our_peak = fresh(setup, "gw.compare(d, 'y ~ g', test='dunn')", 5)
        ranks, peak = fresh(setup, "gw.anova(d, 'y ~ g', method='rank')", 5)
        work = f"Dunn's test with shifts, a million rows in {groups} groups"
        yield within(work, ours, ranks, "the analysis of their ranks alone", None)
        outcome = f"{our_peak / peak:.2f} times the memory (target 1.5)"
        met = our_peak <= 1.5 * peak
        yield Row("The same, peak memory", f"{our_peak:.0f} MB", f"{peak:.0f} MB", outcome, met)
