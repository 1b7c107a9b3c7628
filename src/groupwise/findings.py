"""What an analysis hands to the writers: tables, notes and charts, as plain data."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from groupwise.charts import Chart, Charts
from groupwise.tables import Table


@dataclass(frozen=True)
class Note:
    """Something that the reader must know. `code` is stable; `message` may be reworded."""

    code: str
    message: str

    def __str__(self) -> str:
        return self.message


class Command(str):
    """A paragraph that is to be copied as it stands."""


@dataclass(frozen=True)
class Section:
    title: str
    parts: Sequence[str | Table | Chart | Note]
    #: Also shown in the terminal.
    essential: bool = True


@dataclass
class Findings:
    title: str
    tables: dict[str, Table]
    notes: list[Note] = field(default_factory=list)
    #: By kind; the first is the default.
    charts: Charts = field(default_factory=dict)
    #: The order of reading, where it is more than the tables in turn.
    sections: Sequence[Section] = ()


@dataclass(frozen=True)
class Origin:
    """The call that produced some findings."""

    analysis: str
    formula: str | None = None
    n: int | None = None
    #: The input file, which is never written over.
    path: str | None = None
    pandas: bool = False
