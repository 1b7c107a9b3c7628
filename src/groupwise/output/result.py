"""`Result`, which every analysis returns: the public face of its findings."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groupwise.errors import BadInputError, NotApplicableError, unknown
from groupwise.findings import Findings, Note, Origin
from groupwise.findings.charts import Chart
from groupwise.output import data_formats, text
from groupwise.output.document import document
from groupwise.output.figures import by_kind, with_looks
from groupwise.output.saving import WRITERS, write_whole
from groupwise.paths import expanded
from groupwise.request.docstrings import documented
from groupwise.request.options import PICTURES, file_format
from groupwise.request.saved import as_toml, relative_to

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Longer tables are cut when a result is printed: about a screenful.
_ROWS_ON_SCREEN = 30


class Result:
    """What an analysis found: named tables, notes on what the reader must know, and plots.

    Every analysis returns one. `print` shows it as text, and a notebook as
    HTML. Read the notes before the numbers: a doubt means that a conclusion may
    be wrong.

    >>> import groupwise as gw
    >>> data = gw.example("wheat")
    >>> result = gw.compare(data, "yield ~ strain | block")
    >>> result.tables["groups"]["letters"].to_list()
    ['a', 'a', 'a', 'b']
    >>> doubts = [note.message for note in result.notes if note.severity == "doubt"]
    >>> result.save("wheat.html")
    """

    def __init__(self, findings: Findings, origin: Origin) -> None:
        self._findings, self._origin = findings, origin

    @property
    def tables(self) -> Mapping[str, Any]:
        """Each table by name, as a data frame: pandas if the data were pandas, else Polars."""
        return _Frames(self._findings, self._origin.pandas)

    @property
    def table(self) -> Any:
        """The first of `tables`, which is the analysis's main one."""
        return next(iter(self.tables.values()))

    @property
    def notes(self) -> list[Note]:
        """What the reader must know about this result, doubts first.

        Each note has a stable `code`, a `message`, a `severity` ('doubt',
        'caution' or 'info'), the `terms` that it touches (empty for all), and a
        `remedy`: None, or the `formula` and `options` of a call that ends it.
        """
        return list(self._findings.notes)

    @documented
    def to_dict(self) -> dict[str, Any]:
        """Return the tables and notes as strict JSON values.

        A value that does not apply, or is infinite, is None.

        >>> data = gw.example("wheat")
        >>> result = gw.compare(data, "yield ~ strain | block")
        >>> result.to_dict()["tables"]["groups"][0]["level"]
        'B'
        """
        return data_formats.plain(self._findings, self._origin)

    @documented
    def plot(
        self,
        kind: str | None = None,
        ax: "Axes | None" = None,
        *,
        order: Sequence[Any] | None = None,
        size: tuple[float, float] | float | None = None,
        dpi: float | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        grey: bool = False,
        colours: Sequence[str] | None = None,
        response: str | None = None,
    ) -> "Figure":
        """Draw one of the result's plots, and return its Matplotlib figure.

        Given Matplotlib axes as `ax`, it draws on them; their figure then sets
        the size and dpi.

        >>> data = gw.example("wheat")
        >>> result = gw.compare(data, "yield ~ strain | block")
        >>> figure = result.plot("means", size=(85, 60), ylabel="Yield (lb)")
        """
        from groupwise.output.plots import Look, draw

        return draw(
            self._chart(kind, response),
            Look.of(order, size, dpi, xlabel, ylabel, grey, colours),
            ax,
        )

    @documented
    def save(
        self,
        path: str | os.PathLike[str],
        *,
        kind: str | None = None,
        order: Sequence[Any] | None = None,
        size: tuple[float, float] | float | None = None,
        dpi: float | None = None,
        xlabel: str | None = None,
        ylabel: str | None = None,
        grey: bool = False,
        colours: Sequence[str] | None = None,
        response: str | None = None,
    ) -> None:
        """Write the file `path`, whole or not at all, in the format of its extension.

        Pages: .html, .docx, .md, .tex, .txt. Numbers: .xlsx, .json, .csv (the
        first table). One plot: .png, .svg, .pdf; the options apply only to
        these, and to .toml. That is the analysis itself, for `run`: what was
        asked, and no results. The input file is never written over.

        >>> data = gw.example("wheat")
        >>> result = gw.compare(data, "yield ~ strain | block")
        >>> result.save("wheat.xlsx")
        >>> result.save("means.svg", kind="means", grey=True)
        """
        from groupwise.output.plots import Look, picture

        extension = file_format(os.fspath(path))
        look = Look.of(order, size, dpi, xlabel, ylabel, grey, colours)
        if extension in PICTURES:
            content: str | bytes = picture(self._chart(kind, response), look, extension)
        elif extension == "toml":
            named = {"kind": kind, "response": response}
            figure = {name: value for name, value in named.items() if value} | look.stated
            content = self._saved(expanded(path).parent, figure)
        elif kind is not None or response is not None or look != Look():
            raise BadInputError(
                "A kind of plot, a response, an order, a size, dpi, labels and colours apply only "
                "to .png, .svg, .pdf and .toml. Save the plot in a file of its own."
            )
        else:
            content = self._render(extension)
        write_whole(path, content, self._origin)

    def _saved(self, folder: Path, figure: Mapping[str, Any]) -> str:
        """The text of the saved analysis for a file in this folder, with one figure's options."""
        from groupwise.output.plots import Look

        record = self._origin.record
        if figure:
            self._chart(figure.get("kind"), figure.get("response"))
            own = [each for each in record.figures if each.get("kind") == figure.get("kind")]
            others = tuple(each for each in record.figures if each not in own)
            kept = Look.saved(figure).over(own[0] if own else {}).stated
            named = {name: figure[name] for name in ("kind", "response") if name in figure}
            record = replace(record, figures=(named | kept, *others))
        if not self._origin.is_whole:
            raise BadInputError(
                "These data were prepared in stages that one saved analysis cannot hold. Give all "
                "the steps to one call of prepare."
            )
        if not isinstance(record.preparation.join, str | dict | None):
            raise BadInputError("The joined table is too long to save. Give it as a file.")
        return as_toml(relative_to(folder, record))

    def _with_figures(self, figures: Sequence[Mapping[str, Any]]) -> "Result":
        """The same result, whose figures have the options of `plot` that a record gives them."""
        if not figures:
            return self
        record = replace(self._origin.record, figures=tuple(figures))
        return Result(with_looks(self._findings, figures), replace(self._origin, record=record))

    def _chart(self, kind: str | None, response: str | None = None) -> Chart:
        """The chart of this kind, or else the first; of one response, if it is named."""
        charts, figures = by_kind(self._findings), self._origin.record.figures
        if kind is None and figures:
            kind, response = figures[0].get("kind"), response or figures[0].get("response")
        if not charts:
            raise NotApplicableError("This result has no plot. Save it as a table instead.")
        if kind is not None and kind not in charts:
            raise unknown(kind, "a kind of plot for this result", list(self._findings.charts))
        kind, labels = kind or next(iter(charts)), self._findings.responses
        if response is None:
            return charts[kind]
        if response not in labels:
            raise unknown(
                response, "a response of this result", list(dict.fromkeys(labels.values()))
            )
        chart = charts[kind].of_response(labels[response])
        if chart is None:
            raise NotApplicableError(f"{response!r} has no plot {kind!r}. Choose another kind.")
        return replace(chart, look=charts[kind].look)

    def _render(self, extension: str) -> str | bytes:
        """The content of the file that has this extension, which is not that of a picture."""
        return WRITERS[extension](self._findings, self._origin)

    def __repr__(self) -> str:
        # A table of constants is itself the answer, and is never cut.
        most = _ROWS_ON_SCREEN if self._origin.record.formula else None
        return text.render(document(self._findings, self._origin, most, brief=True))

    def _repr_html_(self) -> str:
        from groupwise.output import html

        return html.render(
            document(self._findings, self._origin, _ROWS_ON_SCREEN, brief=True), whole=False
        )


class _Frames(Mapping[str, Any]):
    """A result's tables by name. Each becomes a data frame only when asked for: some are long."""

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
