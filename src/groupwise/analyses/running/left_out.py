"""Responses and subsets that cannot be analysed: each gets a note, and stops no other."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from groupwise.data.rows import LeftOut
from groupwise.data.validity import subset_words
from groupwise.errors import GroupwiseError, listed, reworded
from groupwise.findings import Findings
from groupwise.findings.notes import caution, gravest_first
from groupwise.findings.overview import LEFT_OUT, Headline
from groupwise.request.formula import Formula, Response


def part_name(formula: Formula, responses: Sequence[Response], subset: Mapping[str, str]) -> str:
    """Return a part's name, such as 'yield, year = 2020'; empty if the call has only one part."""
    words = [listed(each.label for each in responses)] if formula.has_several_responses else []
    return ", ".join([*words, subset_words(subset)] if subset else words)


def first_error(left_out: Sequence[LeftOut], formula: Formula) -> GroupwiseError:
    """Return the error to raise when no part at all could be analysed."""
    response, subset, error = left_out[0]
    name = part_name(formula, [response], subset)
    return reworded(error, f"For {name}: {error}") if name else error


def with_left_out(findings: Findings, left_out: Sequence[LeftOut], formula: Formula) -> Findings:
    """Return the findings with a note for each reason, and each part's row in any overview."""
    names = defaultdict(list)
    for response, subset, error in left_out:
        names[str(error)].append(part_name(formula, [response], subset) or response.label)
    notes = [
        caution("left-out", f"Left out: {listed(each, 20)}. {why}") for why, each in names.items()
    ]
    rows = [Headline(each.response.label, each.subset, status=LEFT_OUT) for each in left_out]
    return replace(
        findings,
        notes=gravest_first(notes + findings.notes),
        headlines=[*findings.headlines, *rows] if findings.headlines else (),
    )
