"""What the workbook reader does not tell: an archive's size, and the cells that hold no value."""

import io
import re
import zipfile
from xml.etree import ElementTree

from groupwise import limits
from groupwise.errors import GroupwiseError

#: By row and column, counted from 0: text for a cell that would otherwise be read as empty.
Faults = dict[tuple[int, int], str]

_CELL = rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)([0-9]+)"[^>/]*>'
_FORMULA = rb"<f[^>/]*(?:/>|>[^<]*</f>)"
_ERROR = re.compile(_CELL + rb"(?:" + _FORMULA + rb")?<v>(#[A-Z/0]+[!?]?)</v>")
_UNCOMPUTED = re.compile(_CELL + _FORMULA + rb"(?:<v ?/>|<v></v>)?</c>")


def inspected(raw: bytes) -> dict[str, Faults]:
    """Each sheet's faults. The reader lays a sheet out in full, so a huge one is refused first."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        entries = archive.infolist()
        limits.UNPACKED_BYTES.check(sum(entry.file_size for entry in entries), "The workbook")
        if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            raise GroupwiseError("The file is a zip archive. Unpack it, and give the file inside.")
        names, faults = _sheet_names(archive), {}
        for entry in entries:
            if found := re.search(r"worksheets/([^/]*\.xml)$", entry.filename):
                xml = archive.read(entry)
                limits.SHEET_CELLS.check(_extent(xml), "The workbook")
                faults[names.get(found[1], "")] = _faults(xml)
    return faults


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


def _faults(xml: bytes) -> Faults:
    found = [(cell, cell[3].decode()) for cell in _ERROR.finditer(xml)] if b"<v>#" in xml else []
    if b"<f" in xml:  # a formula whose result is the empty text is marked as a string
        uncomputed = (cell for cell in _UNCOMPUTED.finditer(xml) if b't="str"' not in cell[0])
        found += [(cell, "a formula that was never calculated") for cell in uncomputed]
    return {(int(cell[2]) - 1, _column(cell[1]) - 1): text for cell, text in found}
