"""What each column is, and the formulas that the table allows."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from groupwise.analyses.running.analysis import origin_of
from groupwise.analyses.suggest.guess import guessed
from groupwise.analyses.suggest.proposals import Proposal
from groupwise.analyses.suggest.search import Suggested, lone_units, suggested
from groupwise.analyses.suggest.studies import study_named
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import counted
from groupwise.findings import Findings, Note, Origin, Section
from groupwise.findings.calls import call_to_copy
from groupwise.findings.notes import caution, doubt, gravest_first, info
from groupwise.findings.tables import Table
from groupwise.output.result import Result
from groupwise.request.record import Record


def analyse(data: Any, responses: Sequence[str]) -> Result:
    """Return the result of `suggest`: each column's role, and the formulas that fit."""
    survey = Survey.of(data)
    source = survey.source
    guesses = guessed(survey, [survey.named(name) for name in responses])
    found = suggested(survey, guesses, told=bool(responses))
    columns = Table.of(
        "Columns",
        column=list(guesses),
        kind=[guess.kind for guess in guesses.values()],
        levels=[survey[name].levels for name in guesses],
        missing=[survey[name].missing for name in guesses],
        role=[found.roles[name].value for name in guesses],
        why=[guess.why or None for guess in guesses.values()],
    )
    formulas = Table.from_rows(
        "Formulas, best first",
        "formula design question answer options",
        [_row(proposal) for proposal in found.proposals],
    )
    options = {"response": list(responses)} if responses else {}
    origin = origin_of("suggest", data, source, None, options, survey.rows)
    notes = gravest_first([*source.notes, *_notes(survey, found)])
    sections = [Section("", [columns]), *_to_copy(found.proposals, origin)]
    tables = {"columns": columns, "formulas": formulas}
    return Result(Findings("What the table holds", tables, notes, {}, sections), origin)


def _row(proposal: Proposal) -> dict[str, str | None]:
    return {
        "formula": proposal.formula,
        "design": proposal.design,
        "question": " ".join(answer.question for answer in proposal.answers) or None,
        "answer": "; ".join(answer.text for answer in proposal.answers) or None,
        "options": json.dumps(proposal.options, ensure_ascii=False),
    }


def _to_copy(proposals: Sequence[Proposal], origin: Origin) -> Iterator[Section]:
    for number, proposal in enumerate(proposals, start=1):
        record = origin.typed or Record("report")
        call = call_to_copy(
            replace(record, analysis="report", formula=proposal.formula, options=proposal.options)
        )
        asked = [f"{answer.question} {answer.text}." for answer in proposal.answers]
        yield Section("", [" ".join([f"{number}. {proposal.design}.", *asked]), call])


def _notes(survey: Survey, found: Suggested) -> Iterator[Note]:
    if not found.proposals:
        yield caution("no-suggestion", f"No formula can be suggested. {found.refusal}")
        return
    if found.refusal:
        message = f"A possible layout is not listed, as it cannot be analysed. {found.refusal}"
        yield caution("layout-refused", message)
    for unit, factor in lone_units(survey, found.roles):
        message = (
            f"Each {factor} has a single {unit}. If the {unit} was what got the treatment, its "
            f"rows are no replicates, and no test can tell {factor} from {unit}."
        )
        yield doubt("one-unit-each", message, [factor])
    if found.proposals[0].answers and len(found.proposals) > 1:
        message = "The data cannot tell these designs apart. Choose by how the work was done."
        yield caution("design-open", message)
    if found.left_off:
        message = f"Left off {counted(found.left_off, 'further layout')}"
        yield info("layouts-left-off", f"{message}: 'groupwise serve' asks about each in turn.")
    if study := study_named(survey, found.roles):
        yield info("study", f"If this is a {study} study, use '{study}' in place of 'report'.")
