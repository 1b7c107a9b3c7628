"""A Word document with real tables and figures."""

import io
from typing import Any

import docx
from docx.oxml import parse_xml
from docx.shared import Inches, Pt, RGBColor

from groupwise.findings import Severity
from groupwise.findings.charts import Chart
from groupwise.output.document import (
    BEFORE_A_REMEDY,
    Bullets,
    Display,
    Document,
    Heading,
    Item,
    Paragraph,
    printable,
)
from groupwise.output.plots.arrangement import laid_out
from groupwise.output.plots.look import Look
from groupwise.output.plots.sheet import INCH
from groupwise.output.widths import fitted
from groupwise.output.word_tables import PADDING, table_xml

_WIDTH, _HEIGHT = 6.5, 8.0  # inches
#: The sizes of type that a table tries in turn, in points, before it is split.
_TYPE_SIZES = (9, 8, 7.5)
#: Word's default for pictures; it would compress a finer one to this.
_DPI = 220


def render(document: Document) -> bytes:
    """Return the document as the bytes of a .docx file."""
    word = docx.Document()
    word.core_properties.title = document.title[:255]
    word.core_properties.author = word.core_properties.comments = ""
    _style(word)
    word.add_heading(document.title, 0)
    word.add_paragraph(document.subtitle)
    for block in document.in_turn():
        match block:
            case Heading(text):
                word.add_heading(text, 1)
            case Paragraph(text, code):
                word.add_paragraph().add_run(text).font.name = "Consolas" if code else None
            case Bullets(items):
                for item in items:
                    _note(word, item)
            case Display():
                _table(word, block)
            case Chart():
                _figure(word, block)
    stream = io.BytesIO()
    word.save(stream)
    return stream.getvalue()


def _style(word: Any) -> None:
    section = word.sections[0]
    section.left_margin = section.right_margin = Inches(1)
    normal, caption = word.styles["Normal"], word.styles["Caption"]
    normal.font.name, normal.font.size = "Calibri", Pt(10.5)
    normal.paragraph_format.space_after = Pt(6)
    caption.font.color.rgb, caption.paragraph_format.space_after = RGBColor(0, 0, 0), Pt(3)
    word.styles["Title"].font.size = Pt(20)


def _note(word: Any, item: Item) -> None:
    paragraph = word.add_paragraph(style="List Bullet")
    if item.mark:
        mark = paragraph.add_run(item.mark)
        mark.bold = True
        if item.severity is Severity.DOUBT:
            mark.font.color.rgb = RGBColor(0xA3, 0x2A, 0x00)
    paragraph.add_run(item.text)
    if item.command:
        paragraph.add_run(f" {BEFORE_A_REMEDY}\n")
        paragraph.add_run(item.command).font.name = "Consolas"


def _figure(word: Any, chart: Chart) -> None:
    """Add a chart as a PNG that fits the page, with its caption below."""
    from groupwise.output.plots.figure import png

    sheet = laid_out(chart, Look())
    width, height = sheet.width / INCH, sheet.height / INCH
    scale = min(1, _WIDTH / width, _HEIGHT / height)
    paragraph = word.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    picture = paragraph.add_run().add_picture(
        io.BytesIO(png(sheet, _DPI * max(scale, 0.5))), Inches(width * scale)
    )
    picture._inline.docPr.set("descr", printable(chart.caption))
    word.add_paragraph().add_run(printable(chart.caption)).font.size = Pt(8.5)


def _table(word: Any, table: Display) -> None:
    for part in fitted(table, _WIDTH * INCH, _TYPE_SIZES, 2 * PADDING):
        word.add_paragraph(part.table.caption, "Caption").paragraph_format.keep_with_next = True
        after = word.add_paragraph()
        after.paragraph_format.space_before = Pt(3)
        after.add_run(part.table.footnote).font.size = Pt(8.5)
        after._p.addprevious(parse_xml(table_xml(part)))
