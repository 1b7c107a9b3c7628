"""The tables of an HTML page, which laboratory systems often save under the name .xls."""

import re
from html.parser import HTMLParser

from groupwise import limits
from groupwise.errors import BadInputError
from groupwise.reading.columns.levels import label
from groupwise.reading.files.encodings import decoded
from groupwise.reading.files.grid import Grid, Row

_START = re.compile(
    rb"\W*<(?:!doctype html|!--|\?xml[^>]*>\s*<(?:!doctype )?html|"
    rb"(?:html|head|meta|body|table|div|style|h[1-6]|p)[\s>])",
    re.IGNORECASE,
)
#: As in '<td><LOD</td>', which a parser takes for a tag that swallows the next.
_NO_TAG = re.compile(r"<(?=[A-Za-z][^<>=]*<)")
_NOT_SHOWN = re.compile(r"display: *none|visibility: *hidden", re.IGNORECASE)


def is_html(start: bytes) -> bool:
    """Return whether a file that starts with these bytes is HTML."""
    return _START.match(start.replace(b"\0", b"")) is not None


def html_grids(raw: bytes, encoding: str | None) -> dict[str, Grid]:
    """Return a grid for each table of a page, by the names that 'sheet' takes: 'Table 1'."""
    declared = re.search(rb"<meta[^>]*charset=[\"']?([\w-]+)", raw[:4096], re.IGNORECASE)
    text, used, notes = decoded(raw, encoding or (declared[1].decode() if declared else None))
    page = _Page()
    page.feed(_NO_TAG.sub("&lt;", text))
    page.close()
    if not page.tables:
        raise BadInputError("The file is a web page without a table. Export the data as CSV.")
    return {
        f"Table {number}": Grid(
            table.finished(), notes=list(notes), encoding=used, hidden_rows=table.hidden
        )
        for number, table in enumerate(page.tables, start=1)
    }


class _Table:
    """One HTML table as it is being read, with its cells' texts by row and column."""

    def __init__(self) -> None:
        self.texts: dict[tuple[int, int], str] = {}
        self.merged: set[tuple[int, int]] = set()
        self.joined: set[tuple[int, int]] = set()
        self.hidden: set[int] = set()
        self.row, self.column = 0, 0
        self.open: tuple[int, int] | None = None

    def start_cell(self, deep: int, wide: int) -> None:
        """Open the next free cell, which spans `deep` rows and `wide` columns."""
        self.row = max(self.row, 1)
        while (self.row, self.column) in self.texts:
            self.column += 1
        limits.SHEET_CELLS.check(len(self.texts) + deep * wide, "The page")
        for down in range(deep):
            for across in range(wide):
                self.texts[self.row + down, self.column + across] = ""
        self.merged.update((self.row + down, self.column) for down in range(1, deep))
        self.joined.update((self.row, self.column + across) for across in range(1, wide))
        self.open = self.row, self.column

    def finished(self) -> list[Row]:
        columns = range(max((column + 1 for _, column in self.texts), default=0))
        return [
            Row(
                row,
                [label(" ".join(self.texts.get((row, at), "").split())) for at in columns],
                merged=[at for at in columns if (row, at) in self.merged],
                joined=[at for at in columns if (row, at) in self.joined],
            )
            for row in range(1, self.row + 1)
        ]


class _Page(HTMLParser):
    """A parser that collects the visible text of a page's tables."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[_Table] = []
        self._nested: list[_Table] = []
        #: The elements open within a cell, from the first whose text is not shown.
        self._unshown: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if tag == "table":
            self.tables.append(_Table())
            self._nested.append(self.tables[-1])
        if not self._nested:
            return
        table = self._nested[-1]
        hidden = "hidden" in given or _NOT_SHOWN.search(given.get("style", ""))
        if tag in ("tr", "td", "th"):
            self._unshown.clear()
        elif tag in ("style", "script") or (tag in ("span", "div") and (hidden or self._unshown)):
            self._unshown.append(tag)
        if tag == "tr":
            table.row, table.column, table.open = table.row + 1, 0, None
            if hidden:
                table.hidden.add(table.row)
        elif tag in ("td", "th"):
            table.start_cell(_span(given.get("rowspan", "")), _span(given.get("colspan", "")))
        elif tag in ("br", "p", "div"):
            self.handle_data(" ")
        elif tag == "sup":  # a footnote's number must not become a further digit
            self.handle_data("^")
        elif tag == "sub" and table.open and table.texts[table.open][-1:].isdigit():
            self.handle_data("_")
        elif tag in ("s", "del", "strike"):  # nor must a struck number pass for a value
            self.handle_data("[struck out] ")

    def handle_endtag(self, tag: str) -> None:
        if self._unshown[-1:] == [tag]:
            self._unshown.pop()
        elif self._nested and tag == "table":
            self._nested.pop()
        elif self._nested and tag in ("td", "th"):
            self._nested[-1].open = None

    def handle_data(self, data: str) -> None:
        if self._nested and not self._unshown and (cell := self._nested[-1].open):
            self._nested[-1].texts[cell] += data


def _span(text: str) -> int:
    """Return a rowspan or colspan as a number, up to the 1,000 that HTML allows a colspan."""
    return min(max(int(text), 1), 1000) if re.fullmatch("[0-9]{1,9}", text) else 1
