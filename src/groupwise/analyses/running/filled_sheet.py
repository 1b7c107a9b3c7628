"""A field book's sheet of plots beside its plan: what it holds, and notes on what differs."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from groupwise.errors import BadInputError, counted, listed, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.numerals import is_numeric, looks_missing, looks_numeric, measures
from groupwise.reading.columns.source import Source, folded
from groupwise.reading.files.field_book import PLOT, StoredBook
from groupwise.request.formula import Formula, parse
from groupwise.request.options import NAMING_COLUMNS
from groupwise.request.record import Record

#: Past this share of the plots, changed labels look like a column that was sorted on its own.
_MANY = 0.2
#: Written for a measurement, these can only mean that there is none. 'dead' could mean 0.
_LOST = ("lost", "missing", "*")
_NO_NUMBER = "in place of a number"


def design_columns(record: Record, book: StoredBook) -> list[str]:
    """Return the planned columns on which an analysis rests."""
    used = set(map(folded, _columns_named(record)))
    return [name for name in book.planned if folded(name) in used]


def formula_of(record: Record) -> Formula:
    return parse(record.formula or "")


def _columns_named(record: Record) -> list[str]:
    """Return every column that an analysis uses, but for its responses."""
    formula = formula_of(record)
    names = [*formula.factors, *formula.further_columns, *record.preparation.columns_read]
    for option in NAMING_COLUMNS:
        names += as_list(record.options.get(option, []))
    return names


def as_list(value: Any) -> list[str]:
    return list(map(label, value if isinstance(value, list | tuple) else [value]))


class Sheet:
    """The plots as they now stand, each matched by its number to the plan."""

    def __init__(self, source: Source, book: StoredBook, record: Record) -> None:
        self._source, self._book, self._record = source, book, record
        self._columns = source.fetch(range(len(source.names)))
        self._directory = source.directory
        #: The words that the analysis itself gives for a missing value.
        self.missing = list(source.dialect.missing)
        self._analysed = [response.column for response in formula_of(record).responses]
        self._design = design_columns(record, book)
        self._numbers = self._labels(PLOT)
        in_plan = {number: at for at, number in enumerate(book.planned[PLOT])}
        #: For each row that has a planned plot: its place in the sheet, and in the plan.
        self._matched = [(row, in_plan[n]) for row, n in enumerate(self._numbers) if n in in_plan]

    def _labels(self, name: str) -> list[str]:
        at = self._directory.find(name)
        return [] if at is None else list(map(label, self._columns[at].to_list()))

    def _is_empty(self, cell: str) -> bool:
        return looks_missing(cell) or cell.lower() in (*_LOST, *map(str.lower, self.missing))

    def has_values(self, name: str) -> bool:
        return not all(map(self._is_empty, self._labels(name)))

    def words_in(self, name: str) -> str:
        """Return which plots have text that keeps a column of numbers from being read, if any."""
        at = self._directory.find(name)
        if at is None or not is_numeric(self._columns[at]):
            return ""
        dialect = replace(self._source.dialect, missing=(*self.missing, *_LOST))
        with suppress(BadInputError):
            measures(self._columns[at], name, replace(self._source, dialect=dialect))
            return ""
        cells = enumerate(self._labels(name))
        words = [(row, c) for row, c in cells if not (self._is_empty(c) or looks_numeric(c))]
        return (
            listed([f"{self._plot(row)} has {cell!r}" for row, cell in words], 4) if words else ""
        )

    def _plot(self, row: int) -> str:
        number = self._numbers[row] if self._numbers else ""
        return f"plot {number}" if number else self._source.place([row])

    def lone_site(self) -> str | None:
        """Return the site of a planned series that has all the measurements so far, if one has."""
        across = as_list(self._book.analysis.options.get("across", []))
        if len(across) != 1 or not (sites := self._labels(across[0])):
            return None
        measured = {
            sites[row]
            for name in [*self._analysed, *self.new_measurements(are_the_only=False)]
            for row, cell in enumerate(self._labels(name))
            if sites[row] and not self._is_empty(cell)
        }
        return measured.pop() if len(measured) == 1 else None

    def words_for_lost(self) -> list[str]:
        """Return those of the words for a lost plot that stand among the measurements."""
        measured = [*self._analysed, *self.new_measurements(are_the_only=False)]
        cells = {cell.lower() for name in measured for cell in self._labels(name)}
        return [word for word in _LOST if word in cells]

    def new_measurements(self, are_the_only: bool) -> list[str]:
        """Return the added columns of numbers that vary as measurements do.

        If nothing else was measured and a response is gone, the one added column is that response.
        """
        added = self._added()
        is_renamed = any(self._directory.find(name) is None for name in self._book.responses)
        if are_the_only and is_renamed and len(added) == 1:
            return [name for name in added if self._source.names.count(name) == 1]
        return [name for name, reason in added.items() if reason is None]

    def _added(self) -> dict[str, str | None]:
        """Return each added column that has numbers, with the reason if it is no measurement."""
        book, planned = self._book, self._book.analysis
        known = [*book.planned, *book.responses, *_columns_named(self._record)]
        known += [response.column for response in formula_of(planned).responses]
        taken, added = set(map(folded, known)), {}
        counts = Counter(map(folded, self._source.names))
        for at, name in enumerate(self._source.names):
            values = list(map(label, self._columns[at].to_list()))
            if (name and folded(name) in taken) or not any(map(looks_numeric, values)):
                continue
            reason: str | None
            if not name or counts[folded(name)] > 1:
                reason = "it has no heading of its own"
            elif not is_numeric(self._columns[at]):
                reason = "most of it is not numbers"
            elif words := self.words_in(name):
                reason = f"{words} {_NO_NUMBER}"
            else:
                reason = self._as_a_code(values)
            added[name or f"column {at + 1}"] = reason
        return added

    def _as_a_code(self, values: Sequence[str]) -> str | None:
        """Return why numbers look like labels, such as a year or an entry's number; else None."""
        given = {row: value for row, value in enumerate(values) if not looks_missing(value)}
        distinct = set(given.values())
        if len(distinct) == 1:
            return "it has only one value"
        if len(distinct) == len(values) and all(v.isdecimal() and len(v) < 16 for v in distinct):
            numbers = list(map(int, distinct))
            gaps = max(numbers) - min(numbers) + 1 - len(numbers)
            lost = len(self._book.planned[PLOT]) - len(numbers)
            if gaps <= max(min(lost, _MANY * len(numbers)), 0):
                return "it only numbers the rows"
        planned = self._book.planned
        treatments = [name for name in formula_of(self._record).treatments if name in planned]
        if len(given) <= len(set(zip(*(planned[name] for name in treatments), strict=True))):
            return f"it has only {counted(len(given), 'value')}"
        for term in [*([name] for name in planned), treatments]:
            pairs = {
                (tuple(planned[name][at] for name in term), given[row])
                for row, at in self._matched
                if row in given
            }
            if len(distinct) == len(pairs) == len(dict(pairs)) <= len(given) / 2:
                return f"it only repeats {quoted(term)}"
        return None

    def _pairs(self, name: str) -> list[tuple[str, str, str]]:
        """Return each plot's number, and its label in the plan and in the sheet, if it has one."""
        now, planned = self._labels(name), self._book.planned.get(name)
        if not now or planned is None:
            return []
        return [
            (self._numbers[row], planned[at], now[row]) for row, at in self._matched if now[row]
        ]

    def renamed(self, name: str) -> dict[str, str]:
        """Return the levels whose plots all have one new name, which no other plot has."""
        became, was = defaultdict(set), defaultdict(set)
        for _, planned, now in self._pairs(name):
            became[planned].add(now)
            was[now].add(planned)
        levels = set(self._book.planned.get(name, ()))
        return {
            planned: now
            for planned, (now, *others) in became.items()
            if not others and now not in levels and len(was[now]) == 1
        }

    def notes(self) -> list[Note]:
        """Return the notes on responses, plot numbers and labels that are not as planned."""
        notes = [*self._on_responses(), *self._on_numbers()]
        if formula_of(self._record).right_side == formula_of(self._book.analysis).right_side:
            message = (
                f"The design is that in the field book, planned as {self._book.design!r} with seed "
                f"{self._book.seed}."
            )
            notes.append(info("field-book", message))
        if self._record.analysis == "report" and (site := self.lone_site()):
            message = (
                f"Only the site {site!r} has measurements, so it is analysed as one trial. What it "
                "shows may not hold at the other sites."
            )
            notes.append(caution("not-measured", message))
        return notes + [note for name in self._design for note in self._on_labels(name)]

    def _on_responses(self) -> list[Note]:
        notes, analysed = [], set(map(folded, self._analysed))
        empty = [
            n for n in self._book.responses if folded(n) not in analysed and not self.has_values(n)
        ]
        if empty:
            message = f"The field book has no values of {quoted(empty)}, as the plan had expected."
            notes.append(info("not-measured", message))
        added = self._added()
        if new := [name for name in added if folded(name) in analysed]:
            message = f"Also analysed, though not in the plan: {quoted(new)}."
            notes.append(info("column-added", message))
        for name, reason in added.items():
            if reason and name not in new:
                message = f"The added column {name!r} was not analysed, as {reason}."
                is_spoilt = reason.endswith(_NO_NUMBER)
                notes.append((caution if is_spoilt else info)("column-added", message))
        return notes

    def _on_numbers(self) -> list[Note]:
        if not self._matched:
            message = (
                f"The data have no column {PLOT!r} with the plan's numbers, so their treatments "
                "could not be checked against the plan."
            )
            return [caution("plot-numbers", message)]
        notes, counts = [], Counter(self._numbers[row] for row, _ in self._matched)
        if lost := [number for number in self._book.planned[PLOT] if number not in counts]:
            message = f"The plan has {_plots(lost)}, for which the data have no row."
            notes.append(info("plots-lost", message))
        if words := [w for w in self.words_for_lost() if w in self._source.dialect.missing]:
            notes.append(info("plots-lost", f"{quoted(words)} was read as no measurement."))
        if twice := [number for number, count in counts.items() if count > 1]:
            message = (
                f"There are several rows for {_plots(twice)}, and each was taken for a plot of its "
                "own. Delete any copy. For samples from one plot, enter their mean in one row."
            )
            notes.append(doubt("plot-numbers", message))
        if strange := [row for row, number in enumerate(self._numbers) if number not in counts]:
            message = (
                f"The plot number is not in the plan in {self._source.place(strange)}, so the "
                "treatment could not be checked there."
            )
            notes.append(caution("plot-numbers", message))
        return notes

    def _on_labels(self, name: str) -> list[Note]:
        notes, renamed, pairs = [], self.renamed(name), self._pairs(name)
        if renamed:
            names = listed(f"{planned!r} is now {now!r}" for planned, now in renamed.items())
            notes.append(info("treatment-renamed", f"In {name!r}, {names}."))
        changes = [
            f"plot {number} has {now!r} for {planned!r}"
            for number, planned, now in pairs
            if renamed.get(planned, planned) != now
        ]
        if not changes:
            return notes
        message = (
            f"In {counted(len(changes), 'plot')}, {name!r} is not as planned: "
            f"{listed(changes, 6)}. The analysis follows the sheet, which is right only if that is "
            "what was done."
        )
        if len(changes) > max(2, _MANY * len(pairs)):
            message += (
                " If some columns were sorted without the others, go back to an earlier copy."
            )
            return [*notes, doubt("treatment-changed", message)]
        return [*notes, caution("treatment-changed", message)]


def _plots(numbers: Sequence[str]) -> str:
    return f"plot{'s' if len(numbers) > 1 else ''} {listed(numbers)}"
