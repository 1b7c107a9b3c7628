"""What every analysis returns."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from groupwise.errors import BadInputError, unknown
from groupwise.findings import Findings, Note, Origin
from groupwise.findings.charts import Chart
from groupwise.output import data_formats, text
from groupwise.output.document import document
from groupwise.output.saving import WRITERS, write_whole
from groupwise.request.options import PICTURES, file_format

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ROWS_ON_SCREEN = 30


class Result:
    """Named tables, and notes on what the reader must know. Analyses make it; you do not."""

    def __init__(self, findings: Findings, origin: Origin) -> None:
        self._findings, self._origin = findings, origin

    @property
    def tables(self) -> Mapping[str, Any]:
        """Each table by name, as a data frame: pandas if pandas came in, else Polars."""
        return _Frames(self._findings, self._origin.pandas)

    @property
    def table(self) -> Any:
        """The first table."""
        return next(iter(self.tables.values()))

    @property
    def notes(self) -> list[Note]:
        """Doubts first. Each has a stable `code`, a `message`, `severity`, `terms` and `remedy`."""
        return list(self._findings.notes)

    def to_dict(self) -> dict[str, Any]:
        """Everything as strict JSON values, with None for what does not apply or is infinite."""
        return data_formats.plain(self._findings, self._origin)

    def plot(
        self,
        kind: str | None = None,
        ax: "Axes | None" = None,
        *,
        order: Sequence[Any] | None = None,
        size: tuple[float, float] | None = None,
        dpi: float | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        grey: bool = False,
    ) -> "Figure":
        """A Matplotlib figure, or that of `ax`. `order` lists the levels as they are drawn.

        `size` is the width and height in millimetres. `xlabel` and `ylabel` name the horizontal
        and the vertical axis. `grey` uses shades, hatching and dashes in place of colours.
        """
        from groupwise.output.plots import Look, draw

        return draw(self._chart(kind), Look.of(order, size, dpi, xlabel, ylabel, grey), ax)

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        kind: str | None = None,
        order: Sequence[Any] | None = None,
        size: tuple[float, float] | None = None,
        dpi: float | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        grey: bool = False,
    ) -> None:
        """Write a file, whole or not at all, in the format of its extension.

        Pages: .html, .docx, .md, .tex, .txt. Numbers: .xlsx, .json, .csv (the first table).
        The plot, with the options of `plot`: .png (300 dpi unless told), .svg, .pdf.
        """
        from groupwise.output.plots import Look, picture

        extension = file_format(os.fspath(path))
        look = Look.of(order, size, dpi, xlabel, ylabel, grey)
        if extension in PICTURES:
            content: str | bytes = picture(self._chart(kind), look, extension)
        elif kind is not None or look != Look():
            raise BadInputError(
                "A kind of plot, an order, a size, dpi, labels and grey apply only to .png, .svg "
                "and .pdf. Save the plot in a file of its own."
            )
        else:
            content = self._render(extension)
        write_whole(path, content, self._origin)

    def _chart(self, kind: str | None) -> Chart:
        charts = self._findings.charts
        if not charts:
            raise BadInputError("This result has no plot. Save it as a table instead.")
        if kind is not None and kind not in charts:
            raise unknown(kind, "a kind of plot for this result", list(charts))
        return charts[kind or next(iter(charts))]

    def _render(self, extension: str) -> str | bytes:
        return WRITERS[extension](self._findings, self._origin)

    def __repr__(self) -> str:
        # A table of constants is itself the answer, and is never cut.
        most = _ROWS_ON_SCREEN if self._origin.formula else None
        return text.render(document(self._findings, self._origin, most, brief=True))

    def _repr_html_(self) -> str:
        from groupwise.output import html

        return html.render(
            document(self._findings, self._origin, _ROWS_ON_SCREEN, brief=True), whole=False
        )


class _Frames(Mapping[str, Any]):
    """Makes a frame only when it is asked for: a table of pairs can be long."""

    def __init__(self, findings: Findings, pandas: bool) -> None:
        self._tables, self._pandas = findings.tables, pandas

    def __getitem__(self, name: str) -> Any:
        if name not in self._tables:
            raise KeyError(str(unknown(name, "a table of this result", list(self))))
        return data_formats.frame(self._tables[name], self._pandas)

    def __contains__(self, name: object) -> bool:
        return name in self._tables

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return f"<tables {', '.join(self)}>"
