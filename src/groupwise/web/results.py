"""A result on the page: its blocks and figures, its files, and the calls that repeat it."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path, PurePath
from typing import Any

import groupwise as gw
from groupwise.errors import BadInputError
from groupwise.examples import EXAMPLES
from groupwise.findings import Note
from groupwise.findings.calls import keywords, python_call, shell_command
from groupwise.findings.charts import Chart
from groupwise.output.document import Block, Bullets, Document, Item, document, item
from groupwise.output.figures import by_kind, kind_of
from groupwise.output.result import Result
from groupwise.request.record import Record
from groupwise.request.saved import with_paths
from groupwise.web.uploads import Upload

#: Longer tables are cut, as in a saved HTML report.
_SHOWN_ROWS = 300
_LOADING = threading.Lock()


@dataclass(frozen=True)
class Run:
    """One finished analysis, whose record names its files as the user does."""

    result: Result
    #: A key to all that it depends on.
    signature: str
    uploads: Sequence[Upload]

    @classmethod
    def of(cls, result: Result, signature: str, uploads: Sequence[Upload]) -> "Run":
        record = with_own_names(result._origin.record, uploads)
        origin = replace(result._origin, record=record, typed=record if uploads else None)
        return cls(Result(result._findings, origin), signature, uploads)

    @property
    def record(self) -> Record:
        return self.result._origin.record

    @cached_property
    def document(self) -> Document:
        return document(self.result._findings, self.result._origin, _SHOWN_ROWS)

    def in_turn(self) -> list[Block]:
        """Return the blocks in one column, with the answer's doubts before its figure."""
        blocks = list(self.document.in_turn())
        at = next((at for at, block in enumerate(blocks) if isinstance(block, Chart)), len(blocks))
        if any(isinstance(block, Bullets) for block in blocks[at + 1 : at + 2]):
            blocks[at], blocks[at + 1] = blocks[at + 1], blocks[at]
        return blocks

    @cached_property
    def _charts(self) -> list[Chart]:
        return [*self._shown_charts, *self.other_charts.values()]

    @cached_property
    def _shown_charts(self) -> list[Chart]:
        return [block for block in self.document.in_turn() if isinstance(block, Chart)]

    @cached_property
    def other_charts(self) -> dict[str, Chart]:
        """The kinds of plot that the result has, and its pages do not show."""
        shown = {chart.caption for chart in self._shown_charts}
        charts = self.result._findings.charts
        return {kind: chart for kind, chart in charts.items() if chart.caption not in shown}

    def number_of(self, chart: Chart) -> int:
        """Return a chart's number in the figures' addresses, counted from 1."""
        return next(at for at, each in enumerate(self._charts, start=1) if each is chart)

    def figure(self, number: int) -> Chart:
        if not 1 <= number <= len(self._charts):
            raise BadInputError("The report has no such figure.")
        return self._charts[number - 1]

    def kind_of(self, chart: Chart) -> str:
        return kind_of(chart, self.result._findings)

    @property
    def first_kind(self) -> str:
        return next(iter(self.result._findings.charts), "")

    def look_of(self, kind: str) -> dict[str, Any]:
        """Return the options that the figure of this kind has been given."""
        charts = by_kind(self.result._findings)
        return dict(charts[kind].look) if kind in charts else {}

    @cached_property
    def _remedies(self) -> dict[str, list[Any]]:
        findings, origin = self.result._findings, self.result._origin
        parts = [part for section in findings.sections for part in section.parts]
        return {
            item(note, origin).command: [remedy.formula, remedy.options]
            for note in [*findings.notes, *(part for part in parts if isinstance(part, Note))]
            if (remedy := note.remedy)
        }

    def remedy(self, shown: Item) -> list[Any]:
        """Return the formula and the options of a note's remedy."""
        return self._remedies[shown.command]

    @property
    def command(self) -> str:
        """The shell command that repeats this analysis; empty if only a saved one can."""
        if not self.record.formula or isinstance(self.record.preparation.join, dict):
            return ""
        command, upload = shell_command(self.record), self.uploads[0]
        if upload.example:
            return f"groupwise example {upload.example} -o {upload.name}\n{command}"
        return command

    @property
    def python(self) -> str:
        """The Python code that repeats this analysis."""
        record, upload = self.record, self.uploads[0]
        data = f"read({', '.join([repr(record.file), *keywords(record.reading)])})"
        if upload.example and not record.reading:
            data = f"example({upload.example!r})"
        return f"import groupwise\n\ndata = groupwise.{data}\nresult = {python_call(record)}"

    def file_name(self, what: str, extension: str) -> str:
        return f"{Path(self.uploads[0].name).stem if self.uploads else 'trial'}-{what}.{extension}"


def with_own_names(record: Record, uploads: Sequence[Upload]) -> Record:
    """Return a record with the bare names of the user's files in place of the server's paths."""

    def own(path: str) -> str:
        for upload in uploads:
            path = path.replace(str(upload.path), PurePath(upload.name).name)
        return path

    return with_paths(record, own)


def warm_up() -> None:
    """Load the plotting libraries once, since threads that import them together may collide."""
    with _LOADING:
        _first_plot()


@cache
def _first_plot() -> None:
    gw.describe(gw.example("wheat"), EXAMPLES["wheat"].formula).plot()
