"""What an .xlsx archive knows and the workbook reader does not tell."""

import re
import zipfile
from xml.etree import ElementTree

from groupwise import limits
from groupwise.columns.numerals import UNCALCULATED
from groupwise.files.unseen import Unseen

_CELL = rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)([0-9]+)"[^>/]*>'
_FORMULA = rb"<f[^>/]*(?:/>|>[^<]*</f>)"
_ERROR = re.compile(_CELL + rb"(?:" + _FORMULA + rb")?<v>(#[A-Z_/0]+[!?]?)</v>")
_EMPTY_RESULT = re.compile(_CELL + _FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")
_ZERO_RESULT = re.compile(_CELL + _FORMULA + rb"<v>0</v></c>")
_HIDDEN = re.compile(rb'<(?:\w+:)?(row|col) [^>]*\b(?:hidden="(?:1|true)"|(?:ht|width)="0")[^>]*>')


def inspected(archive: zipfile.ZipFile) -> dict[str, Unseen]:
    """By sheet. The reader lays a sheet out in full, so a huge one is refused first."""
    names, found = _sheet_names(archive), {}
    # A library that cannot calculate stores 0, and asks the spreadsheet to do it on opening.
    stale = bool(
        names and re.search(rb'fullCalcOnLoad="(1|true)"', archive.read("xl/workbook.xml"))
    )
    for entry in archive.infolist():
        if file := re.search(r"worksheets/([^/]*\.xml)$", entry.filename):
            xml = archive.read(entry)
            limits.SHEET_CELLS.check(_extent(xml), "The workbook")
            found[names.get(file[1], "")] = Unseen(_faults(xml, stale), *_hidden(xml))
    return found


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """By the name of each sheet's file."""
    parts = ["xl/workbook.xml", "xl/_rels/workbook.xml.rels"]
    if not set(parts) <= set(archive.namelist()):
        return {}
    book, links = (ElementTree.fromstring(archive.read(part)) for part in parts)
    files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        files.get(link, ""): sheet.get("name", "")
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _column(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters))))


def _extent(xml: bytes) -> int:
    cells = re.findall(_CELL, xml)
    columns = max(map(_column, {letters for letters, _ in cells}), default=0)
    return columns * max((int(row) for _, row in cells), default=0)


def _faults(xml: bytes, stale: bool) -> dict[tuple[int, int], str]:
    found = [(cell, cell[3].decode()) for cell in _ERROR.finditer(xml)] if b"<v>#" in xml else []
    if b"<f" in xml:  # a formula whose result is the empty text is marked as a string
        cells = [cell for cell in _EMPTY_RESULT.finditer(xml) if b't="str"' not in cell[0]]
        if stale:
            cells += _ZERO_RESULT.finditer(xml)
        found += [(cell, UNCALCULATED) for cell in cells]
    return {(int(cell[2]) - 1, _column(cell[1]) - 1): text for cell, text in found}


def _hidden(xml: bytes) -> tuple[set[int], set[int]]:
    rows: set[int] = set()
    columns: set[int] = set()
    for tag in _HIDDEN.finditer(xml):
        given = {name: int(n) for name, n in re.findall(rb' (r|min|max)="([0-9]{1,7})"', tag[0])}
        if b"r" in given:
            rows.add(given[b"r"] - 1)
        elif b"min" in given:
            columns.update(range(given[b"min"] - 1, given.get(b"max", given[b"min"])))
    return rows, columns
