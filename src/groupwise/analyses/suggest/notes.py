"""What the reader of suggested formulas must know."""

from collections.abc import Iterator

import numpy as np

from groupwise.analyses.suggest.roles import RESPONSES, Role, Roles, playing
from groupwise.analyses.suggest.search import Suggested
from groupwise.analyses.suggest.studies import study_named
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import counted, listed, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.reading.hints import Hint

_UNITS = (Hint.PLOT, Hint.SUBJECT, Hint.PLACE, Hint.BLOCK)
_LABELS = (Role.FACTOR, Role.BLOCK, Role.UNIT, Role.TRIAL, Role.BY)


def notes_on(survey: Survey, found: Suggested) -> Iterator[Note]:
    """Yield the notes on what a search found."""
    if not found.proposals:
        yield caution("no-suggestion", f"No formula can be suggested. {found.refusal}")
        return
    if found.refusal:
        message = f"A possible layout is not listed, as it cannot be analysed. {found.refusal}"
        yield caution("layout-refused", message)
    yield from _lone_units(survey.mended(), found.roles)
    yield from _odd_cells(survey, found.roles)
    yield from _left_out(survey, found)
    if found.proposals[0].answers and len(found.proposals) > 1:
        message = "The data cannot tell these designs apart. Choose by how the work was done."
        yield caution("design-open", message)
    if found.left_off:
        message = f"Left off {counted(found.left_off, 'further layout')}"
        yield info("layouts-left-off", f"{message}: 'groupwise serve' asks about each in turn.")
    if study := study_named(survey, found.roles):
        yield info("study", f"If this is a {study} study, use '{study}' in place of 'report'.")


def _lone_units(survey: Survey, roles: Roles) -> Iterator[Note]:
    """Doubt each unit that is alone in its treatment, as one tank to a diet."""
    factors = playing(roles, Role.FACTOR)
    for unit in playing(roles, Role.UNUSED):
        if not survey[unit].hinted(*_UNITS) or 2 * survey[unit].missing > survey.rows:
            continue
        applied = [name for name in factors if survey.constant(name, [unit])]
        if applied and survey.replicated(unit) and survey.same_groups([unit], applied):
            each = listed(applied)
            message = (
                f"Each {each} has a single {unit}. If the {unit} was what got the treatment, its "
                f"rows are no replicates, and no test can tell {each} from {unit}."
            )
            yield doubt("one-unit-each", message, applied)


def _odd_cells(survey: Survey, roles: Roles) -> Iterator[Note]:
    """Name the cells that were passed over in finding the design, since an analysis uses them."""
    place = survey.source.place
    for name in playing(roles, *_LABELS, *RESPONSES, Role.LEVEL):
        column = survey[name]
        is_word = column.numeric and column.values is None
        if not (column.factor and column.strays and (is_word or roles[name] in _LABELS)):
            continue
        if roles[name] is Role.UNIT and len({len(level) for level in column.factor.levels}) == 1:
            continue  # a unit that was lost early, with a label like the others
        strays = np.flatnonzero(np.isin(column.factor.levels, column.strays))
        where = place(np.flatnonzero(np.isin(column.factor.codes, strays)))
        cell = f"{quoted(column.strays)} in {name!r} ({where})"
        if roles[name] in _LABELS:
            verb = "are each" if column.strays[1:] else "is"
            message = f"{cell} {verb} on one row only. Correct what is mistyped before analysing."
        else:
            message = (
                f"{cell} is no number, so no formula runs on the table as it stands. Correct it, "
                "or read the file with it in the option 'missing'."
            )
        yield caution("odd-cell", message)
    mended = survey.mended()
    for unit in playing(roles, Role.UNIT):
        for name in playing(roles, Role.FACTOR):
            for cells in ([unit], [*playing(roles, Role.TRIAL, Role.BLOCK), unit]):
                if mended.constant(name, cells):
                    if (rows := mended.disagreeing(name, cells)).size:
                        message = (
                            f"In {place(rows)}, {name} is not that of the other rows of its "
                            f"{unit}. If either is mistyped, correct it before analysing."
                        )
                        yield caution("odd-cell", message)
                    break


def _left_out(survey: Survey, found: Suggested) -> Iterator[Note]:
    if names := [name for name, guess in found.guesses.items() if guess.might_matter]:
        message = (
            f"The first formula leaves out {listed(names)}. Did "
            f"{'it' if len(names) == 1 else 'any of them'} decide where a treatment went, or is it "
            "to be compared? If so, add it as a block or a factor."
        )
        yield caution("column-left-out", message)
    for name in playing(found.roles, Role.UNUSED):
        if survey[name].hinted(Hint.FREQUENCY) and survey[name].whole:
            message = (
                f"Does {name} say how many observations each row stands for? If so, no formula "
                "here is right: give each observation a row of its own."
            )
            yield caution("frequencies", message)
