"""The residuals and ranges behind each range estimate, to check with a pencil."""

from collections.abc import Iterator

import numpy as np

from groupwise.data.cells import Cells
from groupwise.findings import Section
from groupwise.findings.glossary import Column
from groupwise.findings.tables import Table, stacked
from groupwise.model.ranges.analysis import MeanRanges
from groupwise.model.ranges.estimators import WithinCells, Worksheet

#: A range of more entries is shown without them, as they would not fit across a page.
_WIDEST = 12


def _sheets(fit: MeanRanges, cells: Cells) -> Iterator[tuple[int, Worksheet]]:
    """Yield the row in the design, and the worksheet, of each estimate made from ranges."""
    for row, estimator in enumerate(fit.estimators):
        if estimator.along:
            yield row, estimator.worksheet(cells)


def worksheet_table(fit: MeanRanges, cells: Cells) -> Table:
    """Return the table `worksheet`, with a row for each value that enters a range."""
    return stacked(
        Table.of(
            "Worksheet of the ranges",
            term=fit.variation.design.names[row],
            range_of=np.repeat(np.array(sheet.rows, dtype=object), sheet.values.shape[1]),
            across=sheet.entries.ravel(),
            value=sheet.values.ravel() + cells.single.origin,
            residual=sheet.residuals.ravel(),
            range=np.repeat(np.ptp(sheet.residuals, axis=1), sheet.values.shape[1]),
        )
        for row, sheet in _sheets(fit, cells)
    )


def worksheet_sections(fit: MeanRanges, cells: Cells) -> list[Section]:
    """Return the worksheets as laid out by hand: a table for each term, a row for each range."""
    tables = []
    for row, sheet in _sheets(fit, cells):
        estimator = fit.estimators[row]
        within = isinstance(estimator, WithinCells)
        shown = sheet.values + cells.single.origin if within else sheet.residuals
        # Nested levels have other labels in each row, and are numbered instead.
        same = (sheet.entries == sheet.entries[0]).all()
        heads = sheet.entries[0] if same else [f"#{at + 1}" for at in range(shown.shape[1])]
        heads = heads if len(heads) <= _WIDEST else []
        columns = {f"entry{at}": Column(head, "value", "") for at, head in enumerate(heads)}
        entries = dict(zip(columns, shown.T, strict=False))
        what = "extremes" if within else "residuals"
        means = f" of means of {estimator.m:g}" if estimator.m > 1 else ""
        caption = f"{fit.variation.design.names[row]}: {what}{means}, and their ranges"
        table = Table.of(caption, columns, **entries, range=np.ptp(shown, axis=1))
        tables.append(table.led_by({":".join(estimator.along): sheet.rows}))
    return [Section("Worksheet", tables)]
