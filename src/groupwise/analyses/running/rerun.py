"""A record to its result: the work of `run`, and of the page."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from groupwise.data.preparing.prepared import PreparedData
from groupwise.errors import BadInputError, unknown
from groupwise.output.result import Result
from groupwise.reading.files.opening import File
from groupwise.reading.files.reading import dialect_of, source_of
from groupwise.request.call import options_of
from groupwise.request.record import Record
from groupwise.request.saved import found_from, from_toml

Functions = Mapping[str, Callable[..., Result]]
#: The options of `read` that say what a cell means, and so hold for a frame too.
_OF_CELLS = ("missing", "decimal")


def record_in(path: str | os.PathLike[str]) -> Record:
    """Return the record that a saved file holds, with paths that lead to its data."""
    if not isinstance(path, str | os.PathLike):
        raise BadInputError(f"run takes the path of a saved analysis, not {type(path).__name__}.")
    with File(path).reading() as content:
        whole = content.whole()
    return found_from(Path(path).expanduser().parent, from_toml(whole, Path(path).name))


def result_of(record: Record, functions: Functions, data: Any = None) -> Result:
    """Make the analysis that a record asks for: of `data` if given, and else of its own file."""
    if record.analysis not in functions:
        raise unknown(record.analysis, "an analysis", list(functions))
    function = functions[record.analysis]
    parameters = inspect.signature(function).parameters
    options_of(function, record.options)
    if ("formula" in parameters) != (record.formula is not None):
        needs = "needs a" if "formula" in parameters else "takes no"
        raise BadInputError(f"The analysis {record.analysis!r} {needs} 'formula'.")
    arguments = [] if record.formula is None else [record.formula]
    if "data" in parameters:
        arguments.insert(0, data_of(record, data))
    elif data is not None or record.file or record.preparation.stated:
        raise BadInputError(f"The analysis {record.analysis!r} takes no data.")
    return function(*arguments, **record.options)._with_figures(record.figures)


def data_of(record: Record, given: Any = None) -> Any:
    """Return a record's data, or those `given` in their place, read and prepared as it says."""
    data, steps = record.file if given is None else given, record.preparation
    if data is None:
        raise BadInputError(
            "This analysis was saved from data that had no file. Give them: with --data FILE, or "
            "in Python as data=."
        )
    if isinstance(data, PreparedData) and data.steps == steps:
        return data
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
    return PreparedData.of(data, steps) if steps.stated else data
