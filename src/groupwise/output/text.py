"""Plain text that fits 80 columns."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator

from groupwise.findings import Severity
from groupwise.findings.tables import Lettered
from groupwise.output.display import Display
from groupwise.output.document import BEFORE_A_REMEDY, Bullets, Document, Heading, Item, Paragraph
from groupwise.output.widths import split_columns

WIDTH = 80
#: A longer entry is wrapped, so that a label leaves most of the line to the numbers.
_WIDEST_CELL = 30
_GAP = "  "


def render(document: Document) -> str:
    """Return the document as plain text, without its figures."""
    parts = ["\n".join(_wrapped(document.title) + _wrapped(document.subtitle))]
    for block in document.in_turn():
        match block:
            case Heading(text, _, True):
                parts.append("\n".join(["#" * WIDTH, text.upper(), "#" * WIDTH]))
            case Heading(text):
                parts.append("\n".join([*_wrapped(text), "=" * min(_width(text), WIDTH)]))
            case Paragraph(text, code):
                parts.append(text if code else "\n".join(_wrapped(text)))
            case Bullets(items):
                parts.append("\n".join(line for item in items for line in note_lines(item)))
            case Display():
                parts.append("\n".join(_table(block)))
    return "\n\n".join(parts)


def note_lines(item: Item) -> list[str]:
    """Return the lines of a note as a bullet, with its remedy's command below it."""
    mark = item.mark.upper() if item.severity is Severity.DOUBT else item.mark
    if not item.command:
        return _wrapped(mark + item.text, "- ")
    return [*_wrapped(f"{mark}{item.text} {BEFORE_A_REMEDY}", "- "), *_command_lines(item.command)]


def _command_lines(command: str) -> list[str]:
    """Indent a command. Only Python is wrapped, as no two shells continue a line alike."""
    if not command.startswith("groupwise."):
        return [f"    {line}" for line in command.split("\n")]
    first, *words = re.findall(r"""(?:'[^']*'|"[^"]*"|\S)+""", command)
    lines = [f"    {first}"]
    for word in words:
        if _width(f"{lines[-1]} {word}") <= WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(f"      {word}")
    return lines


def _wrapped(text: str, bullet: str = "") -> list[str]:
    for width in (WIDTH, WIDTH // 2):  # East Asian letters are two columns wide
        lines = textwrap.wrap(
            text,
            width,
            initial_indent=bullet,
            subsequent_indent=" " * len(bullet),
            break_on_hyphens=False,
        )
        if all(_width(line) <= WIDTH for line in lines):
            break
    return lines


def _width(text: str) -> int:
    """Return a text's columns in a terminal: accents take none, and East Asian letters two."""
    if text.isascii():
        return len(text)
    marks = sum(unicodedata.category(c) in ("Mn", "Me", "Cf") for c in text)
    return len(text) - marks + sum(unicodedata.east_asian_width(c) in "WF" for c in text)


def _folded(cell: str) -> list[str]:
    """Return the lines of one entry of a table."""
    if _width(cell) <= _WIDEST_CELL:
        return [cell]
    return textwrap.wrap(cell, _WIDEST_CELL * len(cell) // _width(cell), break_on_hyphens=False)


def _lined_up(table: Display) -> Iterator[list[str]]:
    """Yield the rows with spaces after the shorter letters, so that the numbers line up."""

    def tail(cell: str) -> int:
        return len(cell) - len(cell.number) if isinstance(cell, Lettered) else 0

    longest = [max(map(tail, column)) for column in zip(*table.rows, strict=True)]
    for row in table.rows:
        yield [cell + " " * (most - tail(cell)) for cell, most in zip(row, longest, strict=True)]


def _table(table: Display) -> Iterator[str]:
    """Yield a table's lines. One that is too wide goes on below, with its labels again."""
    rows = [[_folded(cell) for cell in row] for row in (table.header, *_lined_up(table))]

    def measured() -> list[int]:
        columns = zip(*rows, strict=True)
        return [max(_width(line) for cell in column for line in cell) for column in columns]

    def span(columns: Iterable[int]) -> int:
        return sum(widths[at] + len(_GAP) for at in columns) - len(_GAP)

    widths = measured()
    if span(range(len(widths))) > WIDTH:  # first try headings on two lines
        rows[0] = [cell[0].rsplit(" ", 1) if len(cell) == 1 else cell for cell in rows[0]]
        widths = measured()
    labels = table.label_columns
    while span(range(labels)) > WIDTH - _WIDEST_CELL - len(_GAP):
        labels -= 1
    pages = split_columns([width + len(_GAP) for width in widths], labels, WIDTH + len(_GAP))

    def padded(line: str, at: int) -> str:
        space = " " * (widths[at] - _width(line))
        return space + line if table.numeric[at] else line + space

    yield from _wrapped(table.caption)
    for number, page in enumerate(pages):
        if number:
            yield ""
        for index, row in enumerate(rows):
            for depth in range(max(len(row[at]) for at in page)):
                yield _GAP.join(
                    padded("".join(row[at][depth : depth + 1]), at) for at in page
                ).rstrip()
            if index in (0, table.ruled_after):
                yield "-" * span(page)
    yield from _wrapped(table.footnote)
