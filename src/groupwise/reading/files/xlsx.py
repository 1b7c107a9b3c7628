"""What an .xlsx archive knows and the workbook reader does not tell."""

import re
import zipfile
from collections.abc import Mapping
from xml.etree import ElementTree

from groupwise import limits
from groupwise.reading.columns.numerals import UNCALCULATED
from groupwise.reading.files.unseen import Unseen

_CELL = rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)([0-9]+)"[^>/]*>'
_FORMULA = rb"<f[^>/]*(?:/>|>[^<]*</f>)"
_ERROR = re.compile(_CELL + rb"(?:" + _FORMULA + rb")?<v>(#[A-Z_/0]+[!?]?)</v>")
_EMPTY_RESULT = re.compile(_CELL + _FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")
_ZERO_RESULT = re.compile(_CELL + _FORMULA + rb"<v>0</v></c>")
_ROW_OR_CELL = re.compile(rb"<(row|c)(?=[\s/>])([^>]*)>")
#: A row or cell that does not start with its place.
_UNPLACED = re.compile(rb'<(?:row|c)(?! r=")[\s/>]')
_LIMIT = re.compile(r'["\\]?([<>])["\\ ]*(?:[0#]|General)')
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col) [^>]*\b(?:hidden="(?:1|true)"|(?:ht|width)="0")[^>]*>')


def inspected(archive: zipfile.ZipFile) -> dict[str, Unseen]:
    """Return what is unseen in each sheet, by name.

    The reader lays a sheet out in full, so a huge one is refused here first.
    """
    names, styles, found = _sheet_names(archive), _signed_styles(archive), {}
    # A library that cannot calculate stores 0, and asks the spreadsheet to do it on opening.
    book = _plain(archive.read("xl/workbook.xml")) if names else b""
    stale = re.search(rb'fullCalcOnLoad="(1|true)"', book) is not None
    for entry in archive.infolist():
        if file := re.search(r"worksheets/([^/]*\.xml)$", entry.filename):
            xml = _plain(archive.read(entry))
            limits.SHEET_CELLS.check(_extent(xml), "The workbook")
            rows, columns = _hidden(xml)
            found[names.get(file[1], "")] = Unseen(
                _faults(xml, stale), rows, columns, signs=_signs(xml, styles)
            )
    return found


def _plain(xml: bytes) -> bytes:
    """Return a sheet's XML as Excel writes it, which is the form that the patterns here match.

    Other programs prefix the tags, indent them, mark their spaces, use single quotes, or leave out
    the place of a row or cell that follows the one before.
    """
    if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:4096]):
        xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
    if b"='" in xml:
        xml = re.sub(rb"\s([\w:]+)='([^'<>]*)'", rb' \1="\2"', xml)
    xml = re.sub(rb">\s+<", b"><", xml).replace(b' xml:space="preserve"', b"")
    return _with_places(xml) if _UNPLACED.search(xml) else xml


def _with_places(xml: bytes) -> bytes:
    """Return the XML with a reference, such as r="B3", on every row and cell."""
    row = column = 0

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = re.search(rb'\sr="([A-Z]*)([0-9]+)"', tag[2])
        if tag[1] == b"row":
            row, column = int(given[2]) if given else row + 1, 0
        else:
            column = _column(given[1]) if given else column + 1
        if given:
            return tag[0]
        return b'<%s r="%s%d"%s>' % (tag[1], _letters(column), row, tag[2])

    return _ROW_OR_CELL.sub(placed, xml)


def _signed_styles(archive: zipfile.ZipFile) -> dict[int, str]:
    """Return, by the number of a style, the sign that it shows with every number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {"9": "0%", "10": "0.00%"}
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[each.get("numFmtId", "")] = each.get("formatCode", "")
    signs = {}
    for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(style.get("numFmtId", ""), "")
        if limit := _LIMIT.match(code):
            signs[at] = limit[1]
        elif "%" in re.sub(r'"[^"]*"|[\\_].', "", code):  # in quotes it does not multiply
            signs[at] = "%"
    return signs


def _signs(xml: bytes, styles: Mapping[int, str]) -> dict[tuple[int, int], str]:
    signs = {}
    for cell in re.finditer(_CELL, xml) if styles else ():
        style = re.search(rb' s="([0-9]+)"', cell[0])
        if style and int(style[1]) in styles:
            signs[int(cell[2]) - 1, _column(cell[1]) - 1] = styles[int(style[1])]
    return signs


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """Return each sheet's name, by the name of its file."""
    parts = ["xl/workbook.xml", "xl/_rels/workbook.xml.rels"]
    if not set(parts) <= set(archive.namelist()):
        return {}
    book, links = (ElementTree.fromstring(archive.read(part)) for part in parts)
    # A chart's sheet lies in another folder, and may have the same name there.
    files = {link.get("Id"): link.get("Target", "").rpartition("worksheets/")[2] for link in links}
    return {
        files.get(link, ""): sheet.get("name", "")
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _column(letters: bytes) -> int:
    """Return the number of a column from its letters: A is 1, and AA is 27."""
    return int(sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))))


def _letters(column: int) -> bytes:
    """Return the letters of a column that is counted from 1; none for 0."""
    letters = b""
    while column:
        column, last = divmod(column - 1, 26)
        letters = bytes([65 + last]) + letters
    return letters


def _extent(xml: bytes) -> int:
    """Return the number of cells from A1 to a sheet's last row and column."""
    cells = re.findall(_CELL, xml)
    columns = max(map(_column, {letters for letters, _ in cells}), default=0)
    return columns * max((int(row) for _, row in cells), default=0)


def _faults(xml: bytes, stale: bool) -> dict[tuple[int, int], str]:
    """Return the text for each error and uncalculated formula. If `stale`, a 0 is uncalculated."""
    found = [(cell, cell[3].decode()) for cell in _ERROR.finditer(xml)] if b"<v>#" in xml else []
    if b"<f" in xml:  # a formula whose result is the empty text is marked as a string
        cells = [cell for cell in _EMPTY_RESULT.finditer(xml) if b't="str"' not in cell[0]]
        if stale:
            cells += _ZERO_RESULT.finditer(xml)
        found += [(cell, UNCALCULATED) for cell in cells]
    return {(int(cell[2]) - 1, _column(cell[1]) - 1): text for cell, text in found}


def _hidden(xml: bytes) -> tuple[set[int], set[int]]:
    """Return a sheet's hidden rows and hidden columns, counted from 0."""
    rows: set[int] = set()
    columns: set[int] = set()
    for tag in _HIDDEN.finditer(xml):
        given = {name: int(n) for name, n in re.findall(rb' (r|min|max)="([0-9]{1,7})"', tag[0])}
        if b"r" in given:
            rows.add(given[b"r"] - 1)
        elif b"min" in given:
            columns.update(range(given[b"min"] - 1, given.get(b"max", given[b"min"])))
    return rows, columns
