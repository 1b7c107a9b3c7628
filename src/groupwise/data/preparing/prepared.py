"""What `prepare` returns: data with the steps that are to be taken on them."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from groupwise.errors import SeveralSheetsError
from groupwise.reading.columns.engines import collected
from groupwise.reading.columns.source import Source, distinct_names, folded, padded
from groupwise.reading.files.opening import Unread
from groupwise.reading.files.reading import path_as_typed, source_of
from groupwise.request.preparation import Preparation

_ROWS_SHOWN = 10


@dataclass
class PreparedData(Unread):
    """Data for any analysis, with steps of preparation. Print it to see its first rows."""

    data: Any
    steps: Preparation
    #: The outcome, unless the data are a file: that is read afresh, as any analysis reads it.
    _source: Source | None = field(default=None, repr=False)

    @classmethod
    def of(cls, data: Any, steps: Preparation) -> "PreparedData":
        """Return data with steps, which join any earlier steps where they can."""
        if isinstance(data, cls) and (both := data.steps.followed_by(steps)):
            return cls(data.data, both)
        return cls(data, steps)

    @property
    def as_typed(self) -> str | None:
        return None if isinstance(self.data, PreparedData) else path_as_typed(self.data)

    def checked(self) -> "PreparedData":
        """Take the steps once, so that a mistake in them is met where it was made."""
        with suppress(SeveralSheetsError):  # the formula may yet choose one
            self.open()
        return self

    def open(self, names: Collection[str] = (), responses: Collection[str] = ()) -> Source:
        """Return the prepared source. A formula's `names` may choose among a workbook's sheets."""
        from groupwise.data.preparing.joining import second_table
        from groupwise.data.preparing.steps import prepared

        if self._source is not None:
            return self._source
        steps = self.steps
        second = None if steps.join is None else second_table(steps.join)
        added = {folded(name) for name in [*steps.derive, *(second.names if second else ())]}
        needed = [name for name in [*names, *steps.columns_read] if folded(name) not in added]
        source = source_of(self.data, needed, () if steps.changes_rows else responses)
        source = prepared(source, steps, second)
        if self.as_typed is None or source.path is None:
            self._source = source
        return source

    def __repr__(self) -> str:
        source = self.open()
        if source.engine is None:
            columns = padded(source.fetch(range(len(source.names))))
        else:
            columns = collected(source.engine.head(_ROWS_SHOWN)).get_columns()
        frame = pl.DataFrame(dict(zip(distinct_names(source.names), columns, strict=True)))
        with pl.Config(tbl_hide_dataframe_shape=source.engine is not None):
            return "\n".join([str(frame), *map(str, source.notes)])
