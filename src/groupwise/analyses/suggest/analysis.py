"""What each column is, and the formulas that the table allows."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from groupwise.analyses.running.analysis import origin_of
from groupwise.analyses.suggest.notes import notes_on
from groupwise.analyses.suggest.proposals import Proposal
from groupwise.analyses.suggest.search import suggested
from groupwise.analyses.suggest.survey import Survey
from groupwise.findings import Findings, Origin, Section
from groupwise.findings.calls import call_to_copy
from groupwise.findings.notes import gravest_first
from groupwise.findings.tables import Table
from groupwise.output.result import Result
from groupwise.request.record import Record

#: What each function gives that a report does not.
_GIVES = {
    "multisite": "For the table of trials and each treatment's stability:",
    "curve": "For a curve through the doses:",
    "ttest": "For a t test of the two groups:",
    "gauge": "If this is a gauge study:",
    "precision": "If this is a precision study:",
}


def analyse(data: Any, responses: Sequence[str]) -> Result:
    """Return the result of `suggest`: each column's role, and the formulas that fit."""
    survey = Survey.of(data)
    source = survey.source
    found = suggested(survey, [survey.named(name) for name in responses])
    guesses = found.guesses
    columns = Table.of(
        "Columns",
        column=list(guesses),
        kind=[guess.kind for guess in guesses.values()],
        levels=[survey[name].levels for name in guesses],
        missing=[survey[name].missing for name in guesses],
        role=[guess.role.value for guess in guesses.values()],
        why=[guess.why or None for guess in guesses.values()],
    )
    # A row runs on the data as they are. What needs them read anew is only printed.
    formulas = Table.from_rows(
        "Formulas, best first",
        "formula design question answer options call",
        [_row(proposal) for proposal in found.proposals if not proposal.reading],
    )
    options = {"response": list(responses)} if responses else {}
    origin = origin_of("suggest", data, source, None, options, survey.rows)
    notes = gravest_first([*source.notes, *notes_on(survey, found)])
    sections = [Section("", [columns]), *_to_copy(found.proposals, origin)]
    tables = {"columns": columns, "formulas": formulas}
    return Result(Findings("What the table holds", tables, notes, {}, sections), origin)


def _row(proposal: Proposal) -> dict[str, str | None]:
    call = proposal.call
    return {
        "formula": proposal.formula,
        "design": proposal.design,
        "question": " ".join(answer.question for answer in proposal.answers) or None,
        "answer": "; ".join(answer.text for answer in proposal.answers) or None,
        "options": json.dumps(proposal.options, ensure_ascii=False),
        "call": json.dumps(call._asdict(), ensure_ascii=False) if call else None,
    }


def _to_copy(proposals: Sequence[Proposal], origin: Origin) -> Iterator[Section]:
    typed, shown = origin.typed or Record("report"), set()
    for number, proposal in enumerate(proposals, start=1):
        record = replace(
            typed,
            analysis="report",
            formula=proposal.formula,
            options=proposal.options,
            reading={**typed.reading, **proposal.reading},
        )
        # A bare "No" to another formula's question is said once, with the first.
        answers = [each for each in proposal.answers if number == 1 or each.text != "No"]
        asked = [f"{answer.question} {answer.text}." for answer in answers]
        parts = [" ".join([f"{number}. {proposal.design}.", *asked]), call_to_copy(record)]
        if (call := proposal.call) and str(call) not in shown:
            shown.add(str(call))
            parts += [_GIVES[call.analysis], call_to_copy(replace(record, **call._asdict()))]
        yield Section("", parts)
