"""A result's table as plain columns. Null is NaN among numbers and None elsewhere."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from groupwise.arrays import Array
from groupwise.findings.glossary import COLUMNS, Column

#: The smallest normal float, which stands in for a p-value that underflows.
_SMALLEST_P = float(np.finfo(float).tiny)


class Lettered(str):
    """A table's entry such as '36.4 ± 2.6 a'. Formats that can do so raise its letters."""

    number: str
    letters: str

    def __new__(cls, number: str, letters: str = "") -> Self:
        cell = super().__new__(cls, f"{number} {letters}" if letters else number)
        cell.number, cell.letters = number, letters
        return cell


@dataclass(frozen=True)
class View:
    """How a table is printed. Its JSON, frames and sheets do not follow this."""

    order: tuple[str, ...] = ()
    headings: Mapping[str, str] = field(default_factory=dict)
    hidden: frozenset[str] = frozenset()
    #: Printed below the table.
    footnote: str = ""
    #: How many of the last rows sum up the others, and stand below a rule.
    closing: int = 0
    #: A column of flags, if only the rows that it marks are printed.
    only: str = ""


@dataclass(frozen=True)
class Table:
    """Named columns of equal length, with a caption. The glossary describes each column."""

    caption: str
    columns: dict[str, Array]
    #: Columns that are described here, not in the glossary: those named by the user, for one.
    own: dict[str, Column] = field(default_factory=dict)
    view: View = View()

    @classmethod
    def of(cls, caption: str, own: Mapping[str, Column] | None = None, /, **columns: Any) -> Self:
        """Make a table from columns; a single value fills its column."""
        described = dict(own or {})
        arrays = [_array(v, described.get(k) or COLUMNS[k]) for k, v in columns.items()]
        full = np.broadcast_arrays(*arrays)
        return cls(caption, dict(zip(columns, full, strict=True)), described)

    @classmethod
    def from_rows(cls, caption: str, names: str, rows: Sequence[Mapping[str, Any]]) -> Self:
        """Make a table from rows, which may leave out any of the space-separated `names`."""
        return cls.of(caption, **{name: [row.get(name) for row in rows] for name in names.split()})

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def about(self, name: str) -> Column:
        """Return the heading, kind and meaning of a column."""
        return self.own.get(name) or COLUMNS[name]

    def shown_as(
        self,
        order: Iterable[str] = (),
        headings: Mapping[str, str] | None = None,
        hidden: Iterable[str] = (),
    ) -> Self:
        """Return the table with a new way to print it; its data stay as they are.

        It gets other `headings`, loses the `hidden` columns, and has those in `order` together
        where the earliest of them stood. Names that the table lacks are passed over.
        """
        view = replace(
            self.view,
            order=tuple(order) or self.view.order,
            headings={**self.view.headings, **(headings or {})},
            hidden=self.view.hidden.union(hidden),
        )
        return replace(self, view=view)

    def shown(self) -> list[str]:
        """Return the names of the columns that are printed, from left to right."""
        names = list(self.columns)
        moved = [name for name in self.view.order if name in names]
        start = min(map(names.index, moved), default=0)
        after = [name for name in names[start:] if name not in moved]
        return [name for name in names[:start] + moved + after if name not in self.view.hidden]

    def heading(self, name: str) -> str:
        return self.view.headings.get(name, self.about(name).heading)

    def take(self, rows: Array | slice) -> Self:
        return replace(self, columns={name: values[rows] for name, values in self.columns.items()})

    def without(self, *names: str) -> Self:
        return replace(self, columns={k: v for k, v in self.columns.items() if k not in names})

    def with_columns(self, **columns: Any) -> Self:
        return replace(self, columns=self.of("", self.own, **self.columns | columns).columns)

    def led_by(self, labels: Mapping[str, Any]) -> Self:
        """Return the table with text columns that the user named, such as factors, in front.

        A name that is already in use gains `_level`.
        """
        leading: dict[str, Array] = {}
        own = dict(self.own)
        for name, values in labels.items():
            about = Column(name, "text", "")
            while name in self.columns or name in leading:
                name += "_level"
            leading[name] = np.broadcast_to(_array(values, about), len(self))
            own[name] = about
        return replace(self, columns=leading | self.columns, own=own)

    def values(self, name: str) -> list[Any]:
        """Return a column as strict JSON has it: None for what does not apply or is infinite."""
        column, kind = self.columns[name], self.about(name).kind
        if column.dtype == object:
            return [str(v) if isinstance(v, str) else v for v in column]
        finite = np.isfinite(column)
        known = np.where(finite, column, 0)
        plain = (known.astype(np.int64) if kind == "count" else known).astype(object)
        plain[~finite] = None
        return list(plain)

    def rows(self) -> list[dict[str, Any]]:
        """Return each row as a dict of strict JSON values."""
        columns = [self.values(name) for name in self.columns]
        return [dict(zip(self.columns, row, strict=True)) for row in zip(*columns, strict=True)]


def stacked(tables: Iterable[Table]) -> Table:
    """Return the tables as one, each below the last. A column that some lack is null there."""
    parts = list(tables)
    if len(parts) == 1:
        return parts[0]
    about = {name: part.about(name) for part in parts for name in part.columns}
    columns = {
        name: np.concatenate(
            [p[name] if name in p.columns else _array(None, column).repeat(len(p)) for p in parts]
        )
        for name, column in about.items()
    }
    own = {name: column for part in parts for name, column in part.own.items()}
    return Table(parts[0].caption, columns, own, _common_view(parts, columns))


def _common_view(parts: Sequence[Table], names: Iterable[str]) -> View:
    """Return the view of stacked tables: a column is hidden or renamed only if all agree."""
    headings, hidden = {}, set()
    for name in names:
        views = [part.view for part in parts if name in part.columns]
        if len({view.headings.get(name) for view in views}) == 1 and name in views[0].headings:
            headings[name] = views[0].headings[name]
        if all(name in view.hidden for view in views):
            hidden.add(name)
    order = max((part.view.order for part in parts), key=len)
    footnote = " ".join(dict.fromkeys(filter(None, (part.view.footnote for part in parts))))
    return View(order, headings, frozenset(hidden), footnote, only=parts[0].view.only)


def _array(values: Any, about: Column) -> Array:
    """Return values as a column: objects for text and flags, and floats for every number."""
    if about.kind in ("text", "flag"):
        return np.array(values, dtype=object, ndmin=1)
    numbers = np.array(values, dtype=float, ndmin=1)
    # A p-value that underflows is still not zero.
    return np.maximum(numbers, _SMALLEST_P) if about.kind == "p" else numbers
