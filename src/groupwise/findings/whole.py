"""What an analysis hands to the writers: tables, notes and charts, as plain data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from groupwise.findings.charts import Chart, Charts
from groupwise.findings.notes import Note
from groupwise.findings.tables import Table
from groupwise.findings.traits import Trait


class Command(str):
    """A paragraph that is to be copied as it stands."""


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[str | Table | Chart | Note]
    #: Also shown in the terminal.
    essential: bool = True
    #: On a wide screen its first figure stands beside its sentences.
    lead: bool = False


@dataclass
class Findings:
    title: str
    tables: dict[str, Table]
    notes: list[Note] = field(default_factory=list)
    #: By kind; the first is the default.
    charts: Charts = field(default_factory=dict)
    #: The order of reading, where it is more than the tables in turn.
    sections: Sequence[Section] = ()
    #: What its responses give to a table for a paper.
    traits: Sequence[Trait] = ()

    def with_notes(self, revised: Callable[[Note], Note]) -> "Findings":
        """With each note revised, wherever it stands."""
        sections = [
            replace(
                section, parts=[revised(p) if isinstance(p, Note) else p for p in section.parts]
            )
            for section in self.sections
        ]
        return replace(self, notes=list(map(revised, self.notes)), sections=sections)


@dataclass(frozen=True)
class Origin:
    """The call that produced some findings."""

    analysis: str
    formula: str | None = None
    n: int | None = None
    #: The input file, which is never written over.
    path: str | None = None
    pandas: bool = False
    #: Its path as it was typed, if it was given as a path and not as a frame.
    file: str | None = None
    #: The options of `read` that were given for that file.
    reading: Mapping[str, Any] = field(default_factory=dict)
    #: The data's columns, and the files that an engine read: neither is written over.
    columns: Sequence[str] = ()
    scanned: Sequence[str] = ()
