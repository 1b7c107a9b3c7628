"""Where a file's values start, below whatever titles, settings and names come first."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import groupby, pairwise

from groupwise.reading.columns.numerals import is_word, looks_numeric
from groupwise.reading.files.grid import Row, Shape


def first_values(rows: Sequence[Row], codes: Collection[str]) -> list[Row]:
    """Return the first run of rows with values that is a table, and no list such as 'Year, 2023'.

    `codes` are the user's codes for missing values.
    """
    leads = Counter(_label(row) for row in rows if row.has_numbers)
    keys_are_labels = 2 * sum(map(is_key, rows)) > len(rows) and is_key(rows[-1])

    def has_values(row: Row) -> bool:
        if is_key(row) and not keys_are_labels and leads[_label(row)] < 2:
            return False
        if row.has_numbers or _label(row) in leads:
            return True
        rest = [cell for cell in row.cells[row.lead[0] + 1 :] if cell]
        return all(cell in codes or not is_word(cell) for cell in rest)

    # Neither a lone word nor the header again ends a run.
    firsts = {tuple(row.cells): row.line for row in reversed(rows)}
    telling = [
        row
        for row in rows
        if row.has_numbers or (row.filled > 1 and firsts[tuple(row.cells)] == row.line)
    ]
    runs: list[list[Row]] = []
    table: list[Row] = []
    words: list[Row] = []
    for valued, members in groupby(telling, has_values):
        run = list(members)
        if not valued:
            words = run
        elif not _is_table(run, max((row.filled for row in words), default=0), leads):
            runs.append(run)
        elif not table or _is_preamble(table, words, run, rows):
            table = run
    return table or _most_like_data(runs, rows)


def _most_like_data(runs: Sequence[list[Row]], rows: Sequence[Row]) -> list[Row]:
    """Return the rows to take as data where no run of values is clearly a table."""
    longest: list[Row] = max(
        reversed(runs), key=lambda run: sum(row.filled for row in run), default=[]
    )
    usual = Counter(row.filled for row in rows).most_common(1)[0][0]
    full = [row for row in rows if row.filled >= usual]
    if 3 * len(longest) >= len(full) or (longest and longest[0].filled >= max(usual, 3)):
        return longest
    # A table of words starts with its first full row that is nothing like a title.
    for at, (row, below) in enumerate(pairwise(full)):
        sentence = row.prose and not below.prose
        if not (row.has_numbers or sentence or is_key(row) or below.line > row.line + 1):
            return full[at + 1 :]
    return full[1:] or full


def _is_preamble(
    table: Sequence[Row], words: Sequence[Row], later: Sequence[Row], rows: Sequence[Row]
) -> bool:
    """Whether a small table is followed by an empty line, and a longer one with its own header."""
    between = [row.line for row in rows if table[-1].line <= row.line <= words[-1].line]
    apart = len(between) <= between[-1] - between[0]
    own = not any(_label(words[-1]) == _label(row) for row in later)
    return (
        len(table) < min(len(later), 10) and apart and own and is_whole(words[-1], Shape.of(later))
    )


def _is_table(run: Sequence[Row], above: int, leads: Counter[tuple[int, str]]) -> bool:
    """Whether a run of rows with values is a table, and no list of settings.

    `above` is the number of cells in the fullest row of words over it.
    """
    shape = Shape.of(run)
    if not shape.numeric or (len(run) < 3 and above < max(len(shape.used) - 1, 2)):
        return False
    if any(leads[_label(row)] > 1 for row in run) or looks_numeric(run[-1].lead[1]):
        return True
    return len(shape.numeric & shape.used) > 1 and len(run) > 1


def is_key(row: Row) -> bool:
    """Whether a row gives a setting by name, as 'Site:, North' does."""
    column, text = row.lead
    return text.endswith(":") and not row.cell(column + 1).endswith(":")


def is_whole(row: Row, shape: Shape) -> bool:
    """Whether a row gives each column a name of its own."""
    names = [cell for cell in row.cells if cell]
    sentence = shape.is_prose(row) or row.comment or is_key(row)
    return shape.is_covered_by(row.places) and len(set(names)) == len(names) and not sentence


def _label(row: Row) -> tuple[int, str]:
    """Return the column and text of a row's first word; failing that, of its first cell."""
    return next(((at, cell) for at, cell in enumerate(row.cells[:5]) if is_word(cell)), row.lead)
