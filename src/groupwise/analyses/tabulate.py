"""`tabulate`: the table for a paper, a row for each treatment and a column for each response."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from groupwise.analyses import compare
from groupwise.analyses.charts.bars import bars_chart
from groupwise.analyses.charts.observed import observed_means
from groupwise.analyses.charts.typical import own_name, typical
from groupwise.analyses.overview import headlines_of, overview_of
from groupwise.analyses.running.analysis import Analysis
from groupwise.comparisons.links import Link
from groupwise.data.sample import Sample
from groupwise.findings import Findings, Section
from groupwise.findings.notes import info
from groupwise.findings.tables import Table
from groupwise.findings.traits import Trait, Typical
from groupwise.fits.added_control import is_added_control, p_of_control
from groupwise.fits.base import Fit
from groupwise.output.paper_tables import in_one
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options

#: The usual names of least differences. Any other test's is an MSD, minimum significant difference.
_LEAST_DIFFERENCES = {"lsd": "Fisher's LSD", "tukey": "Tukey's HSD"}


def analyse(sample: Sample, options: Options) -> Findings:
    """Compare one response, and return it as a column (a `Trait`) for `with_table` to join."""
    fit, factor, within, procedure = compare.planned(sample, options)
    findings = compare.compared(fit, factor, within, procedure)
    trait = trait_of(fit, factor, within, findings, fit.options.test)
    notes = findings.notes + compare.checked_notes(fit, factor, within, procedure)
    if trait.typical.spread != options.spread:
        message = (
            "A standard error or deviation is given only for means in the data's units. "
            "The table's footnote says what stands in its place."
        )
        notes.append(info("other-spread", message))
    charts = {
        "bars": bars_chart(fit, factor, within, findings.tables, findings.title),
        **findings.charts,
    }
    tables = {"groups": findings.tables["groups"]}
    groups = tables["groups"]
    alone = {} if within else {trait.factor: groups.take(~is_added_control(fit, factor, groups))}
    headlines = (
        headlines_of(sample, {**trait.p, **p_of_control(fit)}, alone, notes, options.alpha)
        if sample.is_a_part
        else []
    )
    return Findings("Table of means", tables, notes, charts, traits=[trait], headlines=headlines)


def with_table(findings: Findings) -> Findings:
    """Build the paper's table, once the findings of all responses and subsets are joined."""
    tables = {"means": in_one(findings.traits), **findings.tables}
    if findings.headlines:
        tables["overview"] = overview_of(findings.headlines)
    return replace(findings, tables=tables, sections=[Section("", [tables["means"]])])


def trait_of(fit: Fit, factor: Term, within: Term, compared: Findings, test: str) -> Trait:
    """Return one response's column of the table, from the findings of `compare` by `test`."""
    sample, options, tables = fit.sample, fit.options, compared.tables
    shown = typical(fit, factor, within, tables, options.spread)
    plain, response, limits = shown.centre == "mean", sample.response, sample.censoring
    link = Link.of(fit.scale.transform)
    overall = zip(tables["tests"]["term"], tables["tests"]["p"].tolist(), strict=True)
    return Trait(
        name=own_name(sample),
        analysed=f"the {link.words} scale" if link and link.of_model else response.label,
        factor=term_name(factor),
        within=within,
        subset=sample.subset,
        typical=shown,
        adjusted=_is_adjusted(sample, within + factor, shown),
        beyond=(limits.floor_label, limits.ceiling_label) if limits else ("", ""),
        test=compared.title,
        control=None if options.control is None else str(tables["pairs"]["versus"][0]),
        alpha=options.alpha,
        p={name: fit.corrected(name, p) for name, p in overall},
        least_difference=_least_difference(tables, shown) if plain else np.nan,
        least_difference_name=_LEAST_DIFFERENCES.get(test, f"MSD, {compared.title}"),
        average_least_difference=_average_least_difference(tables["pairs"]),
        cv=_cv(tables, shown) if plain else np.nan,
    )


def _is_adjusted(sample: Sample, term: Term, shown: Typical) -> bool:
    """Whether the footnote must say that the values shown involve an adjustment.

    For means, that is when they differ from the plain averages. For medians, it is when the ranks
    behind the letters were adjusted for a covariate.
    """
    if shown.centre == "median":
        return bool(sample.formula.covariates)
    if shown.centre == "back":
        return False
    averages = observed_means(sample.cells, sample.layout.n, sample.layout.partition(term))
    rounding = 1e-6 * shown.precision + 1e-12 * np.abs(averages)
    return bool((np.abs(shown.value - averages) > rounding).any())


def _cv(tables: Mapping[str, Table], shown: Typical) -> float:
    """Return the coefficient of variation; NaN if the means lie on both sides of zero."""
    if (shown.value < 0).any() and (shown.value > 0).any():
        return np.nan
    return float(tables["summary"]["cv"][0])


def _least_difference(tables: Mapping[str, Table], shown: Typical) -> float:
    """Return the least significant difference; NaN unless one holds for every pair and family."""
    ranges: Sequence[float] = tables["critical"]["least_range"].tolist()
    families = {row[:-1] for row in shown.rows}
    if len(ranges) == len(families) and np.allclose(ranges, ranges[0], rtol=1e-6, atol=0):
        return ranges[0]
    return np.nan


def _average_least_difference(pairs: Table) -> float:
    if "upper" not in pairs.columns:
        return np.nan
    halves = (pairs["upper"].astype(float) - pairs["lower"].astype(float)) / 2
    known = halves[np.isfinite(halves)]
    return float(known.mean()) if known.size else np.nan


ANALYSIS = Analysis(analyse, compare.needs, finish=with_table)
