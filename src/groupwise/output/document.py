"""A result as headings, paragraphs, display tables and figures, which every writer renders."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile
from string import ascii_letters

import numpy as np

from groupwise.arrays import Array
from groupwise.findings import Command, Findings, Note, Origin, Section, Severity
from groupwise.findings.calls import call_to_copy, changes_in_words
from groupwise.findings.charts import Chart
from groupwise.findings.notes import doubts_in, gravest_first
from groupwise.findings.numbers import column_texts
from groupwise.findings.tables import Lettered, Table
from groupwise.request.record import Record

#: Control characters, line separators, overrides of direction, and what XML forbids.
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
#: Columns on one scale, which get the same decimals.
_PEERS: tuple[tuple[str, ...], ...] = (
    ("mean", "lower", "upper", "difference", "estimate", "deviation"),
    ("min", "p25", "median", "p75", "max"),
    ("back_mean", "back_lower", "back_upper"),
    ("ratio", "ratio_lower", "ratio_upper"),
    ("back_difference", "back_difference_lower", "back_difference_upper"),
    ("shift", "shift_lower", "shift_upper"),
    ("value", "expected"),
    ("variance", "slue_variance"),
)
#: Columns that are said once below the table if they are the same in every row.
_OFTEN_CONSTANT = ("df", "sigma", "c", "range_sum", "orientation", "critical")
#: A table with more rows than this may scroll on a screen, so its footnote counts them.
_LONG = 16
MARKS = {Severity.DOUBT: "Doubt: ", Severity.CAUTION: "Caution: ", Severity.INFO: ""}
_DIVISIONS = {"evidence": "The evidence", "appendix": "Appendix"}
#: Past so many headings, the contents list only the first of each response or subset.
_MOST_LISTED = 24
BEFORE_A_REMEDY = "Remedy:"
ABOUT_RANGES = "A range such as c-k stands for every letter in it."
#: Headings as they are written in formats that are not confined to ASCII.
GREEK = {"Part. eta2": "Partial \u03b7\u00b2", "Part. omega2": "Partial \u03c9\u00b2"}


@dataclass(frozen=True)
class Heading:
    """The title of a section, or of a division of a report."""

    text: str
    #: What a link to it names; empty if the contents do not list it.
    anchor: str = ""
    #: It is the title of the evidence or the appendix, and stands above the other headings.
    opens_division: bool = False


@dataclass(frozen=True)
class Contents:
    """Links to the headings that follow. It starts a new page, as what precedes it stands alone."""

    headings: Sequence[Heading]


@dataclass(frozen=True)
class Paragraph:
    """Running text, or a command."""

    text: str
    #: To be copied as it stands.
    code: bool = False


@dataclass(frozen=True)
class Item:
    """A note as it is shown."""

    severity: Severity
    text: str
    #: Its remedy, to be copied as it stands.
    command: str = ""
    #: The same in words, as what to analyse again with.
    remedy: str = ""

    @property
    def mark(self) -> str:
        return MARKS[self.severity]


@dataclass(frozen=True)
class Bullets:
    """Notes that stand together as a list."""

    items: Sequence[Item]


@dataclass(frozen=True)
class Display:
    """A table ready to print: every entry is text, rounded, and empty columns are gone."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    footnote: str
    #: A rule stands below this many rows, if any.
    ruled_after: int | None = None

    @property
    def label_columns(self) -> int:
        """The number of leading columns that say what a row is."""
        return self.numeric.index(True) if any(self.numeric) else 1


@dataclass(frozen=True)
class Beside:
    """Sentences and their figure, side by side where there is room."""

    words: "list[Block]"
    chart: Chart


Block = Heading | Contents | Paragraph | Bullets | Display | Chart | Beside


@dataclass(frozen=True)
class Document:
    """A whole result as blocks in their order of reading, free of any format."""

    title: str
    subtitle: str
    blocks: list[Block]

    def in_turn(self) -> Iterator[Block]:
        """Yield the blocks for a page of one column, where nothing stands side by side."""
        for block in self.blocks:
            if isinstance(block, Beside):
                yield from [*block.words, block.chart]
            else:
                yield block


def printable(text: str) -> str:
    """Return text with its control characters escaped, lest they steer a terminal or break XML."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def _lines(command: str) -> str:
    """Return a command as `printable` does, but on its several lines if it has them."""
    return "\n".join(map(printable, command.split("\n")))


def document(
    findings: Findings, origin: Origin, most_rows: int | None, brief: bool = False
) -> Document:
    """Arrange findings for reading, with each table cut to `most_rows`.

    Findings with no sections of their own are shown as doubts, tables, the first chart and the
    other notes. A `brief` document, for the terminal, has only the essential sections.
    """
    sections = list(findings.sections) or [Section("", list(findings.tables.values()))]
    parts = [part for section in sections for part in section.parts]
    if findings.charts and not any(isinstance(part, Chart) for part in parts):
        sections.append(Section("", [next(iter(findings.charts.values()))]))
    if findings.notes and not any(isinstance(part, Note) for part in parts):
        doubts = doubts_in(findings.notes)
        others = [note for note in findings.notes if note not in doubts]
        if doubts:  # they come before the numbers that they bear on
            sections.insert(0, Section("", doubts))
        if others:
            sections.append(Section("Notes", others))
    shown = [section for section in sections if section.essential or not brief]
    blocks = _in_divisions(shown, origin, most_rows, brief)
    if len(shown) < len(sections):
        blocks.append(Paragraph("Save as .html or .docx for the plots, pairs, checks and methods."))
    subtitle = f"{origin.record.formula}  (n = {origin.n:,})" if origin.record.formula else ""
    return Document(printable(findings.title), printable(subtitle), blocks)


def _in_divisions(
    sections: Sequence[Section], origin: Origin, most_rows: int | None, brief: bool
) -> list[Block]:
    """Return the answer, and after it any contents, evidence and appendix."""

    def blocks_of(section: Section) -> list[Block]:
        return list(_blocks(section, origin, most_rows))

    first = [block for each in sections if each.division == "answer" for block in blocks_of(each)]
    is_long = sum(bool(each.title) for each in sections) > _MOST_LISTED
    rest: list[Block] = []
    listed: list[Heading] = []
    for division, title in _DIVISIONS.items():
        own = [each for each in sections if each.division == division]
        if own and not brief:
            listed.append(Heading(title, division, opens_division=True))
            rest.append(listed[-1])
        for section in own:
            blocks = blocks_of(section)
            if section.title and (section.lead or not is_long):
                listed.append(Heading(printable(section.title), f"section{len(listed)}"))
                blocks[0] = listed[-1]
            rest += blocks
    return first + ([Contents(listed), *rest] if rest and not brief else rest)


def item(note: Note, origin: Origin) -> Item:
    """Return a note for display. Its remedy is a command if a file was read, and else Python."""
    if note.remedy is None:
        return Item(note.severity, printable(note.message))
    # Python's `data` is whatever the user passed, and so is prepared already.
    record = origin.typed or Record(origin.record.analysis)
    command = call_to_copy(
        replace(record, formula=note.remedy.formula, options=note.remedy.options)
    )
    words = changes_in_words(origin.record, note.remedy)
    return Item(note.severity, printable(note.message), _lines(command), printable(words))


def _blocks(section: Section, origin: Origin, most_rows: int | None) -> Iterator[Block]:
    """Yield a section's heading and blocks, with a lead section's figure beside its sentences."""
    if section.title:
        yield Heading(printable(section.title))
    blocks = list(_parts(section, origin, most_rows))
    chart = next((block for block in blocks if isinstance(block, Chart)), None)
    if section.lead and chart:
        blocks = [block for block in blocks if block is not chart]
        # A table needs the whole width, so only the sentences before or after it go beside.
        start = len(list(takewhile(lambda block: isinstance(block, Display), blocks)))
        words = list(
            takewhile(lambda block: isinstance(block, Paragraph | Bullets), blocks[start:])
        )
        blocks[start : start + len(words)] = [Beside(words, chart)]
    yield from blocks


def _parts(section: Section, origin: Origin, most_rows: int | None) -> Iterator[Block]:
    """Yield a block for each part of a section. Notes that stand together become one list."""
    for are_notes, parts in groupby(section.parts, lambda part: isinstance(part, Note)):
        if are_notes:
            notes = gravest_first(part for part in parts if isinstance(part, Note))
            yield Bullets([item(note, origin) for note in notes])
            continue
        for part in parts:
            if isinstance(part, str):
                yield (
                    Paragraph(_lines(part), code=True)
                    if isinstance(part, Command)
                    else Paragraph(printable(part))
                )
            elif isinstance(part, Chart):
                yield part
            elif isinstance(part, Table) and (shown := display(part, most_rows)).rows:
                yield shown


def display(table: Table, most_rows: int | None) -> Display:
    """Return a table rounded for reading and cut to `most_rows`; its closing rows always stay.

    Columns that say nothing are left out, and those that are constant move to the footnote.
    """
    if table.view.only in table.columns:
        table = table.take(table[table.view.only].astype(bool))
    closing = table.view.closing
    body = len(table) - closing
    kept = min(body, most_rows or body)
    shown = table.take(np.r_[:kept, body : len(table)]) if kept < body else table
    texts = {name: _texts(shown, name) for name in table.shown()}
    headings = {name: table.heading(name) for name in texts}
    hidden = {name for name, column in texts.items() if not any(column)}
    hidden |= {name for name in ("n_below", "n_above") if name in texts and not table[name].any()}
    footnotes = [printable(table.view.footnote)]

    def only(name: str) -> str | None:
        """The column's one text, if it has no other."""
        found = set(texts.get(name, ())) - {""} if name not in table.own else set()
        return found.pop() if len(found) == 1 else None

    if test := only("test"):
        headings["statistic"] = test
        hidden.add("test")
    if only("error_term") == "Residual" and "Residual" in texts.get("term", ()):
        hidden |= {"error_term", "error_df"}
    if len(table) > 2 and not {"test", "ss"} & set(texts):
        same = [name for name in _OFTEN_CONSTANT if only(name) and all(texts[name])]
        if same:
            said = ", ".join(f"{headings[name]} = {only(name)}" for name in same)
            footnotes.append(f"In every row: {said}.")
        hidden |= set(same)
    if "letters" not in table.own and any("-" in text for text in texts.get("letters", ())):
        footnotes.append(ABOUT_RANGES)
    if len(shown) < len(table):
        footnotes.append(f"{kept} of {body:,} rows. An .xlsx or .json file has them all.")
    elif len(table) > _LONG and not closing:  # on a screen such a table scrolls
        footnotes.append(f"{len(table):,} rows.")
    names = [name for name in texts if name not in hidden]
    return Display(
        printable(table.caption),
        [printable(headings[name]) for name in names],
        [list(row) for row in zip(*(texts[name] for name in names), strict=True)],
        [_is_numeric(shown, name) for name in names],
        " ".join(filter(None, footnotes)),
        kept if closing else None,
    )


def _is_numeric(table: Table, name: str) -> bool:
    return table.about(name).kind not in ("text", "flag") or holds_lettered(table, name)


def holds_lettered(table: Table, name: str) -> bool:
    """Say whether a column has `Lettered` entries, judging by its first 500 rows for speed."""
    return table[name].dtype == object and any(isinstance(v, Lettered) for v in table[name][:500])


def _texts(table: Table, name: str) -> list[str]:
    """Return the entries of one column as text, with the decimals of its peers."""
    values, kind = table[name], table.about(name).kind
    if kind == "flag":
        return ["" if value is None else "yes" if value else "no" for value in values]
    if holds_lettered(table, name):
        return [value or "" for value in values]
    if kind == "text":
        compact = name == "letters" and name not in table.own
        return [printable(compact_letters(v) if compact else v or "") for v in values]
    group = next((names for names in _PEERS if name in names), ())
    if name.startswith("entry"):
        group = tuple(other for other in table.columns if other.startswith("entry"))
    peers = [table[n] for n in group if n in table.columns and table.about(n).kind == "value"]
    errors = _errors_of(table, name)
    texts = np.empty(len(table), dtype=object)
    for rows in _on_one_scale(table) if kind == "value" else [slice(None)]:
        beside = np.concatenate([peer[rows] for peer in peers]) if peers else None
        own = None if errors is None else errors[rows]
        texts[rows] = column_texts(values[rows], kind, beside, own)
    return list(texts)


def _errors_of(table: Table, name: str) -> Array | None:
    """Return the standard errors, or their like, that say how well a column's values are known."""
    if name in ("se", *_PEERS[0], "effect") and "se" in table.columns:
        return table["se"]
    if name in ("sd", "sigma"):  # three figures are plenty, however alike they are
        return np.asarray(table[name] / 10)
    for group in _PEERS:
        limits = [
            table[n] for n in group if n.endswith(("_lower", "_upper")) and n in table.columns
        ]
        # A ratio keeps more figures, which show on which side of 1 its limits lie.
        if name in group and len(limits) == 2 and "ratio" not in name:
            with np.errstate(invalid="ignore"):
                return np.asarray((limits[1] - limits[0]) / 4)
    return None


def _on_one_scale(table: Table) -> Sequence[list[int] | slice]:
    """Return the rows of each response, which has its own units and so its own decimals."""
    if "response" not in table.columns or table["response"].dtype != object:
        return [slice(None)]
    rows = defaultdict(list)
    for at, response in enumerate(table["response"]):
        rows[response].append(at)
    return list(rows.values())


def compact_letters(letters: str | None) -> str:
    """Return letters with long runs written as ranges: 'cdefghijk' becomes 'c-k'.

    After the 52 letters a-z and A-Z, they come again with a number as a suffix.
    """
    found = re.findall(r"([A-Za-z])([0-9]*)", letters or "")
    if len(found) <= 4:
        return letters or ""
    numbers = np.array(
        [ascii_letters.index(letter) + 52 * int(suffix or 0) for letter, suffix in found]
    )
    names = np.array([letter + suffix for letter, suffix in found])
    runs = np.split(names, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return " ".join(f"{run[0]}-{run[-1]}" if run.size > 2 else "".join(run) for run in runs)
