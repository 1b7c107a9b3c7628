"""The page's third step: a result as blocks to show, its files, and the calls that repeat it."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import groupwise as gw
from groupwise.errors import BadInputError
from groupwise.examples import EXAMPLES
from groupwise.findings import Findings, Note
from groupwise.findings.calls import python_call, shell_command
from groupwise.findings.charts import Chart
from groupwise.output.document import Document, Item, document, item
from groupwise.output.result import Result
from groupwise.request.record import Record
from groupwise.web.fields import Form, filled, number
from groupwise.web.uploads import Upload, new_key

#: Longer tables are cut, as in a saved HTML report.
_SHOWN_ROWS = 300
_LOADING = threading.Lock()


@dataclass(frozen=True)
class Run:
    """One finished analysis: the call that was made, and its result."""

    function: Callable[..., Result]
    formula: str
    options: Mapping[str, Any]
    upload: Upload
    reading: Mapping[str, Any]
    result: Result

    @cached_property
    def document(self) -> Document:
        return document(self.result._findings, self.result._origin, _SHOWN_ROWS)

    @cached_property
    def shown_charts(self) -> list[Chart]:
        return [block for block in self.document.in_turn() if isinstance(block, Chart)]

    @cached_property
    def other_charts(self) -> dict[str, Chart]:
        """The kinds of plot that the result has, and its pages do not show."""
        shown = {chart.caption for chart in self.shown_charts}
        charts = self.result._findings.charts
        return {kind: chart for kind, chart in charts.items() if chart.caption not in shown}

    @cached_property
    def _charts(self) -> list[Chart]:
        return [*self.shown_charts, *self.other_charts.values()]

    def number_of(self, chart: Chart) -> int:
        """Return a chart's number in the figures' addresses, counted from 1."""
        return next(at for at, each in enumerate(self._charts, start=1) if each is chart)

    def figure(self, number: int) -> Result:
        """Return a result whose only plot is the figure with this number, for saving."""
        if not 1 <= number <= len(self._charts):
            raise BadInputError("The report has no such figure.")
        alone = Findings("", {}, charts={"figure": self._charts[number - 1]})
        return Result(alone, self.result._origin)

    @cached_property
    def _remedies(self) -> dict[str, dict[str, str]]:
        """The form's fields for each remedy, by the command that the report shows for it."""
        findings, origin = self.result._findings, self.result._origin
        parts = [part for section in findings.sections for part in section.parts]
        return {
            item(note, origin).command: filled(self.function, remedy.formula, remedy.options)
            for note in [*findings.notes, *(part for part in parts if isinstance(part, Note))]
            if (remedy := note.remedy)
        }

    def remedy(self, shown: Item) -> dict[str, str]:
        """Return the fields that the button of a note's remedy fills in."""
        return self._remedies[shown.command]

    def changes(self, fields: Form) -> str:
        """Say how a remedy's `fields` differ from this call, as in "method: rank"."""
        own = filled(self.function, self.formula, self.options)
        changed = [
            text if name == "formula" else f"{name.removeprefix('option-')}: {text or 'none'}"
            for name, text in fields.items()
            if text != own[name]
        ]
        return ", ".join(changed)

    @property
    def command(self) -> str:
        """The shell command that repeats this analysis."""
        name, options = self.function.__name__, {**self.options, **self.reading}
        command = shell_command(Record(name, self.formula, options, self.upload.name))
        if self.upload.example:
            return f"groupwise example {self.upload.example} -o {self.upload.name}\n{command}"
        return command

    @property
    def python(self) -> str:
        """The Python code that repeats this analysis."""
        reading = "".join(f", {name}={value!r}" for name, value in self.reading.items())
        data = f"read({self.upload.name!r}{reading})"
        if self.upload.example and not reading:
            data = f"example({self.upload.example!r})"
        call = python_call(Record(self.function.__name__, self.formula, self.options))
        return f"import groupwise\n\ndata = groupwise.{data}\nresult = {call}"

    def file_name(self, what: str, extension: str) -> str:
        return f"{Path(self.upload.name).stem}-{what}.{extension}"


def warm_up() -> None:
    """Load the plotting libraries once, since threads that import them together may collide."""
    with _LOADING:
        _first_plot()


@cache
def _first_plot() -> None:
    gw.describe(gw.example("wheat"), EXAMPLES["wheat"].formula).plot()


def saved(result: Result, extension: str, folder: Path, **look: Any) -> bytes:
    """Return the bytes that `Result.save` writes, by way of a temporary file in `folder`."""
    path = folder / f"{new_key()}.{extension}"
    try:
        result.save(path, **look)
        return path.read_bytes()
    finally:
        path.unlink(missing_ok=True)


def look_of(form: Form) -> dict[str, Any]:
    """Return the options of `Result.save` that a figure's form sets."""
    typed = {name: text for name, text in form.items() if text.strip()}
    look: dict[str, Any] = {name: typed[name] for name in ("xlabel", "ylabel") if name in typed}
    if "height" in typed and "width" not in typed:
        raise BadInputError("Give the width as well. The height may be left empty.")
    if "width" in typed:
        look["size"] = [number(typed[name]) for name in ("width", "height") if name in typed]
    if "colours" in typed:
        look["colours"] = typed["colours"].replace(",", " ").split()
    if "dpi" in typed:
        look["dpi"] = number(typed["dpi"])
    if "grey" in typed:
        look["grey"] = True
    return look
