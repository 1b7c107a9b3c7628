"""A column of units, such as mg/l and ug/l, that the formula leaves out."""

import re
from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from groupwise.data.rows import Request
from groupwise.data.sample import Sample
from groupwise.errors import quoted
from groupwise.findings import Note
from groupwise.findings.notes import doubt
from groupwise.reading.columns.engines import collected
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.source import Source, folded

_NAMES_UNITS = re.compile(r"unit|\buom\b|einheit|eenheid|unidad")
#: The form of a unit of measure, which that of an experimental unit such as 'P12' has not.
_UNIT = re.compile(
    r".*[a-z]/.*[a-z].*|%|pp[mbt]|(deg|\u00b0) ?[cf]|[pnumck]?(g|m|l|mol|s)|t|lbs?|oz|in|ft"
)
#: The units of a reporting limit, or of a depth, are not those of the result.
_OF_SOMETHING_ELSE = re.compile(r"limit|depth|height|time")


class UnitsOfMeasure:
    """The units that unused columns give to the rows of each subset."""

    def __init__(self, source: Source, request: Request) -> None:
        self._request, self._names = request, source.names
        #: By column, and then by the levels of `by`: each unit as it is written, under its key.
        self._found: dict[int, dict[tuple[str, ...], dict[str, str]]] = {}
        for at, name in enumerate(source.names):
            if at not in request.positions.values() and _NAMES_UNITS.search(folded(name)):
                self._found[at] = defaultdict(dict)
                for *subset, unit in _distinct_rows(
                    source, [*(request.positions[n] for n in request.by), at]
                ):
                    key = folded(unit).replace("\u03bc", "u").replace(" ", "")
                    if _UNIT.fullmatch(key):
                        self._found[at][tuple(subset)].setdefault(key, unit)

    def notes(self, sample: Sample) -> Iterator[Note]:
        """Yield a doubt if a column that may be this response's gives it several units."""
        response = sample.response.column
        for at, by_subset in self._found.items():
            units = by_subset.get(tuple(sample.subset.values()), {})
            name, is_next = (
                folded(self._names[at]),
                abs(at - self._request.positions[response]) == 1,
            )
            may_be_own = len(self._request.responses) == 1 and not _OF_SOMETHING_ELSE.search(name)
            if len(units) > 1 and (may_be_own or is_next or folded(response) in name):
                message = (
                    f"The column {self._names[at]!r} has {quoted(sorted(units.values()))}. If "
                    "those are the units of "
                    f"{response!r}, its values cannot be compared: convert them to one unit, or "
                    "analyse each quantity alone with the option 'by'."
                )
                yield doubt("mixed-units", message)


def _distinct_rows(source: Source, positions: list[int]) -> list[list[str]]:
    """Return the distinct rows of these columns as labels; none unless the last holds text."""
    if source.engine is not None:
        names = source.engine.collect_schema().names()
        if source.engine.collect_schema()[names[positions[-1]]].is_numeric():
            return []
        frame = collected(source.engine.select([names[at] for at in positions]).unique())
    else:
        columns = source.fetch(positions)
        is_plain = all(not (each.dtype.is_nested() or each.dtype == pl.Object) for each in columns)
        if not is_plain or columns[-1].dtype.is_numeric() or len(set(map(len, columns))) > 1:
            return []
        frame = pl.DataFrame({str(at): each for at, each in enumerate(columns)}).unique()
    return [list(map(label, row)) for row in frame.rows()]
