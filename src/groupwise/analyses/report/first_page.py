"""The report's first page, which can be sent on alone."""

from dataclasses import replace

import numpy as np

from groupwise.analyses.charts.comparisons import sampled_unit
from groupwise.analyses.charts.observed import MANY_LEVELS
from groupwise.analyses.report.answer import Answer
from groupwise.analyses.report.comparison_sections import HIGHEST, LOWEST
from groupwise.analyses.report.comparisons import Compared
from groupwise.arrays import Array
from groupwise.findings import Section
from groupwise.findings.charts import Chart
from groupwise.findings.numbers import column_texts
from groupwise.findings.tables import Table
from groupwise.findings.traits import Trait
from groupwise.model.design.structure import Design
from groupwise.output.paper_tables import paper_tables
from groupwise.reading.columns.expected_order import expected_order
from groupwise.request.formula import Term, term_name


def first_page(
    answer: Answer, figure: Chart | None, table: Table | None, methods: str
) -> list[Section]:
    """Return the answer with its figure, its doubts and cautions, the means, and the methods."""
    return [
        Section("The answer", [answer.paragraphs[0], *([figure] if figure else [])], lead=True),
        Section("", [*answer.doubts, *answer.cautions]),
        Section("", [] if table is None else [table]),
        Section("", [f"Methods. {methods}"], essential=False),
    ]


def table_of_means(compared: Compared, trait: Trait, two_group_test: str) -> Table:
    """Return the table for a paper, with what n is; of many levels, only those at the ends."""
    if two_group_test and compared.test == compared.fit.usual_test:  # then the two are one test
        trait = replace(
            trait, test=two_group_test, least_difference_name="Least significant difference"
        )
    (table,) = paper_tables([replace(trait, subset={})])
    values, caption = trait.typical.value, table.caption
    if values.size > MANY_LEVELS:
        ranked = np.argsort(-values, kind="stable")[: np.count_nonzero(~np.isnan(values))]
        if ranked.size > HIGHEST + LOWEST:
            table = table.take(np.r_[ranked[:HIGHEST], ranked[-LOWEST:], values.size : len(table)])
            caption += f" The {HIGHEST} highest and the {LOWEST} lowest of {values.size:,}."
    elif not trait.within:
        order = expected_order(list(table["level"][: values.size]), trait.control)
        table = table.take(np.r_[order, values.size : len(table)])
    sentences = [replication(compared), table.view.footnote, _on_shared_error(compared, trait)]
    footnote = " ".join(filter(None, sentences))
    return replace(table, caption=caption, view=replace(table.view, footnote=footnote))


def _on_shared_error(compared: Compared, trait: Trait) -> str:
    """Return a sentence if differences are known better than the means themselves.

    Two independent means differ with 1.41 times the error of one. Far less than that means that
    they share an error, such as that of random blocks or of a trend over the field.
    """
    if trait.typical.spread not in ("se", "limits"):
        return ""
    of_means, of_pairs = (t["se"][np.isfinite(t["se"])] for t in (compared.groups, compared.pairs))
    if not (of_means.size and of_pairs.size) or np.median(of_pairs) >= np.median(of_means):
        return ""
    words = "Each mean's error includes what all levels share, so differences are known better"
    if trait.typical.centre != "mean":
        return f"{words} than the limits suggest."
    (usual,) = column_texts(np.median(of_pairs, keepdims=True), "value", errors=of_pairs)
    return f"{words}: their usual standard error is {usual}."


def replication(compared: Compared) -> str:
    """Say how many units stand behind each mean, as in 'n = 3 experiments of 3 values'."""
    design, term = compared.fit.design, compared.within + compared.factor
    layout, unit = design.layout, sampled_unit(design, term)
    groups = layout.partition(term)
    errors = [] if unit else _errors_of(design, compared.factor)
    finest = unit.term if unit else max(errors, key=layout.count, default=None)
    if finest is None or layout.count({*finest, *term}) in (layout.total, groups.count):
        return f"n = {_span(groups.sum(layout.n))} for each row."
    units = layout.partition({*finest, *term})
    name = term_name(tuple(name for name in finest if name not in term))
    sizes = np.bincount(groups.index[units.members])
    ending = "" if name.endswith("s") else "es" if name.endswith(("sh", "ch", "x")) else "s"
    plural = "units" if ":" in name else name + ending
    return f"n = {_span(sizes)} {plural} of {_span(units.sum(layout.n))} values for each row."


def _errors_of(design: Design, factor: Term) -> list[Term]:
    """Return the random terms that the main effect of a factor is tested against."""
    own = (t for t in design.treatment_terms if design.nesting.crossed_in(t) == factor)
    return [error for term in own for error in design.errors_of(term)]


def _span(sizes: Array) -> str:
    return " to ".join(f"{int(size):,}" for size in sorted({sizes.min(), sizes.max()}))
