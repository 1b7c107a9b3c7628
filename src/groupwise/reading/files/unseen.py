"""What a sheet hides, and its cells that would be read as empty although they are not."""

import io
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from xml.etree import ElementTree

from groupwise import limits
from groupwise.reading.columns.numerals import UNCALCULATED

Cell = tuple[int, int]


@dataclass(frozen=True)
class Unseen:
    """What a sheet holds that the workbook reader leaves out. Rows and columns count from 0."""

    #: The text of each cell that has an error, or a formula that was never calculated.
    faults: Mapping[Cell, str] = field(default_factory=dict)
    #: The hidden rows, and the hidden columns.
    rows: Collection[int] = ()
    columns: Collection[int] = ()
    #: The first and last cell of each merged range, where the workbook reader gives none.
    merges: Sequence[tuple[Cell, Cell]] = ()
    #: What a number's format shows with it: '<', '>' or '%'.
    signs: Mapping[Cell, str] = field(default_factory=dict)


def in_xls(raw: bytes) -> dict[str, Unseen]:
    """Return the errors and hidden rows and columns of each sheet of an .xls workbook."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=raw, formatting_info=True, logfile=io.StringIO())
    except Exception:  # the workbook reader may still manage, and says so if it cannot
        return {}
    return {
        sheet.name: Unseen(
            {
                (row, column): xlrd.error_text_from_code[sheet.cell_value(row, column)]
                for row in range(sheet.nrows)
                for column, kind in enumerate(sheet.row_types(row))
                if kind == xlrd.XL_CELL_ERROR
            },
            {row for row, about in sheet.rowinfo_map.items() if about.hidden},
            {column for column, about in sheet.colinfo_map.items() if about.hidden},
        )
        for sheet in book.sheets()
    }


def in_ods(xml: bytes) -> dict[str, Unseen]:
    """Return the errors, merges and hidden rows and columns of each sheet in an .ods file."""
    found = {}
    for table in ElementTree.fromstring(xml).iterfind(".//{*}table"):
        rows = _laid_out(table.findall(".//{*}table-row"), "rows")
        columns = _laid_out(table.findall(".//{*}table-column"), "columns")
        faults: dict[Cell, str] = {}
        merges = []
        for span, row in rows:
            for across, cell in _laid_out(list(row), "columns"):
                given = _attributes(cell)
                if fault := _fault(cell, given):
                    limits.SHEET_CELLS.check(span.stop * across.stop, "The workbook")
                    faults |= {(down, at): fault for down in span for at in across}
                deep, wide = (int(given.get(f"number-{k}-spanned", 1)) for k in ("rows", "columns"))
                if deep * wide > 1:
                    merges.append(
                        ((span[0], across[0]), (span[0] + deep - 1, across[0] + wide - 1))
                    )
        found[_attributes(table)["name"]] = Unseen(faults, _hidden(rows), _hidden(columns), merges)
    return found


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _laid_out(
    elements: Sequence[ElementTree.Element], kind: str
) -> list[tuple[range, ElementTree.Element]]:
    """Return each element with the rows or columns that it stands for, which may be many."""
    spans, start = [], 0
    for element in elements:
        count = min(int(_attributes(element).get(f"number-{kind}-repeated", 1)), 1 << 20)
        spans.append((range(start, start + count), element))
        start += count
    return spans


def _hidden(spans: Sequence[tuple[range, ElementTree.Element]]) -> set[int]:
    unseen = (
        span for span, each in spans if _attributes(each).get("visibility", "visible") != "visible"
    )
    return {at for span in unseen for at in span if at < 1 << 20}


def _fault(cell: ElementTree.Element, given: Mapping[str, str]) -> str | None:
    if "error" in cell.attrib.values():
        return "".join(cell.itertext()) or "#VALUE!"
    calculated = len(cell) or any(name.endswith("value") for name in given)
    return UNCALCULATED if "formula" in given and not calculated else None
