"""A Word document with real tables and figures."""

import io
from collections.abc import Sequence
from typing import Any

import docx
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Pt, RGBColor

from groupwise.findings import Severity
from groupwise.findings.charts import Chart
from groupwise.output.display import Display, printable
from groupwise.output.document import (
    BEFORE_A_REMEDY,
    Bullets,
    Contents,
    Document,
    Heading,
    Item,
    Paragraph,
)
from groupwise.output.plots.arrangement import laid_out
from groupwise.output.plots.look import Look
from groupwise.output.plots.sheet import INCH
from groupwise.output.widths import fitted
from groupwise.output.word_tables import PADDING, table_xml

_WIDTH, _HEIGHT, _FIRST_PAGE_HEIGHT = 6.5, 8.0, 2.5  # inches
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
    has_divisions = any(isinstance(block, Contents) for block in document.blocks)
    is_first_page = has_divisions
    for number, block in enumerate(document.in_turn()):
        match block:
            case Heading():
                _heading(
                    word, block, 2 if has_divisions and not block.opens_division else 1, number
                )
            case Contents(headings):
                _contents(word, headings)
                is_first_page = False
            case Paragraph(text, code):
                word.add_paragraph().add_run(text).font.name = "Consolas" if code else None
            case Bullets(items):
                for item in items:
                    _note(word, item)
            case Display():
                _table(word, block)
            case Chart():
                _figure(word, block, _FIRST_PAGE_HEIGHT if is_first_page else _HEIGHT)
    stream = io.BytesIO()
    word.save(stream)
    return stream.getvalue()


def _style(word: Any) -> None:
    section = word.sections[0]
    section.left_margin = section.right_margin = Inches(1)
    section.top_margin = section.bottom_margin = Inches(0.8)
    normal, caption = word.styles["Normal"], word.styles["Caption"]
    normal.font.name, normal.font.size = "Calibri", Pt(10.5)
    normal.paragraph_format.space_after = Pt(6)
    caption.font.color.rgb, caption.paragraph_format.space_after = RGBColor(0, 0, 0), Pt(3)
    word.styles["Title"].font.size = Pt(18)
    word.styles["Title"].paragraph_format.space_after = Pt(6)
    normal.paragraph_format.line_spacing = 1


def _heading(word: Any, heading: Heading, level: int, number: int) -> None:
    paragraph = word.add_heading(heading.text, level)
    if heading.anchor:
        own = f'{nsdecls("w")} w:id="{number}"'
        paragraph.runs[0]._r.addprevious(
            parse_xml(f'<w:bookmarkStart {own} w:name="{heading.anchor}"/>')
        )
        paragraph._p.append(parse_xml(f"<w:bookmarkEnd {own}/>"))


def _contents(word: Any, headings: Sequence[Heading]) -> None:
    word.add_heading("Contents", 1).paragraph_format.page_break_before = True
    for heading in headings:
        paragraph = word.add_paragraph()
        paragraph.paragraph_format.space_after = Pt(0)
        paragraph.paragraph_format.left_indent = Pt(0 if heading.opens_division else 14)
        run = paragraph.add_run(heading.text)
        run.bold, run.font.color.rgb = heading.opens_division, RGBColor(0x00, 0x51, 0x7F)
        link = parse_xml(f'<w:hyperlink {nsdecls("w")} w:anchor="{heading.anchor}"/>')
        link.append(run._r)
        paragraph._p.append(link)


def _note(word: Any, item: Item) -> None:
    paragraph = word.add_paragraph(style="List Bullet")
    if item.mark:
        mark = paragraph.add_run(item.mark)
        mark.bold = True
        if item.severity is Severity.DOUBT:
            mark.font.color.rgb = RGBColor(0xA3, 0x2A, 0x00)
    paragraph.add_run(item.text)
    if item.remedy:
        paragraph.add_run(f" {BEFORE_A_REMEDY} analyse again with {item.remedy}.")


def _figure(word: Any, chart: Chart, most_height: float) -> None:
    """Add a chart as a PNG that fits the page and this height in inches, with its caption below."""
    from groupwise.output.plots.figure import png

    sheet = laid_out(chart, Look.saved(chart.look))
    width, height = sheet.width / INCH, sheet.height / INCH
    # It shrinks to leave room for the rest of a first page, but not until it is hard to read.
    scale = min(1, _WIDTH / width, _HEIGHT / height, max(most_height / height, 0.75))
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
