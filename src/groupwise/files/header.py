"""Which row of a grid names the columns."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from groupwise.columns.levels import as_number
from groupwise.columns.source import folded
from groupwise.files.grid import SAMPLE, Row


def find_header(rows: Sequence[Row], wanted: Collection[str]) -> tuple[int, Row]:
    """The first row with most of the wanted names; else the first full row that heads numbers."""
    head = rows[:SAMPLE]
    candidates = [*enumerate(head)]
    candidates += [(at, _uncommented(row)) for at, row in candidates if row.is_comment]

    def matches(candidate: tuple[int, Row]) -> int:
        at, row = candidate
        # A comment is the header, as NumPy writes it, only if the data start right below.
        heads = not head[at].is_comment or any(r.has_numbers for r in head[at + 1 : at + 2])
        return row.names_found(wanted) * (row.filled > 1 and (heads or row is head[at]))

    # A title may use the names too; the header is the last of a run of such rows.
    scores = [*map(matches, candidates), 0]
    best = candidates[
        max(range(len(candidates)), key=lambda n: (scores[n], scores[n] > scores[n + 1]))
    ]
    if matches(best) >= min(len(wanted), 2) > 0:
        return best
    at = _first_full_row(head)
    if at and _has_gaps(head[at - 1]) and not head[at].cells[0]:
        at -= 1  # names that span columns
    return at, head[at]


def _uncommented(row: Row) -> Row:
    first = row.cells[0].lstrip("#/ ")
    return row._replace(cells=[first] * bool(first) + row.cells[1:])


def _first_full_row(head: Sequence[Row]) -> int:
    with_numbers = [row for row in head if row.has_numbers] or head
    usual = Counter(row.filled for row in with_numbers).most_common(1)[0][0]
    full = [
        at for at, row in enumerate(head) if row.filled >= max(2, usual - 1) and not row.is_comment
    ] or [0]
    return next(
        (at for at, below in pairwise(full) if not _is_title(head[at], head[below])), full[0]
    )


def _has_gaps(row: Row) -> bool:
    return bool(row.cells[0]) and not all(row.cells[: row.filled])


def _is_title(row: Row, below: Row) -> bool:
    """A title may have several cells too. It is narrower than the header, or unlike one."""
    if below.has_numbers:
        # Numbers that head columns are in order, as doses and years are.
        steps = np.diff([number for number in map(as_number, below.cells) if number is not None])
        in_order = (steps > 0).all() or (steps < 0).all()
        return bool(row.filled < below.filled and row.cells[0] and in_order and not _has_gaps(row))
    unlike = row.has_numbers or any(cell.endswith(":") for cell in row.cells)
    return below.line > row.line + 1 or row.filled < below.filled + unlike


def with_subheads(header: Row, below: Row, wanted: Collection[str]) -> Row | None:
    """One header from two rows, if names in the first span columns that the second names."""
    width = max(len(header.cells), len(below.cells))
    spanned = [at for at in range(1, width) if below.cell(at) and not header.cell(at)]
    if not spanned or below.cell(0) or not header.cell(0):
        return None
    tops = [header.cell(0)]
    for at in range(1, width):
        tops.append(header.cell(at) or tops[-1] * bool(below.cell(at)))
    spanning = {tops[at] for at in spanned}
    if any(folded(name) in wanted for name in spanning):
        return None
    names = [
        # A single spanning name is the factor's, and no part of a level.
        f"{top * (len(spanning) > 1)} {below.cell(at)}".strip() if top in spanning else top
        for at, top in enumerate(tops)
    ]
    return Row(header.line, names)
