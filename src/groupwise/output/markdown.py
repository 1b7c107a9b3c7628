"""Markdown, with pipe tables."""

import re
import textwrap

from groupwise.output.display import GREEK, Display
from groupwise.output.document import BEFORE_A_REMEDY, Bullets, Document, Heading, Item, Paragraph


def render(document: Document) -> str:
    """Return the document as Markdown, without its figures."""
    parts = [f"# {_escaped(document.title)}", _escaped(document.subtitle)]
    for block in document.in_turn():
        match block:
            case Heading(text, _, opens_division):
                parts.append(f"{'#' if opens_division else '##'} {_escaped(text)}")
            case Paragraph(text, code):
                parts.append(textwrap.indent(text, " " * 4) if code else _escaped(text))
            case Bullets(items):
                parts.append("\n".join(map(_note, items)))
            case Display(caption, header, rows, numeric, footnote):
                rule = "|" + "|".join("---:" if right else ":---" for right in numeric) + "|"
                lines = [_row([GREEK.get(name, name) for name in header]), rule, *map(_row, rows)]
                parts += [f"**{_escaped(caption)}**", "\n".join(lines), _escaped(footnote)]
    return "\n\n".join(filter(None, parts)) + "\n"


def _note(item: Item) -> str:
    mark = f"**{item.mark.strip()}** " if item.mark else ""
    if not item.command:
        return f"- {mark}{_escaped(item.text)}"
    command = textwrap.indent(item.command, " " * 6)
    return f"- {mark}{_escaped(item.text)} {BEFORE_A_REMEDY}\n\n{command}\n"


def _row(cells: list[str]) -> str:
    return "| " + " | ".join(map(_escaped, cells)) + " |"


def _escaped(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;")
    return re.sub(r"([\\`*_\[\]|~$#]|^[>])", r"\\\1", text)
