"""What an analysis hands to the writers: tables, notes and charts, as plain data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from groupwise.findings.charts import Chart, Charts
from groupwise.findings.notes import Note
from groupwise.findings.overview import Headline
from groupwise.findings.tables import Table
from groupwise.findings.traits import Trait
from groupwise.request.record import Record

Division = Literal["answer", "evidence", "appendix"]


class Command(str):
    """A paragraph that is to be copied as it stands."""


@dataclass(frozen=True)
class Section:
    """One titled part of a report: paragraphs, tables, charts and notes in their order."""

    title: str
    parts: Sequence[str | Table | Chart | Note]
    #: Whether it is also shown in the terminal, and not only in saved pages.
    essential: bool = True
    #: Whether, on a wide screen, its first figure stands beside its sentences.
    lead: bool = False
    #: The part of a report that it stands in.
    division: Division = "answer"


@dataclass(frozen=True)
class FieldBook:
    """What a plan's workbook needs beyond its tables `plots` and `skeleton`."""

    #: The analysis that is to be made once the book is filled in.
    analysis: Record
    responses: Sequence[str]
    #: The columns of `plots` that hold the treatment, and its units from the largest down.
    factors: Sequence[str]
    units: Sequence[str]
    #: The column that tells sites apart, if there are several.
    site: str | None
    design: str
    seed: int


@dataclass
class Findings:
    """All that one analysis found. `Result` wraps it for the user."""

    title: str
    tables: dict[str, Table]
    notes: list[Note] = field(default_factory=list)
    #: The charts by their kind; the first is the default.
    charts: Charts = field(default_factory=dict)
    #: The order of reading, where it is more than the tables in turn.
    sections: Sequence[Section] = ()
    #: Each response's column of the table for a paper.
    traits: Sequence[Trait] = ()
    #: The terms of interest that it could not test. A remedy must not add to them.
    untested: Sequence[str] = ()
    #: The rows of an overview.
    headlines: Sequence[Headline] = ()
    #: The label of each response, under that label and under its column's name.
    responses: Mapping[str, str] = field(default_factory=dict)
    #: For a plan: its workbook is then the field book.
    field_book: FieldBook | None = None

    def with_notes(self, revised: Callable[[Note], Note]) -> "Findings":
        """Return a copy in which `revised` has replaced each note, also inside the sections."""
        sections = [
            replace(
                section, parts=[revised(p) if isinstance(p, Note) else p for p in section.parts]
            )
            for section in self.sections
        ]
        return replace(self, notes=list(map(revised, self.notes)), sections=sections)


@dataclass(frozen=True)
class Origin:
    """The call that produced some findings, and what its data were."""

    #: What was asked, with the whole path of any file.
    record: Record
    n: int | None = None
    #: Whether the data came as a pandas frame, so that the tables go back as such.
    pandas: bool = False
    #: The record with its paths as they were typed, if the data were given as a path.
    typed: Record | None = None
    #: The data's columns, and every file that was read: neither is written over.
    columns: Sequence[str] = ()
    inputs: Sequence[str] = ()
    #: False if the data were prepared in stages, of which the record holds only the last.
    is_whole: bool = True
