"""A record to its result: the work of `run`, and of the page."""

import inspect
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from groupwise.analyses.running.filled_book import (
    BesideItsPlan,
    filled_in,
    require_numbers,
)
from groupwise.analyses.running.filled_sheet import design_columns
from groupwise.data.preparing.prepared import PreparedData
from groupwise.errors import BadInputError, GroupwiseError, unknown
from groupwise.output.result import Result
from groupwise.paths import expanded
from groupwise.reading.files.field_book import StoredBook, stored_book
from groupwise.reading.files.opening import File
from groupwise.reading.files.reading import dialect_of, source_of
from groupwise.reading.files.workbook import SIGNATURES
from groupwise.request.call import options_of
from groupwise.request.record import Record
from groupwise.request.saved import found_from, from_toml

Functions = Mapping[str, Callable[..., Result]]
#: The options of `read` that say what a cell means, and so hold for a frame too.
_OF_CELLS = ("missing", "decimal")


@dataclass(frozen=True)
class _AsPlanned(Record):
    """A field book's analysis, before it is known which responses were measured."""


def record_in(path: str | os.PathLike[str]) -> Record:
    """Return the record that a saved file or a field book holds, with paths to its data."""
    if not isinstance(path, str | os.PathLike):
        raise BadInputError(f"run takes the path of a saved analysis, not {type(path).__name__}.")
    if book := stored_book(path):
        return _AsPlanned(**vars(_planned_in(book, path)))
    with File(path).reading() as content:
        whole = content.whole()
    if whole.startswith(SIGNATURES):
        raise BadInputError(
            f"{Path(path).name!r} holds no analysis: it is no field book from 'plan', or has lost "
            "its sheet 'Analysis'. Give it to 'report' with a formula, or to 'suggest'."
        )
    return found_from(expanded(path).parent, from_toml(whole, Path(path).name))


def field_book_record(path: str | os.PathLike[str]) -> Record | None:
    """Return the analysis of a field book as it has been filled in; None for any other file.

    A book that cannot be analysed, such as one with no measurements yet, is refused.
    """
    book = stored_book(path)
    return None if book is None else _as_filled_in(_planned_in(book, path), book, None)


def _planned_in(book: StoredBook, path: str | os.PathLike[str]) -> Record:
    folder = expanded(path).parent
    return found_from(folder, replace(book.analysis, file=Path(path).name))


def _as_filled_in(planned: Record, book: StoredBook, data: Any) -> Record:
    """Return a book's analysis as it applies to its own plots, or to the `data` in their place."""
    record = Record(**vars(planned))
    if data is None and "sheet" not in record.reading:
        sheet = book.plots_sheet(design_columns(record, book))
        record = replace(record, reading={**record.reading, "sheet": sheet})
    return filled_in(record, book, _unprepared(record, data))


def result_of(record: Record, functions: Functions, data: Any = None) -> Result:
    """Make the analysis that a record asks for: of `data` if given, and else of its own file.

    If that file is a field book, the result has notes on how the data differ from its plan.
    """
    if record.analysis not in functions:
        raise unknown(record.analysis, "an analysis", list(functions))
    parameters = inspect.signature(functions[record.analysis]).parameters
    if ("formula" in parameters) != (record.formula is not None):
        needs = "needs a" if "formula" in parameters else "takes no"
        raise BadInputError(f"The analysis {record.analysis!r} {needs} 'formula'.")
    book = None
    if isinstance(record, _AsPlanned) and (book := stored_book(record.file or "")):
        record = _as_filled_in(record, book, data)
        require_numbers(record, book, _unprepared(record, data))
    elif record.file and data is None:
        with suppress(GroupwiseError):  # a formula of one's own needs no plan
            book = stored_book(record.file)
    function, options = functions[record.analysis], dict(record.options)
    arguments = [] if record.formula is None else [record.formula]
    if "treatments" in parameters:
        arguments.append(options.pop("treatments", {}))
    options_of(function, options)
    if "data" in parameters:
        arguments.insert(0, data_of(record, data, book))
    elif data is not None or record.file or record.preparation.stated:
        raise BadInputError(f"The analysis {record.analysis!r} takes no data.")
    return function(*arguments, **options)._with_figures(record.figures)


def data_of(record: Record, given: Any = None, book: StoredBook | None = None) -> Any:
    """Return a record's data, or those `given` in their place, read and prepared as it says."""
    steps = record.preparation
    if isinstance(given, PreparedData) and given.steps == steps:
        return BesideItsPlan(given, book, record) if book else given
    data = _unprepared(record, given)
    if book:
        data = BesideItsPlan(data, book, record)
    return PreparedData.of(data, steps) if steps.stated else data


def _unprepared(record: Record, given: Any) -> Any:
    """Return a record's data, or those `given` in their place, to be read as it says."""
    data, steps = record.file if given is None else given, record.preparation
    if data is None:
        raise BadInputError(
            "This analysis was saved from data that had no file. Give them: with --data FILE, or "
            "in Python as data=."
        )
    if isinstance(data, str | os.PathLike):
        data = File(data, dialect_of(**record.reading))
    elif source_of(data).path is None:
        if record.file and (steps.omit or "lines" in record.reading):
            raise BadInputError(
                "This analysis chooses lines of a file by their numbers, and a frame numbers its "
                "rows otherwise. Give the data as a file."
            )
        if cells := {name: record.reading[name] for name in _OF_CELLS if name in record.reading}:
            data = replace(source_of(data), dialect=dialect_of(**cells))
    return data
