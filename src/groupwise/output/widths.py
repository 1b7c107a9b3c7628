"""A table's columns fitted to a page, so that no heading or number breaks inside a word."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from groupwise.findings.tables import Lettered
from groupwise.output import lettering
from groupwise.output.display import GREEK, Display

#: The size of raised letters, as a multiple of the others'.
RAISED = 0.7


@dataclass(frozen=True)
class Fitted:
    """A table, or some of its columns, with the size of type and widths that fit. In points."""

    table: Display
    size: float
    widths: list[float]
    #: For each column, whether some text in it must run on in further lines.
    wraps: list[bool]
    #: Whether it holds further columns of the table above it.
    continued: bool


def raised_width(cell: str) -> float:
    """Return the width in ems of an entry's raised letters with their space; 0 if it has none."""
    if isinstance(cell, Lettered) and cell.letters:
        return lettering.width(f" {cell.letters}", RAISED)
    return 0


def raised_widths(table: Display) -> list[float]:
    """Return the ems that each column keeps free for letters, so that its numbers line up."""
    return [max(map(raised_width, column)) for column in zip(*table.rows, strict=True)]


def split_columns(widths: Sequence[float], labels: int, room: float) -> list[list[int]]:
    """Return the columns of each part of a wide table. Every part repeats the first `labels`."""
    parts = [list(range(labels))]
    for column in range(labels, len(widths)):
        if len(parts[-1]) > labels and sum(widths[at] for at in [*parts[-1], column]) > room:
            parts.append(list(range(labels)))
        parts[-1].append(column)
    return parts


def fitted(table: Display, room: float, sizes: Sequence[float], gap: float) -> list[Fitted]:
    """Fit a table to the width `room`, in the first of the type `sizes` that will do.

    If none will, it is split into parts that stand one below another. `gap` lies between columns.
    """
    least, most = _least_and_most_widths(table)

    def measured(ems: Sequence[float], size: float) -> list[float]:
        # Only a word of a good part of the page is ever broken.
        return [min(each * size + gap, 0.45 * room) for each in ems]

    size = next((size for size in sizes if sum(measured(least, size)) <= room), sizes[-1])
    narrow, wide = measured(least, size), [each * size + gap for each in most]
    labels = table.label_columns
    while labels and sum(narrow[:labels]) + max(narrow[labels:], default=0) > room:
        labels -= 1
    parts: list[Fitted] = []
    for columns in split_columns(narrow, labels, room):
        widths = _shared_out([narrow[at] for at in columns], [wide[at] for at in columns], room)
        wraps = [width < wide[at] - 0.01 for at, width in zip(columns, widths, strict=True)]
        part = replace(
            table,
            caption=f"{table.caption.rstrip('.')} (continued)" if parts else table.caption,
            header=[table.header[at] for at in columns],
            rows=[[row[at] for at in columns] for row in table.rows],
            numeric=[table.numeric[at] for at in columns],
            footnote=table.footnote if columns[-1] == len(narrow) - 1 else "",
        )
        parts.append(Fitted(part, size, widths, wraps, continued=bool(parts)))
    return parts


def _least_and_most_widths(table: Display) -> tuple[list[float], list[float]]:
    """Return for each column, in ems, its longest unbreakable piece and its longest text."""
    least, most = [], []
    for at, raised in enumerate(raised_widths(table)):
        heading = GREEK.get(table.header[at], table.header[at])
        cells = list({_on_the_line(row[at]) for row in table.rows})
        whole = lettering.widest(cells, 1)
        words = [word for cell in cells for word in cell.split()]
        # A short label stays on one line too.
        piece = whole if table.numeric[at] else max(lettering.widest(words, 1), min(whole, 7))
        least.append(max(piece + raised, lettering.widest(heading.split(), 1, bold=True)))
        most.append(max(whole + raised, lettering.width(heading, 1, bold=True)))
    return least, most


def _on_the_line(cell: str) -> str:
    """Return an entry without its raised letters."""
    return cell.number if isinstance(cell, Lettered) else cell


def _shared_out(narrow: Sequence[float], wide: Sequence[float], room: float) -> list[float]:
    """Return widths between `narrow` and `wide`. Spare room goes first to those that lack least."""
    widths, spare = list(narrow), max(room - sum(narrow), 0)
    order = sorted(range(len(widths)), key=lambda at: wide[at] - narrow[at])
    for done, at in enumerate(order):
        more = min(wide[at] - narrow[at], spare / (len(order) - done))
        widths[at] += more
        spare -= more
    return widths
