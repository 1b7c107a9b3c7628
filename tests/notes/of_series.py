"""A call that raises each note of a series of trials."""

import polars as pl

import groupwise as gw
from tests.support import layout, with_effects

PLOTS = with_effects(layout(v=5, site=4, rep=3), "v", "site")
V, SITE, Y = pl.col("v"), pl.col("site"), pl.col("y")


def series(frame=PLOTS, across="site", **options):
    return gw.multisite(frame, "y ~ v | rep", across=across, **options)


def at_first_site(values):
    return series(PLOTS.with_columns(y=pl.when(SITE == "site1").then(values).otherwise(Y)))


def in_years(year):
    return series(PLOTS.with_columns(year=year), ["site", "year"])


def with_a_noisy_site():
    plots = layout(v=12, site=6, rep=2)
    return series(plots.with_columns(Y * pl.when(SITE == "site1").then(5).otherwise(1)))


CASES = {
    # There is nothing but noise, which is five times as large at one site.
    "one-trial-axis": ("site1", with_a_noisy_site),
    # One site lacks one variety.
    "incomplete-table": ("'v2'", lambda: series(PLOTS.filter((V != "v2") | (SITE != "site1")))),
    # Every value is below zero.
    "no-percent": ("checks", lambda: series(PLOTS.with_columns(Y - 100), checks=["v1"])),
    # There are two sites.
    "no-stability": ("three trials", lambda: series(PLOTS.filter(SITE < "site3"))),
    # One site's values, and so its errors, are ten times as large.
    "noisy-trial": ("site1", lambda: at_first_site(10 * Y)),
    # Two sites are in one year, and the others in another.
    "not-repeated": ("No site", lambda: in_years(SITE < "site3")),
    # All are in one year.
    "terms-dropped": ("'year'", lambda: in_years(2024)),
    # The crop failed at one site.
    "trial-unanalysed": ("'site1'", lambda: at_first_site(0)),
    # One site has other varieties altogether.
    "unlinked-trials": (
        "'site4'",
        lambda: series(PLOTS.with_columns(V + (SITE == "site4").cast(str))),
    ),
}
