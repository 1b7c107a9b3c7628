"""The report's trends: polynomial contrasts in words, for levels that are doses or times."""

from dataclasses import dataclass, replace

import numpy as np

from groupwise.analyses.contrasts import contrasts_of
from groupwise.analyses.questions import has_trend
from groupwise.analyses.report.comparisons import Compared
from groupwise.errors import NotApplicableError, NotConvergedError, TooLargeError, listed
from groupwise.findings.numbers import p_phrase
from groupwise.findings.tables import Table
from groupwise.reading.columns.levels import as_number


@dataclass(frozen=True)
class Trend:
    """The trend of the means along a numeric factor. `rows` selects one family's contrasts."""

    compared: Compared
    #: The polynomial contrasts, family by family.
    table: Table

    def direction(self, rows: slice = slice(None)) -> str | None:
        """Return 'rises' or 'falls' if the linear contrast is significant, and otherwise None."""
        linear = self.table.take(rows).rows()[0]
        if linear["p"] is None or linear["p"] >= self.compared.fit.options.alpha:
            return None
        return "rises" if linear["statistic"] > 0 else "falls"

    def course(self, rows: slice = slice(None), within: str | None = None) -> str | None:
        """Return the direction, or None if some pair differs significantly the other way."""
        pairs, direction = self.compared.pairs, self.direction(rows)
        for row in np.flatnonzero(pairs["differ"].astype(bool) & (pairs["within"] == within)):
            step = _step(pairs["level"][row], pairs["versus"][row])
            if (step * self.compared.differences[row] > 0) != (direction == "rises"):
                return None
        return direction

    def runs_between(self, lowest: str, highest: str) -> bool:
        """Whether the trend runs from the level with the lowest mean to that with the highest."""
        return self.course() == ("rises" if _step(highest, lowest) > 0 else "falls")

    @property
    def words(self) -> str:
        """A sentence on the shape of the trend in each family."""
        compared = self.compared
        starts = np.flatnonzero(self.table["contrast"] == "linear")
        families = [slice(a, b) for a, b in zip(starts, [*starts[1:], None], strict=True)]
        opening = f"Taking {compared.name} as an amount, the {compared.fit.scale.one}"
        if not compared.within:
            return f"{opening} {self._shape(slice(None), None)}."
        places = dict.fromkeys(compared.groups["within"])
        clauses = [
            f"{self._shape(rows, at)} at {at}" for at, rows in zip(places, families, strict=True)
        ]
        return f"{opening} {'; '.join(clauses)}."

    def _shape(self, rows: slice, within: str | None) -> str:
        """Describe one family's trend, as in 'rises along a curve', with its p-values."""
        linear, *higher = self.table.take(rows).rows()
        if linear["p"] is None:
            return "has no trend that can be tested"
        alpha, direction = self.compared.fit.options.alpha, self.course(rows, within)
        bends = [row for row in higher if row["p"] is not None and row["p"] < alpha]
        evidence = listed(f"{row['contrast']} {p_phrase(row['p'])}" for row in [linear, *bends[:1]])
        if direction:
            return f"{direction}{' along a curve' if bends else ''} ({evidence})"
        if bends or self.direction(rows):
            return f"follows no steady rise or fall, but a curve ({evidence})"
        return f"shows no clear trend ({evidence})"


def _step(level: str, start: str) -> float:
    """Return how far one numeric level lies above another."""
    return (as_number(level) or 0) - (as_number(start) or 0)


def trend_of(compared: Compared) -> Trend | None:
    """Return the trend along a compared factor, if its levels are amounts and it can be tested."""
    if not has_trend(compared.fit, compared.factor, compared.within):
        return None
    try:
        findings = contrasts_of(compared.fit, compared.factor, compared.within)
    except (NotApplicableError, TooLargeError, NotConvergedError):
        return None
    table = findings.tables["contrasts"]
    if np.isnan(table["p"]).all():
        return None
    return Trend(
        compared, replace(table, caption=f"Trend of {compared.fit.scale.one} in {compared.name}")
    )
