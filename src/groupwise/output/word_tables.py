"""A table as Word's XML: the library's own cell access takes time that grows with the table."""

from xml.sax.saxutils import escape

from docx.oxml.ns import nsdecls

from groupwise.findings.tables import Lettered
from groupwise.output.display import GREEK
from groupwise.output.widths import Fitted, raised_width, raised_widths

_TWIPS = 20  # in a point
#: Points on either side of a cell's text.
PADDING = 4
#: A table with fewer rows is kept on one page.
_SHORT = 16
#: The width of raised letters as Word sets them, over that allowed for them.
_AS_SET = 0.75


def table_xml(fitted: Fitted) -> str:
    """Return a `w:tbl` element with fixed widths and only horizontal rules, as journals print."""
    table, size = fitted.table, fitted.size
    widths = [round(width * _TWIPS) for width in fitted.widths]
    kept_free = raised_widths(table)

    def cell(text: str, at: int, head: bool, ruled: bool, keep: bool) -> str:
        form = [f'<w:tcW w:w="{widths[at]}" w:type="dxa"/>']
        if ruled:
            form.append(f"<w:tcBorders>{_rule('bottom', 4)}</w:tcBorders>")
        if head:
            form.append('<w:vAlign w:val="bottom"/>')
        paragraph = ["<w:keepNext/>"] if keep else []
        paragraph.append('<w:spacing w:before="20" w:after="20" w:line="240" w:lineRule="auto"/>')
        if kept_free[at] and not head:  # the numbers line up, and the letters hang beyond them
            free = _AS_SET * (kept_free[at] - raised_width(text)) * size
            paragraph.append(f'<w:ind w:right="{round(free * _TWIPS)}"/>')
        paragraph.append(f'<w:jc w:val="{"right" if table.numeric[at] else "left"}"/>')
        paragraph.append(f'<w:rPr><w:sz w:val="{round(2 * size)}"/></w:rPr>')  # of an empty cell
        return (
            f"<w:tc><w:tcPr>{''.join(form)}</w:tcPr>"
            f"<w:p><w:pPr>{''.join(paragraph)}</w:pPr>{_runs(text, size, head)}</w:p></w:tc>"
        )

    def row(cells: list[str], head: bool, ruled: bool, keep: bool) -> str:
        form = "<w:cantSplit/><w:tblHeader/>" if head else "<w:cantSplit/>"
        xml = "".join(cell(text, at, head, ruled, keep) for at, text in enumerate(cells))
        return f"<w:tr><w:trPr>{form}</w:trPr>{xml}</w:tr>"

    rows = [row([GREEK.get(name, name) for name in table.header], True, ruled=True, keep=True)]
    for at, cells in enumerate(table.rows, start=1):
        rows.append(row(cells, False, ruled=at == table.ruled_after, keep=len(table.rows) < _SHORT))
    margins = "".join(
        f'<w:{side} w:w="{PADDING * _TWIPS}" w:type="dxa"/>' for side in ("left", "right")
    )
    grid = "".join(f'<w:gridCol w:w="{width}"/>' for width in widths)
    return (
        f'<w:tbl {nsdecls("w")}><w:tblPr><w:tblW w:w="{sum(widths)}" w:type="dxa"/>'
        f"<w:tblBorders>{_rule('top', 8)}{_rule('bottom', 8)}</w:tblBorders>"
        f'<w:tblLayout w:type="fixed"/><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>'
        f"<w:tblGrid>{grid}</w:tblGrid>{''.join(rows)}</w:tbl>"
    )


def _rule(side: str, eighths: int) -> str:
    """Return the XML of one border, whose thickness is in eighths of a point."""
    return f'<w:{side} w:val="single" w:sz="{eighths}" w:color="000000"/>'


def _runs(text: str, size: float, bold: bool) -> str:
    """Return an entry as Word's runs, with any letters raised. Word's sizes are half points."""
    look = f'<w:sz w:val="{round(2 * size)}"/>'
    if isinstance(text, Lettered) and text.letters:
        raised = _run(f" {text.letters}", f'{look}<w:vertAlign w:val="superscript"/>')
        return _run(text.number, look) + raised
    return _run(text, f"<w:b/>{look}" if bold else look)


def _run(text: str, look: str) -> str:
    return f'<w:r><w:rPr>{look}</w:rPr><w:t xml:space="preserve">{escape(text)}</w:t></w:r>'
