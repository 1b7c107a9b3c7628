"""The skeleton analysis: each term's degrees of freedom and its error, before there are data."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from groupwise.analyses.plan.designs import Design
from groupwise.analyses.plan.trial import SITE
from groupwise.distributions._classical import t_isf
from groupwise.errors import listed
from groupwise.findings import Note
from groupwise.findings.notes import caution
from groupwise.findings.tables import Table
from groupwise.request.formula import RESIDUAL, parse, term_name

#: Below this, a 95% interval is over 15% wider than with a well-known error.
_ENOUGH_DF = 10


class Line(NamedTuple):
    """One term of the analysis. Only a treatment term has an error."""

    term: str
    df: int
    error_term: str | None = None
    error_df: int | None = None


def at_one_site(design: Design, r: int) -> list[Line]:
    """Return the lines of one trial: blocks first, and each error below the terms that it tests."""
    sizes = dict(zip(design.trial.factors, design.trial.sizes, strict=True))
    units, residual = design.unit_df(r), design.residual_df(r)
    terms = parse(f"y ~ {design.terms}").terms
    errors = dict.fromkeys(filter(None, map(design.error_of, terms)))
    lines = [Line(term_name(unit), df) for unit, df in units.items() if unit not in errors]
    for error in [*errors, None]:
        stratum = Line(term_name(error), units[error]) if error else Line(RESIDUAL, residual)
        lines += [
            Line(term_name(term), math.prod(sizes[name] - 1 for name in term), *stratum[:2])
            for term in terms
            if design.error_of(term) == error
        ]
        lines.append(stratum)
    return lines


def over_sites(lines: Sequence[Line], sites: int) -> list[Line]:
    """Return the lines of a series, in which each treatment term's error is its change by site."""
    series = [Line(SITE, sites - 1)]
    for line in lines:
        if line.error_term:
            error = Line(f"{line.term}:{SITE}", line.df * (sites - 1))
            series += [Line(line.term, line.df, error.term, error.df), error]
    return series


def table(caption: str, lines: Sequence[Line]) -> Table:
    return Table.from_rows(caption, " ".join(Line._fields), [line._asdict() for line in lines])


def few_df_at_one_site(design: Design, r: int, alpha: float) -> list[Note]:
    """Return a caution for each error with too few df, with the replicates that would mend it."""
    notes = []
    for (error, df), terms in _weak(at_one_site(design, r)).items():
        # Each further replicate adds the same df to an error.
        gain = next(each.df for each in at_one_site(design, r + 1) if each.term == error) - df
        steps = math.ceil((_ENOUGH_DF - df) / (gain * design.step)) * design.step
        remedy = f"With {r + steps} 'replicates' it has {df + gain * steps}."
        where = " at each site" if design.trial.is_series else ""
        notes.append(_few_df(terms, df, alpha, where, remedy))
    return notes


def few_df_over_sites(lines: Sequence[Line], sites: int, alpha: float) -> list[Note]:
    """Return a caution for each treatment term that too few sites leave poorly tested."""
    notes = []
    for (_, df), terms in _weak(lines).items():
        enough = 1 + math.ceil(_ENOUGH_DF / (df / (sites - 1)))
        remedy = f"More replicates do not help: it takes {enough} 'sites' to reach {_ENOUGH_DF}."
        notes.append(_few_df(terms, df, alpha, " over all sites", remedy))
    return notes


def _weak(lines: Sequence[Line]) -> dict[tuple[str, int], list[str]]:
    """Return the terms that are tested by each error with too few df."""
    tested = defaultdict(list)
    for line in lines:
        if line.error_term and line.error_df is not None and line.error_df < _ENOUGH_DF:
            tested[line.error_term, line.error_df].append(line.term)
    return tested


def _few_df(terms: Sequence[str], df: int, alpha: float, where: str, remedy: str) -> Note:
    wider = t_isf(alpha / 2, df) / t_isf(alpha / 2, math.inf) - 1
    message = (
        f"The error for {listed(terms)}{where} will have only {df} df. That alone makes the least "
        f"difference that can be shown {wider:,.0%} larger. {remedy}"
    )
    return caution("few-error-df", message, terms)
