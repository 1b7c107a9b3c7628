"""The report's close: a methods paragraph, its references, and how to reproduce it."""

from collections.abc import Collection, Iterator

import numpy as np

from groupwise.analyses.provenance import to_reproduce, with_preparation
from groupwise.analyses.report.comparisons import Comparisons
from groupwise.analyses.report.design_words import design_in_words
from groupwise.analyses.report.judgement import Judgement
from groupwise.analyses.report.verdict import Verdict
from groupwise.checks.checked import Checked
from groupwise.errors import listed
from groupwise.findings.tables import Table
from groupwise.fits.base import Fit, Method
from groupwise.request.procedures import PROCEDURES
from groupwise.version import __version__


def paragraphs(
    judgement: Judgement, verdict: Verdict, trends: Collection[str]
) -> dict[str, list[str]]:
    """Return the paragraphs of Methods, References and To reproduce, by heading.

    `trends` names the factors that were taken as amounts.
    """
    sample, options, lead = judgement.sample, judgement.options, judgement.lead
    references: set[str] = set()

    def cited(method: Method) -> str:
        """Return a method's words with its author and year, and keep its reference."""
        if not method.reference:
            return method.words
        references.add(method.reference)
        authors, _, rest = method.reference.partition(" (")
        return f"{method.words} ({authors} {rest.partition(')')[0]})"

    analysis, *further = lead.methods
    sentences = [
        f"The design was {design_in_words(lead)}",
        f"The response, {sample.response.label} (n = {sample.layout.total:,}), was analysed by "
        f"{cited(analysis)}",
        *map(cited, further),
    ]
    others = [cited(method) for method in _other_bases(lead, verdict)]
    if others:
        sentences.append(f"The tests were checked by {', and by '.join(others)}")
    sentences += _checks(judgement.checked)
    if judgement.rows is not sample:
        sentences.append(
            "Checks of residuals and tests by ranks used a random sample of "
            f"{judgement.rows.layout.total:,} of the values"
        )
    if judgement.superseded and judgement.checked.superseding:
        sentences.append(
            f"As {judgement.checked.superseding.concern.finding}, conclusions were drawn from "
            f"the tests {judgement.answering.fit.in_words}"
        )
    sentences += map(cited, _comparisons(judgement.answering))
    if trends:
        sentences.append(f"Trends in {listed(trends)} were tested by polynomial contrasts")
    sentences.append(f"The significance level was {options.alpha:g}")
    sentences.append(f"The analysis used groupwise {__version__}")
    return {
        "Methods": [with_preparation(sample, _in_short(judgement))],
        "Methods in detail": [" ".join(f"{sentence}." for sentence in sentences)],
        "References": [f"{reference}." for reference in sorted(references)],
        "To reproduce": to_reproduce("report", sample, options),
    }


def _in_short(judgement: Judgement) -> str:
    """Return the three sentences of Methods that the first page bears."""
    answering, test = judgement.answering, judgement.two_group_test
    fit = answering.fit
    how = f"the {test}" if test.startswith(("paired", "Wilcoxon")) else test or fit.methods[0].words
    if not test and answering.each:
        how += (
            ", and levels were compared by "
            f"{listed(dict.fromkeys(c.findings.title for c in answering.each))}"
        )
    return (
        f"The design was {design_in_words(judgement.lead)}. The response, "
        f"{fit.sample.response.label}, "
        f"was analysed by {how}. The significance level was {fit.options.alpha:g}, and the "
        f"software groupwise {__version__}."
    )


def _other_bases(lead: Fit, verdict: Verdict) -> Iterator[Method]:
    """Yield the methods of the other bases that tested a term of interest.

    Ranks may have a different test for each term.
    """
    for basis, fit in verdict.fits.items():
        tested = [
            name
            for name, test in verdict.tests[basis].items()
            if name in lead.terms_of_interest and not np.isnan(test.p)
        ]
        if fit is not lead and tested:
            yield from fit.methods_for(tested)


def _checks(checked: Checked) -> list[str]:
    """Return the sentence that lists the checks of residuals that gave a result, if any did."""
    ran = {
        "normality": any(
            not np.isnan(evidence.normality.statistic) for evidence in checked.evidence
        ),
        "equal variances": any(not np.isnan(evidence.variances.p) for evidence in checked.evidence),
        "additivity": any(not np.isnan(evidence.additivity.p) for evidence in checked.evidence),
        "outliers": any(
            np.isfinite(evidence.residuals.studentized).any() for evidence in checked.evidence
        ),
    }
    names = [name for name, done in ran.items() if done]
    if checked.of_counts:
        names = checked.of_counts.names
    return [f"Residuals were checked for {listed(names)}"] if names else []


def _comparisons(comparisons: Comparisons) -> Iterator[Method]:
    """Yield a sentence and its source for each procedure that was used."""
    for title, compared in {one.findings.title: one for one in comparisons.each}.items():
        procedure = PROCEDURES[compared.test]
        what = "Mean ranks" if compared.fit.scale.ranks else "Estimated marginal means"
        if procedure.ranks_afresh:
            what = "Levels"
        if any(one.within for one in comparisons.each):
            what += ", within the levels of factors that they interacted with or were nested in,"
        how = f"by {title}"
        if compared.fit.options.control is not None:
            how = f"with the control, {compared.pairs['versus'][0]}, {how}"
        yield Method(f"{what} were compared {how}", procedure.reference)
    if any(note.code == "own-errors" for note in comparisons.notes):
        yield Method("Comparisons that involve repeated measures had each their own error")


def text_table(texts: dict[str, list[str]]) -> Table:
    """Return the table `text`, with a row for each paragraph under each heading."""
    return Table.of(
        "The report's text",
        part=[title for title, text in texts.items() for _ in text],
        text=[paragraph for text in texts.values() for paragraph in text],
    )
