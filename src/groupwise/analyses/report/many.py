"""A report on several responses or subsets opens with an overview of them all."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from groupwise.analyses.overview import overview_of
from groupwise.data.validity import subset_words
from groupwise.errors import counted, listed
from groupwise.findings import Findings, Note, Section, Severity
from groupwise.findings.notes import doubts_in
from groupwise.findings.overview import NO_TEST, NOT_SHOWN, Headline
from groupwise.findings.tables import Table
from groupwise.findings.traits import Trait
from groupwise.output.paper_tables import in_one

#: Past so many analyses, only those with a finding or a doubt get a sentence.
_ALL_IN_WORDS = 12
#: The first page has room for the means of so many analyses, and for so many notes in full.
_MOST_MEANS, _MOST_DOUBTS, _MOST_CAUTIONS = 6, 3, 5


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
    cautions, about_other_cautions = _cautions(findings)
    is_short = len(parts) <= _MOST_MEANS
    means = Section(
        "Means",
        list(_tables_of_means(findings.traits)),
        is_short,
        lead=True,
        division="answer" if is_short else "evidence",
    )
    opening = [
        Section("At a glance", [overview, *_sentences(parts), *notes, *cautions]),
        Section("", about_other_cautions),
        *([means] if means.parts else []),
    ]
    if len(doubts) > _MOST_DOUBTS:
        opening.insert(2, Section("Doubts", doubts, lead=True, division="evidence"))
    opening.append(Section("", _shared_methods(findings.tables["text"]), essential=False))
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


def _cautions(findings: Findings) -> tuple[list[Note], list[str]]:
    """Return the cautions of the analyses' own first pages, and a sentence on any without room.

    If they are many, each kind gets one, so that a mistyped level is not crowded out.
    """
    of_answers = {
        part.code
        for section in findings.sections
        if section.division == "answer"
        for part in section.parts
        if isinstance(part, Note)
    }
    every = [n for n in findings.notes if n.severity is Severity.CAUTION and n.code in of_answers]
    if len(every) <= _MOST_CAUTIONS:
        return every, []
    first_of_kind: dict[str, Note] = {}
    for note in every:
        first_of_kind.setdefault(note.code, note)
    shown = list(first_of_kind.values())[:_MOST_CAUTIONS]
    further = counted(len(every) - len(shown), "further caution")
    return shown, [f"The evidence has {further}, under each analysis's own answer."]


def _shared_methods(text: Table) -> list[str]:
    """Return the sentences of Methods that hold for every analysis, such as the rows used."""
    # Each sentence of Methods starts with 'The', so a full stop in a user's name splits nothing.
    each = [re.split(r"(?<=\.) (?=The )", own) for own in text["text"][text["part"] == "Methods"]]
    if not each:
        return []
    shared = [sentence for sentence in each[0] if all(sentence in own for own in each)]
    if any(own != shared for own in each):
        shared.append("The evidence gives the rest for each analysis.")
    return [f"Methods. {' '.join(shared)}"]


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
