"""The columns of a response, in any of its forms, and of the covariates, as numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.data import counts
from groupwise.data.remarks import censored_measures
from groupwise.errors import BadInputError
from groupwise.findings import Note
from groupwise.reading.columns.levels import encode
from groupwise.reading.columns.numerals import Measures, looks_missing, measures
from groupwise.reading.columns.source import Source
from groupwise.request.formula import Response


@dataclass(frozen=True)
class Measured:
    """One response's numbers before any transformation, for every row of the source."""

    #: NaN where the row lacks anything that it needs.
    values: Array
    #: -1 below a reporting limit, 1 above, else 0. None if every value was measured.
    beyond: Array | None
    #: The companions and covariates, by column.
    others: Mapping[str, Array]
    notes: list[Note]


@dataclass(frozen=True)
class Reader:
    """A reader of named columns as numbers, which ignores the rows that lack a level."""

    columns: Mapping[str, pl.Series]
    source: Source
    #: The rows that have every level; None if all do.
    used: Array | None

    def exact(self, name: str) -> Measures:
        """Return a column as numbers, refusing any value beyond a reporting limit."""
        found = measures(self.columns[name], name, self.source, self.used)
        if found.beyond is not None:
            raise BadInputError(
                f"{name!r} has a value beyond a reporting limit in "
                f"{self.source.place(np.flatnonzero(found.beyond))}, but a covariate, count or "
                "summary must be known. Give the number, or delete the row."
            )
        return found

    def response(self, response: Response, covariates: Mapping[str, Measures]) -> Measured:
        """Return a response's numbers in whichever form it has, with its companions'."""
        others = dict(covariates)
        if response.form == "value":
            found = measures(self.columns[response.column], response.column, self.source, self.used)
        elif response.form == "censored":
            found = censored_measures(response, self.columns, self.source, self.used)
        elif response.is_yes_or_no:
            found = self._yes_or_no(response.column)
        else:
            found = self.exact(response.column)
            others |= {name: self.exact(name) for name in response.companions}
        values = found.values if self.used is None else np.where(self.used, found.values, np.nan)
        for name in needed_columns(response, list(covariates))[1:]:
            values = np.where(np.isnan(others[name].values), np.nan, values)
        notes = found.notes + [note for other in others.values() for note in other.notes]
        return Measured(values, found.beyond, {n: m.values for n, m in others.items()}, notes)

    def _yes_or_no(self, name: str) -> Measures:
        """Return a column of yes and no as 1 and 0, refusing any other word."""
        if self.columns[name].dtype.is_numeric():
            return self.exact(name)
        answers = encode(self.columns[name], name, self.source.dialect.missing)
        codes = answers.codes if self.used is None else np.where(self.used, answers.codes, -1)
        meanings = dict.fromkeys(counts.YES, 1.0) | dict.fromkeys(counts.NO, 0.0)
        by_level = [
            np.nan if looks_missing(level) else meanings.get(level.lower(), np.inf)
            for level in answers.levels
        ]
        values = np.array([*by_level, np.nan])[codes]  # a blank's code is -1
        if np.isinf(values).any():
            row = int(np.isinf(values).argmax())
            where = f" in {self.source.place([row])}"
            raise counts.neither_yes_nor_no(name, answers.levels[codes[row]], where)
        return Measures(values)


def needed_columns(response: Response, covariates: Sequence[str]) -> list[str]:
    """Return the columns in which a row must have a value, the response's own first.

    A remark or a standard deviation may be blank.
    """
    companions = response.companions
    if not response.is_counted:
        companions = companions[1:] if response.is_summary else ()
    return list(dict.fromkeys([response.column, *companions, *covariates]))
