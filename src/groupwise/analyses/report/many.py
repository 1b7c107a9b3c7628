"""A report on several responses or subsets opens with an overview of them all."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from groupwise.analyses.overview import overview_of
from groupwise.data.validity import subset_words
from groupwise.errors import counted, listed
from groupwise.findings import Findings, Note, Section
from groupwise.findings.notes import doubts_in
from groupwise.findings.overview import NO_TEST, NOT_SHOWN, Headline
from groupwise.findings.tables import Table
from groupwise.findings.traits import Trait
from groupwise.output.paper_tables import in_one

#: Past so many analyses, only those with a finding or a doubt get a sentence.
_ALL_IN_WORDS = 12
#: The first page has room for the means of so many analyses, and for so many doubts in full.
_MOST_MEANS, _MOST_DOUBTS = 6, 3


def with_overview(findings: Findings) -> Findings:
    """Put the overview first, and move each analysis's own first page into the evidence."""
    if not findings.headlines:
        return findings
    overview, parts = overview_of(findings.headlines), defaultdict(list)
    for row in findings.headlines:
        if row.sentence:
            parts[row.response, subset_words(row.subset)].append(row)
    doubts = doubts_in(findings.notes)
    notes: list[Note] = [note for note in findings.notes if note.code == "left-out"]
    notes += doubts if len(doubts) <= _MOST_DOUBTS else []
    is_short = len(parts) <= _MOST_MEANS
    means = Section(
        "Means",
        list(_tables_of_means(findings.traits)),
        is_short,
        lead=True,
        division="answer" if is_short else "evidence",
    )
    opening = [
        Section("At a glance", [overview, *_sentences(parts), *notes]),
        *([means] if means.parts else []),
    ]
    if len(doubts) > _MOST_DOUBTS:
        opening.insert(1, Section("Doubts", doubts, lead=True, division="evidence"))
    rest = [
        replace(
            each,
            division="evidence" if each.division == "answer" else each.division,
            essential=False,
        )
        for each in findings.sections
    ]
    title = findings.title
    if len({row.response for row in findings.headlines}) > 1:
        factors = listed(dict.fromkeys(trait.factor for trait in findings.traits), 4, "or")
        title = f"Do these responses differ by {factors}?" if factors else "Several responses"
    tables = findings.tables | {"overview": overview}
    return replace(findings, title=title, tables=tables, sections=[*opening, *rest])


def _sentences(parts: dict[tuple[str, str], list[Headline]]) -> Iterator[str]:
    """Yield a sentence for each analysis; if they are many, for each with a finding or a doubt."""
    silent = 0
    for (_, subset), rows in parts.items():
        if len(parts) <= _ALL_IN_WORDS or any(
            row.status not in (NOT_SHOWN, NO_TEST) for row in rows
        ):
            yield f"{subset}: {rows[0].sentence}" if subset else rows[0].sentence
        else:
            silent += 1
    if silent:
        yield (
            f"No difference is shown in {counted(silent, 'other')}, which does not prove that "
            "there is none."
        )


def _tables_of_means(traits: Sequence[Trait]) -> Iterator[Table]:
    """Yield one table for each compared factor."""
    by_factor = defaultdict(list)
    for trait in traits:
        by_factor[trait.factor, trait.within].append(trait)
    yield from map(in_one, by_factor.values())
