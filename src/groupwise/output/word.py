"""A Word document with real tables and figures."""

import io
from typing import Any
from xml.sax.saxutils import escape

import docx
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Inches, Pt, RGBColor

from groupwise.findings import Severity
from groupwise.findings.charts import Chart
from groupwise.output.document import (
    BEFORE_A_REMEDY,
    GREEK,
    Bullets,
    Display,
    Document,
    Heading,
    Item,
    Paragraph,
    printable,
)
from groupwise.output.plots import draw, image

_WIDTH, _HEIGHT = 6.5, 8.0  # inches
_TWIPS = 1440


def render(document: Document) -> bytes:
    word = docx.Document()
    word.core_properties.title = document.title[:255]
    word.core_properties.author = word.core_properties.comments = ""
    _style(word)
    word.add_heading(document.title, 0)
    word.add_paragraph(document.subtitle)
    for block in document.blocks:
        match block:
            case Heading(text):
                word.add_heading(text, 1)
            case Paragraph(text, code):
                word.add_paragraph().add_run(text).font.name = "Consolas" if code else None
            case Bullets(items):
                for item in items:
                    _note(word, item)
            case Display():
                word.add_paragraph(block.caption, "Caption").paragraph_format.keep_with_next = True
                after = word.add_paragraph()
                after.paragraph_format.space_before = Pt(3)
                after.add_run(block.footnote).font.size = Pt(8.5)
                after._p.addprevious(parse_xml(_table_xml(block)))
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
    figure = draw(chart)
    width, height = figure.get_size_inches()
    scale = min(1, _WIDTH / width, _HEIGHT / height)
    paragraph = word.add_paragraph()
    paragraph.paragraph_format.keep_with_next = True
    picture = paragraph.add_run().add_picture(
        io.BytesIO(image(figure, "png")), Inches(width * scale)
    )
    picture._inline.docPr.set("descr", printable(chart.caption))
    word.add_paragraph().add_run(printable(chart.caption)).font.size = Pt(8.5)


def _table_xml(table: Display) -> str:
    """Written as XML: the library's own cell access takes time that grows with the table."""
    header = [GREEK.get(name, name) for name in table.header]
    letters = [
        min(30, max(*(len(word) for word in f"{name} .".split()), *map(len, column))) + 3.5
        for name, column in zip(header, zip(*table.rows, strict=True), strict=True)
    ]
    per_letter = min(105, _WIDTH * _TWIPS / sum(letters))
    size = 18 if per_letter > 90 else 15  # half points
    widths = [int(per_letter * count) for count in letters]

    def rule(side: str, eighths: int) -> str:
        return f'<w:{side} w:val="single" w:sz="{eighths}" w:color="000000"/>'

    def cell(text: str, at: int, head: bool, keep: bool) -> str:
        right, width = table.numeric[at], widths[at]
        indent = '<w:ind w:left="100"/>' * (at > 0 and not right)
        under = f"<w:tcBorders>{rule('bottom', 4)}</w:tcBorders>" * head
        return (
            f'<w:tc><w:tcPr><w:tcW w:w="{width}" w:type="dxa"/>{under}</w:tcPr>'
            f"<w:p><w:pPr>{'<w:keepNext/>' * keep}"
            '<w:spacing w:before="20" w:after="20" w:line="240" w:lineRule="auto"/>'
            f'{indent}<w:jc w:val="{"right" if right else "left"}"/></w:pPr>'
            f'<w:r><w:rPr>{"<w:b/>" * head}<w:sz w:val="{size}"/></w:rPr>'
            f'<w:t xml:space="preserve">{escape(text)}</w:t></w:r></w:p></w:tc>'
        )

    def row(cells: list[str], head: bool, keep: bool) -> str:
        xml = "".join(cell(text, at, head, keep) for at, text in enumerate(cells))
        return f"<w:tr><w:trPr><w:cantSplit/>{'<w:tblHeader/>' * head}</w:trPr>{xml}</w:tr>"

    margins = "".join(f'<w:{side} w:w="60" w:type="dxa"/>' for side in ("left", "right"))
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    body = "".join(row(cells, False, len(table.rows) < 16) for cells in table.rows)
    return (
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f"<w:tblBorders>{rule('top', 8)}{rule('bottom', 8)}</w:tblBorders>"
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{row(header, True, True)}{body}</w:tbl>"
    )
