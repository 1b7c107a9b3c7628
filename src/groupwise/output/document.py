"""A result as headings, paragraphs, display tables and figures, which every writer renders."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile

from groupwise.errors import listed
from groupwise.findings import Command, Findings, Note, Origin, Section, Severity
from groupwise.findings.calls import call_to_copy, changes_in_words
from groupwise.findings.charts import Chart
from groupwise.findings.notes import doubts_in, gravest_first
from groupwise.findings.tables import Table
from groupwise.output.display import GREEK as GREEK  # web/ imports these two from here
from groupwise.output.display import Display, display
from groupwise.output.display import printable as printable
from groupwise.request.record import Record

MARKS = {Severity.DOUBT: "Doubt: ", Severity.CAUTION: "Caution: ", Severity.INFO: ""}
_DIVISIONS = {"evidence": "The evidence", "appendix": "Appendix"}
#: Past so many headings, the contents list only the first of each response or subset.
_MOST_LISTED = 24
BEFORE_A_REMEDY = "Remedy:"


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
    if unseen := _contents_of([each for each in sections if brief and not each.essential]):
        blocks.append(Paragraph(f"Save as .html or .docx for the rest: {unseen}."))
    subtitle = f"{origin.record.formula}  (n = {origin.n:,})" if origin.record.formula else ""
    return Document(printable(findings.title), printable(subtitle), blocks)


def _contents_of(sections: Sequence[Section]) -> str:
    """Name the kinds of thing in these sections, as in 'figures and tables'."""
    parts = [part for section in sections for part in section.parts]
    kinds: dict[str, tuple[type, ...]] = {
        "figures": (Chart,),
        "tables": (Table,),
        "text": (str, Note),
    }
    held = [name for name, own in kinds.items() if any(isinstance(part, own) for part in parts)]
    return listed(held) if held else ""


def _in_divisions(
    sections: Sequence[Section], origin: Origin, most_rows: int | None, brief: bool
) -> list[Block]:
    """Return the answer, and after it any contents, evidence and appendix."""

    def blocks_of(section: Section) -> list[Block]:
        return list(_blocks(section, origin, most_rows))

    first = [block for each in sections if each.division == "answer" for block in blocks_of(each)]
    is_long = sum(bool(each.title) for each in sections) > _MOST_LISTED
    rest: list[Block] = []
    linked: list[Heading] = []
    for division, title in _DIVISIONS.items():
        own = [each for each in sections if each.division == division]
        if own and not brief:
            linked.append(Heading(title, division, opens_division=True))
            rest.append(linked[-1])
        for section in own:
            blocks = blocks_of(section)
            if section.title and (section.lead or not is_long):
                linked.append(Heading(printable(section.title), f"section{len(linked)}"))
                blocks[0] = linked[-1]
            rest += blocks
    return first + ([Contents(linked), *rest] if rest and not brief else rest)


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
