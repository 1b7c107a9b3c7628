"""The notes on how a table was found. Each names the option that overrules its guess."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile

from groupwise.errors import quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.reading.columns.numerals import comma_note, is_word, looks_numeric
from groupwise.reading.columns.order import as_number
from groupwise.reading.columns.source import place
from groupwise.reading.files.body import Body
from groupwise.reading.files.foot import SUMMARY
from groupwise.reading.files.grid import Grid, Row, Shape
from groupwise.reading.files.header import are_heads, rises

UNCHOSEN, HIDDEN = "not among the chosen lines", "hidden"


def excerpt(row: Row) -> str:
    """Return the start of a row's text in quotes, for a message."""
    return quoted([" ".join(filter(None, row.cells))])


def _where(rows: Sequence[Row], grid: Grid) -> str:
    return place(grid.line_word, [row.line for row in rows])


def on_header(
    header: Sequence[Row], names: Sequence[str], body: Body, grid: Grid
) -> Iterator[Note]:
    """Yield the notes on a header that was guessed, if it has several rows or reads like data."""
    if body.dialect.header:
        return
    where, last = _where(header, grid), header[-1]
    if len(header) > 1:
        yield info("header", f"The header takes up {where}: {quoted(names)} (option 'header').")
    if last.has_numbers and body.rows and _could_be_data(last, body.ends):
        message = (
            f"{_where([last], grid).capitalize()} was taken as the header, but reads like the data "
            f"below it: {excerpt(last)}. If it is data, add a row of names above it; if not, "
            "confirm it with the option 'header'."
        )
        yield doubt("header", message)


def _could_be_data(row: Row, below: Sequence[Row]) -> bool:
    shape = Shape.of(below)
    if not all(looks_numeric(row.cell(at)) for at in shape.numeric & shape.used):
        return False
    if are_heads(row, below) or _lies_outside(row, below, shape):
        return False
    return not rises(row, shape) or any(o.lead == row.lead and is_word(o.lead[1]) for o in below)


def _lies_outside(row: Row, below: Sequence[Row], shape: Shape) -> bool:
    """Whether most of a row's numbers are beyond the range of all the values below it."""
    values = [n for r in below for at in shape.numeric if (n := as_number(r.cell(at))) is not None]
    heads = [n for at in shape.numeric if (n := as_number(row.cell(at))) is not None]
    if len(heads) < 2 or len(values) < 3 * len(heads):
        return False
    low, high = min(values), max(values)
    return 2 * sum(not low <= head <= high for head in heads) > len(heads)


def on_asides(
    by_reason: Mapping[str, Sequence[Row]], grid: Grid, shape: Shape, long: bool
) -> Iterator[Note]:
    """Yield a note for each reason that lines were set aside: a caution if they look like data.

    `long` says that levels repeat down the rows, as they do not in a wide table.
    """
    for reason, rows in by_reason.items():
        if reason == UNCHOSEN:  # the user chose so
            continue
        where = _where(rows, grid)
        option = {"above the header": "header", HIDDEN: "hidden"}.get(reason, "lines")
        message = f"Skipped {where} ({reason}): {excerpt(rows[0])} (option {option!r})."
        full = any(_is_full(row, shape) for row in rows) or _are_a_table(rows)
        if reason == SUMMARY and not long:
            labels = quoted(row.lead[1] for row in rows if is_word(row.lead[1])) or excerpt(rows[0])
            message = f"Left out the summary in {where}: {labels} (option 'lines')."
            yield info("summary-dropped", message)
        elif full and reason not in (SUMMARY, HIDDEN, "the header again"):
            yield caution("skipped", message)
        else:
            yield info("skipped", message)


def _are_a_table(rows: Sequence[Row]) -> bool:
    return sum(row.filled > 2 and row.has_numbers and not row.comment for row in rows) > 1


def _is_full(row: Row, shape: Shape) -> bool:
    numbers = shape.numeric & shape.used
    return bool(numbers) and all(looks_numeric(row.cell(at)) for at in numbers)


def kept_in_doubt(rows: Sequence[Row], grid: Grid) -> Iterator[Note]:
    """Yield a doubt if any rows were kept that may be a footnote or a summary."""
    if rows:
        message = (
            f"The analysis includes {_where(rows, grid)}, which may be a footnote or a summary: "
            f"{excerpt(rows[0])}. Say which lines are data with the option 'lines'."
        )
        yield doubt("summary-level", message)


def on_short_rows(body: Body, names: Sequence[str], shape: Shape, grid: Grid) -> Iterator[Note]:
    """Yield a doubt for rows with too few fields, whose values may be in the wrong columns."""
    width = len(names)
    needed = min(width, max(shape.used, default=0) + 1)
    short = [row for row in body.rows if len(row.cells) < needed and row.has_numbers]
    # In a wide table, the last columns may simply end sooner.
    ending = list(takewhile(lambda row: len(row.cells) < width, reversed(body.rows)))
    if len(ending) > 1 or shape.used <= shape.numeric:
        short = [row for row in short if not ending or row.line < ending[-1].line]
    # Tabs that line a table up leave a column without a name, into which short rows slip.
    gaps = [at for at in range(1, width - 1) if not names[at] and any(names[at:])]
    if gaps and not short:
        short = [row for row in body.rows if len(row.cells) < width and any(map(row.cell, gaps))]
    if short:
        message = (
            f"There are fewer fields than columns in {_where(short, grid)}: {excerpt(short[0])}. "
            "The last were taken as empty. If another is missing, values are in the wrong "
            "columns: add the separator, or leave the line out with the option 'lines'."
        )
        yield doubt("short-row", message)


def on_hidden(body: Body, names: Sequence[str], grid: Grid) -> Iterator[Note]:
    """Yield the notes on a sheet's hidden rows and columns, whether read or skipped."""
    columns = [name for at, name in enumerate(names) if at in grid.hidden_columns and name]
    remedy = "To leave out what is hidden, set the option 'hidden' to 'skip'."
    if columns and body.dialect.hidden:
        yield info("hidden", f"Skipped the hidden column {quoted(columns)}.")
    elif columns:
        yield caution("hidden", f"The column {quoted(columns)} is hidden, but was read. {remedy}")
    rows = [row for row in body.rows if row.line in grid.hidden_rows] if grid.hidden_rows else []
    if rows:
        message = f"The analysis includes {_where(rows, grid)}, hidden in the sheet. {remedy}"
        yield caution("hidden", message)


def on_commas(body: Body, names: Mapping[int, str]) -> Iterator[Note]:
    """Yield the notes on decimal commas for columns that Polars has already made numbers of."""
    for stretch in body.stretches[:1]:
        for at in stretch.plan.numeric if not body.dialect.decimal else ():
            row = next((row for row in body.rows if "," in row.cell(at)), None)
            if row and at in names and body.columns([at])[0].dtype.is_float():
                yield comma_note(names[at], f"{row.cell(at)!r} in line {row.line}")
