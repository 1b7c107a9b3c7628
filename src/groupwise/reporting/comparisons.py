"""The report's comparisons: each treatment factor, within those with which it interacts."""

from dataclasses import dataclass, replace

import numpy as np

from groupwise.analyses import compare
from groupwise.comparisons import notes
from groupwise.data.sample import Sample
from groupwise.errors import GroupwiseError, listed
from groupwise.findings import Findings, Note, Section
from groupwise.findings.notes import caution, info
from groupwise.findings.tables import Table
from groupwise.formula import Term, term_name
from groupwise.model.design import Design
from groupwise.model.terms import term_named
from groupwise.options import Options
from groupwise.procedures import PROCEDURES
from groupwise.reporting.verdict import Verdict, attempt

#: The answer already says these, from the verdict.
_SAID = ("interaction", "overall-not-significant")
#: With fewer values in a group, a box says less than a mean and its interval.
_FOR_A_BOX = 4
_MOST_PAIRS = 45


@dataclass(frozen=True)
class Compared:
    factor: Term
    within: Term
    options: Options
    findings: Findings

    def flat(self, name: str) -> Table:
        """The table with `term` and `within` columns, so that those of all factors stack."""
        table = self.findings.tables[name]
        leading = list(table.own)
        parts = zip(*(table[column] for column in leading), strict=True)
        within = [
            ", ".join(f"{n} = {level}" for n, level in zip(self.within, row, strict=True))
            for row in parts
        ]
        keys = {"term": term_name(self.factor), "within": within if leading else None}
        return Table.of(table.caption, **keys, **table.without(*leading).columns)

    def sections(self) -> list[Section]:
        tables, charts = self.findings.tables, self.findings.charts
        title = f"Comparing {term_name(self.factor)}" + f" within {listed(self.within)}" * bool(
            self.within
        )
        kind = "box" if np.median(tables["groups"]["n"]) >= _FOR_A_BOX else "means"
        extra = [charts["interaction"]] if self.within and "interaction" in charts else []
        return [
            Section(title, [tables["groups"], charts[kind], *extra]),
            Section("", [_pairs_to_show(tables["pairs"])], essential=False),
        ]


def _pairs_to_show(pairs: Table) -> Table:
    """Of very many pairs, only the clearest differences are worth a page."""
    if len(pairs) <= _MOST_PAIRS:
        return pairs
    differing = np.flatnonzero(pairs["differ"].astype(bool))
    widest = differing[np.argsort(-np.abs(pairs["difference"][differing]))][:_MOST_PAIRS]
    cut = f"{widest.size} widest of the " * (widest.size < differing.size)
    caption = f"{pairs.caption}: the {cut}{differing.size:,} that differ"
    return replace(pairs.take(widest), caption=caption)


def comparisons(
    sample: Sample, design: Design, options: Options, verdict: Verdict
) -> tuple[list[Compared], list[Note]]:
    formula, terms = design.formula, design.treatment_terms
    interactions = [term for term in terms if design.is_interaction(term)]
    factors = [design.nesting.crossed_in(term) for term in terms if term not in interactions]
    if options.factor is not None:
        factors = [term_named(formula, options.factor, "factor")]
    interacting = [term for term in interactions if verdict.p[options.method][term] < options.alpha]
    compared, notes = [], []
    for factor in dict.fromkeys(factors):
        partners = [name for term in interacting if set(factor) <= set(term) for name in term]
        within = formula.term(set(design.nesting.with_parents([*factor, *partners])) - set(factor))
        try:
            compared.append(_compared(sample, factor, within, options))
        except GroupwiseError as error:
            if options.factor is not None or options.test != Options.test:
                raise  # what was asked for by name must not vanish
            notes.append(
                caution("no-comparison", f"{term_name(factor)!r} is not compared. {error}")
            )
    return compared, notes


def _compared(sample: Sample, factor: Term, within: Term, options: Options) -> Compared:
    options = replace(options, factor=term_name(factor), within=within)
    try:
        found = compare.analyse(sample, options)
    except GroupwiseError as error:
        if (options.method, options.test) != ("rank", Options.test):
            raise
        # Ranks that agree in every block leave no error, but have a known variance.
        options = replace(options, test="nemenyi")
        fallback = attempt(lambda: compare.analyse(sample, options))
        if isinstance(fallback, str):
            raise error from None
        found = fallback
        message = "The ranks leave no error for Tukey's test, so Nemenyi's test takes its place."
        found.notes.append(info("method-substituted", message))
    kept = [note for note in found.notes if note.code not in _SAID]
    return Compared(factor, within, options, replace(found, notes=kept))


def title_of(options: Options) -> str:
    scale = {"mean": "", "rank": " on ranks", "range": " with the error from ranges"}
    return notes.title_of(PROCEDURES[options.test], options.adjust, scale[options.method])
