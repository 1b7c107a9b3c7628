"""The totals and means in the margins of a wide table."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.errors import BadInputError, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.numerals import measures
from groupwise.reading.columns.source import Source
from groupwise.reading.columns.summaries import (
    ends_as_summary,
    is_summary,
    may_be_summary,
    summary_rows,
)


def without_summaries(
    source: Source, columns: list[pl.Series], levels: list[int], notes: list[Note]
) -> tuple[list[int], Array]:
    """Return the columns (among `levels`) and the rows that are data, and no totals or means.

    What is left out, or kept in doubt, is added to `notes`.
    """
    height, names = len(columns[0]), [source.names[at] for at in levels]
    texts = [
        c.to_list() for at, c in enumerate(columns) if at not in levels and not c.dtype.is_numeric()
    ]
    labels = [""] * height
    if texts:
        labels = [max(map(label, row), key=_likeness) for row in zip(*texts, strict=True)]
    table = np.array([_numbers(columns[at], source) for at in levels]).reshape(-1, height).T
    apart = np.diff(source.line_numbers(np.arange(height)), prepend=0) > 1
    plain = np.array([not may_be_summary(name) for name in names], dtype=bool)
    sure_rows, doubtful_rows = summary_rows(labels, table[:, plain], apart)
    if not source.guesses_rows:
        sure_rows[:], doubtful_rows[:] = False, False
    sure, doubtful = summary_rows(names, table[~sure_rows].T, np.zeros(len(names), dtype=bool))
    # A column is left out only if its name agrees with the arithmetic.
    doubtful, sure = doubtful | (sure & plain), sure & ~plain
    if source.dialect.columns:
        sure[:], doubtful[:] = False, False
    if sure.any():
        message = f"Left out the summary column {quoted(compress(names, sure))} (option 'columns')."
        notes.append(info("summary-dropped", message))
    if sure_rows.any():
        named = quoted(filter(None, compress(labels, sure_rows)))
        where = source.place(np.flatnonzero(sure_rows))
        message = ": ".join(filter(None, [f"Left out the summary in {where}", named]))
        notes.append(info("summary-dropped", f"{message} (option 'lines')."))
    if doubtful.any():
        heads = list(compress(names, doubtful))
        notes.append(unproven(f"the column {quoted(heads)}", "columns", heads))
    if doubtful_rows.any():
        where = source.place(np.flatnonzero(doubtful_rows))
        notes.append(unproven(where, "lines", list(compress(labels, doubtful_rows))))
    return list(compress(levels, ~sure)), np.flatnonzero(~sure_rows)


def _likeness(text: str) -> tuple[bool, bool]:
    """Return a key that sorts a label the later, the more it reads like 'Total' or 'Mean'."""
    return is_summary(text), may_be_summary(text)


def _numbers(column: pl.Series, source: Source) -> Array:
    """Return a column as numbers, or all NaN if it cannot be read so."""
    try:
        return measures(column, "", source).values
    except BadInputError:  # reported later, with its line
        return np.full(len(column), np.nan)


def unproven(what: str, option: str, labels: Sequence[str] = ()) -> Note:
    """Return the note that `what` was kept as data, though it may be a summary or a label."""
    message = (
        f"The analysis includes {what}. If that is a total, a mean or a label, delete it, or say "
        f"what is data with the option {option!r}."
    )
    if labels and all(may_be_summary(text) and not ends_as_summary(text) for text in labels):
        return caution("summary-level", message)  # such as 'N' or 'SE', with nothing to bear it out
    return doubt("summary-level", message)
