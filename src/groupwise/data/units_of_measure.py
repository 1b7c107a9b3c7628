"""A column of units, such as mg/l and ug/l, that the formula leaves out."""

import re
from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from groupwise.data.flag_names import words_in
from groupwise.data.rows import Request
from groupwise.data.sample import Sample
from groupwise.errors import quoted
from groupwise.findings import Note
from groupwise.findings.notes import doubt
from groupwise.reading.columns.engines import collected
from groupwise.reading.columns.levels import label
from groupwise.reading.columns.source import Source, folded

_NAMES_UNITS = {"unit", "units", "uom", "einheit", "eenheid", "unidad", "unidades"}
#: Words in such a name that do not tie it to some other quantity, as 'dose' or 'limit' would.
_PLAIN = {"result", "measure", "measurement", "value", "code", "of", "reported", *_NAMES_UNITS}
#: A unit of measure, perhaps per another. An experimental unit such as 'P12' is none.
_UNIT = re.compile(
    r"([pnumck]?(g|l|m[23]?|mol|eq|s|bq|pa)|t|ha|lbs?|oz|bu|cfu|mpn|iu|in|ft|min|hr?)(/.+|.+-1)?"
    r"|[a-z][a-z0-9-]*/[0-9]*([pnumckd]?(g|l|m[23]?)|ha)"  # as in mg N/L and copies/mL
    r"|%|pp[mbt]|(deg|\u00b0)[cf]"
)
#: A size such as S, M or L, or the code of a machine or mouse, such as M2.
_CODE = re.compile("[A-Z][0-9]?")


class UnitsOfMeasure:
    """The units that unused columns give to the rows of each subset."""

    def __init__(self, source: Source, request: Request) -> None:
        self._names = source.names
        #: The words that name each response, with those of the one column that it is made from.
        self._words = {r.column: set(words_in(r.column)) for r in request.responses}
        for column, words in self._words.items():
            made = source.prepared.derived.get(request.positions.get(column, -1))
            if made and len(made.operands) == 1:
                words.update(words_in(source.names[made.operands[0]]))
        #: By column, and then by the levels of `by`: each unit as it is written, under its key.
        self._found: dict[int, dict[tuple[str, ...], dict[str, str]]] = {}
        taken = set(request.positions.values())
        for at, name in enumerate(source.names):
            if at not in taken and _NAMES_UNITS.intersection(words_in(name)) and self._owners(name):
                self._found[at] = defaultdict(dict)
                for *subset, unit in _distinct_rows(
                    source, [*(request.positions[n] for n in request.by), at]
                ):
                    key = (
                        folded(unit).replace("\u03bc", "u").replace(" ", "").replace("\u2212", "-")
                    )
                    key = re.sub(r"(?<=[gl])(l|kg|ha)-1$", r"/\1", key)
                    if _UNIT.fullmatch(key) and not _CODE.fullmatch(unit):
                        self._found[at][tuple(subset)].setdefault(key, unit)

    def _owners(self, name: str) -> list[str]:
        """Return the responses whose units a column of this name may hold."""
        rest = set(words_in(name)) - _PLAIN
        return [column for column, words in self._words.items() if rest <= words]

    def notes(self, sample: Sample) -> Iterator[Note]:
        """Yield a doubt if a column that may be this response's gives it several units."""
        response = sample.response.column
        for at, by_subset in self._found.items():
            units = by_subset.get(tuple(sample.subset.values()), {})
            if len(units) > 1 and response in self._owners(self._names[at]):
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
