"""Whatever the user gave, and a formula, to one sample for each response and subset."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import polars as pl

from groupwise.data import beside
from groupwise.data.rows import LeftOut, Request, samples_from_rows
from groupwise.data.sample import Sample
from groupwise.data.units_of_measure import UnitsOfMeasure
from groupwise.data.wide import lengthened, wide_hint
from groupwise.errors import BadInputError, GroupwiseError, quoted, reworded, suggestion
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.reading.columns.frames import require_equal_lengths
from groupwise.reading.columns.numerals import is_numeric
from groupwise.reading.columns.source import LARGE, Source, place
from groupwise.reading.files.reading import source_of
from groupwise.request.formula import Formula, Response, written

#: What an analysis reads. Cells, and ranks of remote data, are worked out in the data's engine.
Needs = Literal["cells", "ranks", "rows"]


def load(
    source: Source,
    formula: Formula,
    by: Sequence[str],
    wide: str | None,
    needs: Needs,
    left_out: list[LeftOut] | None = None,
) -> list[Sample]:
    """Return a sample for each response and each subset of `by`, with the notes on its reading.

    `wide` names the factor whose levels head the columns, if the table is laid out so. A part whose
    data are refused goes into `left_out`, if that is given, and does not stop the others.
    """
    for name in by:
        if name in (*formula.factors, *_measured_columns(formula)):
            raise BadInputError(f"{name!r} is in both the formula and 'by'. Name it once.")
    if wide is not None:
        source = _from_wide(source, formula, wide, by)
    request, source = _request(source, formula, by)
    request = replace(request, left_out=left_out)
    source = replace(source, notes=[*source.notes, *beside.unseen_summaries(source, request)])
    signs = beside.ignored_signs(source, request)
    try:
        samples = _samples(source, request, needs)
    except GroupwiseError as error:
        if not signs:
            raise
        raise reworded(error, f"{error} {next(iter(signs.values()))}") from None
    units = UnitsOfMeasure(source, request)
    for sample in samples:
        sample.notes += units.notes(sample)
        if sample.response in signs and sample.censoring is None:
            sample.notes.append(signs[sample.response])
        for name, factor in sample.layout.factors.items():
            sample.notes += beside.coded_levels(name, factor.levels, source.dialect.missing)
    return samples


def _samples(source: Source, request: Request, needs: Needs) -> list[Sample]:
    """Make the samples in an engine, if the data are remote or large and it can; else from rows."""

    @cache
    def columns() -> dict[str, pl.Series]:
        fetched = source.fetch(list(request.positions.values()))
        require_equal_lengths(list(request.positions), fetched)
        return dict(zip(request.positions, fetched, strict=True))

    @cache
    def from_rows() -> list[Sample]:
        return samples_from_rows(request, columns(), source)

    reduce = needs != "rows" and not source.dialect.missing
    if source.remote:
        from groupwise.data import engine

        if reduce and source.engine is not None and engine.reducible(source.engine, request):
            return engine.reduced_samples(source.engine, request, source, from_rows)
        for sample in filter(lambda sample: sample.has_rows, from_rows()):
            sample.notes.append(engine.fetched_note(len(next(iter(columns().values())))))
    elif reduce and needs == "cells" and _worth_reducing(columns(), request, source):
        from groupwise.data import engine

        here = replace(request, positions={name: at for at, name in enumerate(columns())})
        frame = engine.in_polars(list(columns().values()))
        with suppress(GroupwiseError):  # the rows will say where the fault is
            if engine.reducible(frame, here):
                return engine.reduced_samples(
                    frame, replace(here, left_out=None), source, from_rows
                )
    return from_rows()


def _from_wide(source: Source, formula: Formula, wide: str, by: Sequence[str]) -> Source:
    """Return a wide table as a source with a row for each value."""
    if any(r.is_summary or r.form == "censored" for r in formula.responses):
        raise BadInputError(
            f"With 'wide' each cell is one value, but {formula.left_side} reads several "
            "columns. Leave 'wide' out, and give each value or group a row of its own."
        )
    # A covariate or a size, like a label, belongs to the whole row.
    return lengthened(source, formula, wide, [*by, *formula.further_columns])


def _measured_columns(formula: Formula) -> list[str]:
    """Return the columns that the formula names, other than its factors."""
    named = [] if formula.every_response else [response.column for response in formula.responses]
    return [*named, *formula.further_columns]


def _worth_reducing(columns: Mapping[str, pl.Series], request: Request, source: Source) -> bool:
    """Whether columns in memory are long and plain enough to be reduced by Polars.

    A file with gaps goes by way of its rows, so that the note can name their lines.
    """
    keys = [columns[name] for name in request.keys]
    return (
        bool(keys)
        and len(keys[0]) >= LARGE
        and all(columns[response.column].dtype.is_numeric() for response in request.responses)
        and not any(key.dtype.is_nested() or key.dtype == pl.Object for key in keys)
        and not (
            (source.path or source.as_factor)
            and any(column.null_count() for column in columns.values())
        )
    )


def opened(data: Any, formula: Formula, by: Sequence[str], wide: str | None) -> Source:
    """Return the source for the data, telling a file which columns the formula will need."""
    measured = list(formula.further_columns) if wide else _measured_columns(formula)
    names = [name for name in (*measured, *formula.factors, *by) if name != wide]
    if wide or formula.every_response:
        return source_of(data, names)
    words = [r.companions[0] for r in formula.responses if r.form == "censored"]
    labels = {*words, *formula.factors}
    return source_of(data, names, [name for name in measured if name not in labels])


def _request(source: Source, formula: Formula, by: Sequence[str]) -> tuple[Request, Source]:
    """Find the formula's columns. Return the request, and the source with notes on the matches."""
    directory = source.directory
    positions: dict[str, int] = {}
    for name in (*_measured_columns(formula), *formula.factors, *by):
        position = directory.find(name)
        if position is None:
            raise _no_column(name, source, formula)
        positions[name] = position
    if len(set(positions.values())) < len(positions):
        raise BadInputError("Two of the names mean the same column. Name each column once.")
    notes = [
        info("column-name", f"{name!r} was taken to be the column {source.names[at]!r}.")
        for name, at in positions.items()
        if source.names[at].strip() != name
    ]
    responses: Sequence[Response] = formula.responses
    if formula.every_response:
        numeric, note = _other_numeric_columns(source, set(positions.values()))
        for name in numeric:
            directory.find(name)  # refuses a duplicate
        responses = [replace(formula.responses[0], column=name) for name in numeric]
        formula = replace(formula, found_responses=tuple(responses))
        positions, notes = positions | numeric, [*notes, note]
    return Request(formula, responses, by, positions), replace(
        source, notes=[*source.notes, *notes]
    )


def _other_numeric_columns(source: Source, taken: set[int]) -> tuple[dict[str, int], Note]:
    """Return the columns that '.' stands for, with their positions, and a note that lists them."""
    others = [at for at, name in enumerate(source.names) if at not in taken and name]
    if source.engine is None:
        numeric = [is_numeric(column) for column in source.fetch(others)]
    else:
        dtypes = source.engine.collect_schema().dtypes()
        numeric = [dtypes[at].is_numeric() for at in others]
    chosen = {source.names[at]: at for at, yes in zip(others, numeric, strict=True) if yes}
    if not chosen:
        raise BadInputError("'.' stands for the other numeric columns, but there are none.")
    left = [source.names[at] for at, yes in zip(others, numeric, strict=True) if not yes]
    message = f"'.' stands for {quoted(chosen)}."
    if left:
        message += f" Left out as text: {quoted(left)}."
    return chosen, info("responses", message)


def _guesses_behind_names(name: str, source: Source) -> Iterator[str]:
    """Yield a sentence for each guess about the header that could be why it lacks this name."""
    outline, stated = source.outline, source.dialect
    if outline is None:
        return
    if not stated.header and not suggestion(name, source.names):
        yield f" They were read from {place(source.line_word, outline.header)} (option 'header')."
    if outline.sheet and stated.sheet is None:
        yield f" The sheet is {outline.sheet!r} (option 'sheet')."
    if outline.encoding and not stated.encoding and not "".join([name, *source.names]).isascii():
        yield f" The file was read as {outline.encoding} (option 'encoding')."


def _no_column(name: str, source: Source, formula: Formula) -> BadInputError:
    """Return the error for a name that matches no column, with the likely causes."""
    unquoted = [c for c in source.names if written(c) != c and name in c and c in formula.text]
    hint = f" Write {written(unquoted[0])} with its back quotes." if unquoted else ""
    guesses = "".join(_guesses_behind_names(name, source))
    return BadInputError(
        f"There is no column {quoted([name])}.{hint or suggestion(name, source.names)} "
        f"The columns are {quoted(source.names, 20)}.{guesses}{wide_hint(source, formula)}"
        f"{formula.pointer(name)}"
    )
