"""The last rows of a table. One that is filled like its neighbours is data.

Only evidence sets a row aside: cells that do not fit the columns, or arithmetic.
"""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import takewhile

import numpy as np

from groupwise.arrays import Array
from groupwise.reading.columns import summaries
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.numerals import is_word, looks_numeric, rough_numbers
from groupwise.reading.columns.summaries import MARGIN, mentions_summary
from groupwise.reading.files.body import Body
from groupwise.reading.files.grid import Row, Shape

FOOTNOTE, SUMMARY, TABLE = "footnotes", "a summary of the rows above", "another table"

_MARKED = re.compile(r"[*\u2020\u2021#\u00b9\u00b2]|[\w ]+:( |$)|\(?[a-z0-9]\) |notes?\b", re.I)


@dataclass(frozen=True)
class Foot:
    """The end of a table, which may hold footnotes, totals or a second table."""

    body: Body
    shape: Shape
    #: The number of fields in the header.
    width: int
    decimal: str
    #: The numbers of the empty lines.
    blank: Collection[int]

    def judged(self) -> tuple[dict[int, str], list[Row]]:
        """Return why each line is set aside, and the rows that are kept but raise a doubt."""
        rows = self.body.ends[1:][-2 * MARGIN :]
        aside: dict[int, str] = {}
        for find in (self._second_table, self._misfits, self._totals, self._misfits):
            aside |= find(rows)
            rows = [row for row in rows if row.line not in aside]
        return aside, self._doubtful(rows)

    @cached_property
    def _uses(self) -> Counter[tuple[int, str]]:
        """How often each column has each label."""
        columns = {0, *self._label_columns, *(row.lead[0] for row in self.body.ends)}
        return Counter((at, row.cell(at)) for row in self.body.ends for at in columns)

    @property
    def _label_columns(self) -> frozenset[int]:
        return self.shape.used - self.shape.numeric

    @cached_property
    def is_long(self) -> bool:
        """Whether levels repeat down the rows, as they do not in a wide table."""
        repeats = any(self._uses[row.lead] > 1 and is_word(row.lead[1]) for row in self.body.ends)
        return repeats or len(self.shape.numeric) == 1

    def _is_new(self, row: Row) -> bool:
        """Whether a row starts with words that no other row starts with."""
        return self._uses[row.lead] == 1 and is_word(row.lead[1])

    def _follows_gap(self, row: Row) -> bool:
        return row.line - 1 in self.blank

    def _misfits(self, rows: Sequence[Row]) -> dict[int, str]:
        """Return, by line, why the last rows do not fit the columns, up to the first that does."""
        aside = {}
        for end in range(len(rows), 0, -1):
            newcomers = list(takewhile(self._is_new, reversed(rows[:end])))
            reason = newcomers and self._misfit(
                newcomers[0], any(map(self._follows_gap, newcomers))
            )
            if not reason:
                break
            aside[newcomers[0].line] = reason
        return aside

    def _misfit(self, row: Row, apart: bool) -> str | None:
        """Return why a row with a label of its own does not fit the columns; None if it does."""
        column, text = row.lead
        values = [
            c for at, c in enumerate(row.cells) if at in self.shape.numeric or at >= self.width
        ]
        numbers, words = sum(map(looks_numeric, values)), sum(map(is_word, values))
        marked = _MARKED.match(text) is not None
        sentence = self.shape.is_prose(row) and " " in text
        if row.filled == 1:
            lost_plot = len(row.cells) == self.width and " " not in text and not words
            return FOOTNOTE if marked or apart or not lost_plot else None
        if words >= max(numbers, 1) and (marked or sentence or apart):
            return FOOTNOTE
        if sentence and (marked or apart or len(row.cells) != self.width):
            return FOOTNOTE
        unlabelled = bool(self._label_columns - row.places)
        sparse = unlabelled or 2 * numbers <= len(self.shape.numeric & self.shape.used - {column})
        if sparse and summaries.ends_as_summary(text):
            return SUMMARY
        # No arithmetic on the columns gives an LSD, and no treatment is called 'LSD (5%)'.
        if summaries.is_of_analysis(text) and (apart or self.is_long):
            return SUMMARY
        return FOOTNOTE if sparse and marked and apart else None

    def _under_title(self, rows: Sequence[Row]) -> Sequence[Row]:
        """Return the rows from a title on: a row after a gap that speaks of means or totals."""
        for at, row in enumerate(rows):
            if (
                self._follows_gap(row)
                and not row.has_numbers
                and mentions_summary(" ".join(row.cells))
            ):
                return rows[at:]
        return []

    def _second_table(self, rows: Sequence[Row]) -> dict[int, str]:
        """Return the lines of a table below the data, with its own header or each level's mean."""
        block = self._under_title(rows)
        values = [row for row in block if row.has_numbers]
        if not values:
            return {}
        headed = any(map(self._is_heading, block[:2]))
        if headed or all(self._sums_up_level(row, block[0]) for row in values):
            return {row.line: TABLE for row in block}
        return {}

    def _is_heading(self, row: Row) -> bool:
        words = [is_word(row.cell(at)) for at in self.shape.numeric & row.places]
        return row.filled > 1 and self._is_new(row) and bool(words) and all(words)

    def _sums_up_level(self, row: Row, title: Row) -> bool:
        """Whether a row is what the title says, such as the mean, of its level's rows above."""
        column, level = row.lead
        own = (self.body.text(column).str.strip_chars() == level).fill_null(False).to_numpy()
        table, lines = self._numbers(self.shape.numeric - {column}), self.body.lines
        above = table[own & (lines < title.line)]
        return summaries.bears_out(" ".join(title.cells), table[lines == row.line][0], above)

    def _numbers(self, columns: Collection[int]) -> Array:
        found = [rough_numbers(c, self.decimal) for c in self.body.columns(sorted(columns))]
        return np.array(found).reshape(-1, len(self.body.lines)).T

    def _totals(self, rows: Sequence[Row]) -> dict[int, str]:
        """Return the last lines that arithmetic shows to sum up the rows above."""
        tail = list(takewhile(self._could_sum_up, reversed(rows[-MARGIN:])))[::-1]
        # Adding up a large file takes time, so something must suggest it.
        if not any(self._summary_label(row) or self._is_odd(row) for row in tail) and not any(
            map(self._stands_out, tail[-3:])
        ):
            return {}
        end = int(np.searchsorted(self.body.lines, tail[-1].line)) + 1
        start = end - len(tail)
        odd = np.zeros(end, dtype=bool)
        odd[start:] = list(map(self._is_odd, tail))
        labels = [*self._labels_above(tail, start), *map(self._summary_label, tail)]
        table = self._numbers(self.shape.numeric)[:end]
        shown = summaries.summary_rows(labels, table, odd, start)[0][start:]
        aside = {}
        for row, sure in reversed(list(zip(tail, shown, strict=True))):
            if sure:
                aside[row.line] = SUMMARY
            elif row.has_numbers and not self._summary_label(row):
                break
        return aside

    def _could_sum_up(self, row: Row) -> bool:
        """Whether a row could be a summary, which a further row of the data's levels cannot."""
        known = [self._uses[at, row.cell(at)] > 1 for at in self._label_columns & row.places]
        return not (known and all(known)) or bool(self._summary_label(row))

    def _summary_label(self, row: Row) -> str:
        """Return a row's label such as 'Total', or '' if it has none that is its alone."""
        own = (cell for at, cell in enumerate(row.cells) if self._uses[at, cell] < 2)
        return next((cell for cell in own if is_word(cell) and summaries.may_be_summary(cell)), "")

    def _is_odd(self, row: Row) -> bool:
        """Whether a row follows an empty line, or lacks a label that nearly all others have."""
        unlabelled = any(self._uses[at, ""] < 3 for at in self._label_columns - row.places)
        return unlabelled or self._follows_gap(row)

    def _stands_out(self, row: Row) -> bool:
        """Whether a row's numbers exceed all those just above them, as totals do."""
        above = [other for other in self.body.ends if other.line < row.line][-MARGIN:]
        for at in sorted(self.shape.numeric & row.places)[-5:]:
            cells = Body.series([each.cell(at) for each in [*above, row]])
            *sizes, own = np.abs(rough_numbers(cells, self.decimal))
            if not own > np.nanmax([0, *sizes]):
                return False
        return True

    def _labels_above(self, tail: Sequence[Row], count: int) -> list[str]:
        """Return the labels of the first `count` rows, so that a grand total can skip subtotals."""
        column = tail[-1].lead[0]
        above = (row.cell(column) for row in self.body.ends if row.line < tail[0].line)
        if not any(map(mentions_summary, above)):
            return [""] * count
        return [label(cell) for cell in self.body.text(column)[:count]]

    def _doubtful(self, rows: Sequence[Row]) -> list[Row]:
        """Return the last rows that read like a footnote or a summary, but are not shown to be."""
        block = self._under_title(rows)
        if block and block[0].filled == 1:
            return [row for row in block if row.has_numbers]
        levels = [text for (_, text), count in self._uses.items() if count > 1]
        if not self.is_long or any(map(_MARKED.match, levels)):
            return []
        # Where levels repeat, a last one that does not, and is worded as a footnote.
        return [
            row
            for row in rows[-3:]
            if self._is_new(row)
            and row.has_numbers
            and (_MARKED.match(row.lead[1]) or (" " in row.lead[1] and self._follows_gap(row)))
        ]
