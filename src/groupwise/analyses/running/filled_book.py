"""The analysis of a field book as it has been filled in, and its data with their notes."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from groupwise.analyses.running.filled_sheet import Sheet, as_list, design_columns, formula_of
from groupwise.errors import BadInputError, quoted
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.source import Source, folded
from groupwise.reading.files.field_book import StoredBook
from groupwise.reading.files.opening import Unread
from groupwise.reading.files.reading import path_as_typed, source_of
from groupwise.request.formula import written
from groupwise.request.record import Record

#: The options of a series that mean the same for one trial.
_OF_ONE_TRIAL = ("factor", "test", "alpha", "by")


def filled_in(record: Record, book: StoredBook, data: Any) -> Record:
    """Return the planned analysis less the responses that are empty, and with any that are new.

    A control or check that was renamed gets its new name. A series of which one site has been
    measured is analysed as that one trial.
    """
    formula = formula_of(record)
    sheet = Sheet(source_of(data, design_columns(record, book)), book, record)
    if not formula.every_response:
        derived = set(map(folded, record.preparation.derive))
        responses = [
            response.text
            for response in formula.responses
            if folded(response.column) in derived or sheet.has_values(response.column)
        ]
        responses += map(written, sheet.new_measurements(are_the_only=not responses))
        if not responses:
            raise BadInputError(
                "The field book has no measurements yet. Fill in "
                f"{quoted(response.column for response in formula.responses)} on its sheet of "
                "plots, and save it."
            )
        record = replace(record, formula=f"{' + '.join(responses)} ~ {formula.right_side}")
    if words := [word for word in sheet.words_for_lost() if word not in sheet.missing]:
        record = replace(record, reading={**record.reading, "missing": [*sheet.missing, *words]})
    options = dict(record.options)
    for factor in formula.treatments:
        renamed = sheet.renamed(factor)
        if isinstance(options.get("control"), str):
            options["control"] = renamed.get(options["control"], options["control"])
        if isinstance(options.get("checks"), list):
            options["checks"] = [renamed.get(label(name), name) for name in options["checks"]]
    record = replace(record, options=options)
    return _as_one_trial(record) if record.analysis == "multisite" and sheet.lone_site() else record


def _as_one_trial(series: Record) -> Record:
    """Return the analysis that `plan` gives one site, in which a single check is the control."""
    options = {name: series.options[name] for name in _OF_ONE_TRIAL if name in series.options}
    if len(checks := as_list(series.options.get("checks", []))) == 1:
        options["control"] = checks[0]
        options.pop("test", None)
    return replace(series, analysis="report", options=options)


def require_numbers(record: Record, book: StoredBook, data: Any) -> None:
    """Refuse a word among the measurements, with remedies that need no option of reading."""
    if record.preparation.stated:  # it may recode the word, or leave its plot out
        return
    sheet = Sheet(source_of(data, design_columns(record, book)), book, record)
    responses = [response.column for response in formula_of(record).responses]
    if found := [f"In {name!r}, {words}." for name in responses if (words := sheet.words_in(name))]:
        raise BadInputError(
            f"{' '.join(found[:3])} A measurement must be a plain number. Type it: 0 if the plot "
            "gave nothing, or '<0.5' for a value below that limit. If it was not measured, write "
            "'lost' or empty the cell. Remarks go in a column of their own."
        )


@dataclass(frozen=True)
class BesideItsPlan(Unread):
    """The data of a planned trial. Their source has notes on how they differ from the plan."""

    data: Any
    book: StoredBook
    record: Record

    @property
    def as_typed(self) -> str | None:
        return path_as_typed(self.data)

    def open(self, names: Collection[str] = (), responses: Collection[str] = ()) -> Source:
        source = source_of(self.data, names)
        if self.record.formula is None or not design_columns(self.record, self.book):
            return source
        return replace(
            source, notes=[*source.notes, *Sheet(source, self.book, self.record).notes()]
        )
