"""Totals, means and the like, which tables hold beside their data. Arithmetic shows them."""

import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from groupwise.arrays import Array

_TOTAL = r"totals?|totale|totaal|totaux|sums?|summe|suma|soma|somme|somma|gesamt"
_MEAN = r"means?|averages?|avg|mittel(?:wert)?|moyenne|promedio|m\u00e9dia|gemiddelde"
_SD = r"st(?:an)?d(?:ard)?\.? ?dev(?:iation)?"
_SE = r"st(?:an)?d(?:ard)?\.? ?err(?:or)?"
_WORD = rf"(?:sub-? ?)?(?:{_TOTAL}|{_MEAN}|{_SD}|{_SE}|median|variance)"
_SURE = re.compile(rf"(grand |overall |row |column |col\.? )?{_WORD}\b[.: ]*(\(.*\))?", re.I)
#: What only an analysis of the table could check, and no treatment is called.
_OF_ANALYSIS = r"\b(?:lsd|hsd|c\.?v\.?) ?(?:\(?(?:p ?[=<] ?)?[\d.,]* ?[%)]|0?[.,]0[15])"
_MENTION = re.compile(rf"\b{_WORD}\b|{_OF_ANALYSIS}", re.I)
# SE is also a region, N a fertiliser, and cells grow in media.
_PERHAPS = re.compile(
    r"s\.?[de]\.?m?|c\.?v\.?|lsd|range|min(imum)?|max(imum)?|count|n|d\.?[pe]\.?|media|all", re.I
)


def _count(data: Array) -> Array:
    return np.asarray(np.isfinite(data).sum(axis=0))


def _total(data: Array) -> Array:
    return np.asarray(np.nansum(data, axis=0))


def _mean(data: Array) -> Array:
    return np.asarray(np.nanmean(data, axis=0))


def _sd(data: Array) -> Array:
    return np.asarray(np.nanstd(data, axis=0, ddof=1))


#: What a label is_named, for each column of the data.
_STATISTICS: list[tuple[str, Callable[[Array], Array]]] = [
    (rf"{_TOTAL}|all", _total),
    (rf"{_MEAN}|{_TOTAL}|media|all", _mean),
    (rf"{_SD}|s\.?d|d\.?[pe]", _sd),
    (rf"{_SD}|s\.?d", lambda data: np.nanstd(data, axis=0)),
    (rf"{_SE}|s\.?e\.?m?", lambda data: _sd(data) / np.sqrt(_count(data))),
    ("variance", lambda data: _sd(data) ** 2),
    (r"c\.?v", lambda data: 100 * _sd(data) / _mean(data)),
    ("median", lambda data: np.nanmedian(data, axis=0)),
    ("min(imum)?", lambda data: np.nanmin(data, axis=0)),
    ("max(imum)?", lambda data: np.nanmax(data, axis=0)),
    ("range", lambda data: np.nanmax(data, axis=0) - np.nanmin(data, axis=0)),
    ("count|n", _count),
]
#: Totals are sought in so many last rows: more than all the statistics that tables append.
MARGIN = 20
#: Only the last so many labelled rows are checked, since each takes a pass over the table.
_MOST_SUBTOTALS = 500


def is_summary(label: str) -> bool:
    """Whether a label is just the name of a summary, such as 'Total' or 'Grand mean'."""
    return _SURE.fullmatch(label) is not None


def mentions_summary(text: str) -> bool:
    """Whether text has a summary's word: 'Block total' has, but so has the level 'Total N'."""
    return _MENTION.search(text) is not None


def ends_as_summary(text: str) -> bool:
    """Whether text ends in a summary's name: 'Block total' does, and 'Total N' does not."""
    return is_summary(text) or is_summary(text.rpartition(" ")[2]) or is_of_analysis(text)


def is_of_analysis(label: str) -> bool:
    """Whether a label names a result of an analysis, such as 'LSD (5%)'."""
    return re.match(_OF_ANALYSIS, label, re.I) is not None


def may_be_summary(label: str) -> bool:
    """Whether a label could name a summary, even one as unsure as 'N' or 'SE'."""
    return mentions_summary(label) or _PERHAPS.fullmatch(label) is not None


def summary_rows(
    labels: Sequence[str], table: Array, odd: Array, first: int = 0
) -> tuple[Array, Array]:
    """Mark the rows from `first` on that surely sum up others, and those that only may.

    A row with a label such as 'Mean' is sure if the arithmetic bears it out. Any other is judged by
    the chance that data would agree so well with a total or a mean. Data must not be lost, so that
    chance has to be tiny: 1e-5 with no other sign, and 1e-3 for a row that is `odd` (it stands
    apart, or lacks the label that the others have). A doubt costs less, and takes 1e-2.
    """
    is_named = {label: may_be_summary(label) for label in set(labels)}
    named = np.array([is_named[label] for label in labels], dtype=bool)
    sure, doubtful = np.zeros_like(named), named & (np.arange(named.size) >= first)
    last = range(max(named.size - MARGIN, first, 2), named.size)
    with np.errstate(all="ignore"):
        for at in sorted({*np.flatnonzero(doubtful)[-_MOST_SUBTOTALS:].tolist(), *last}):
            in_margin = at > 0 and sure[at - 1]
            if named[at]:
                spans = _spans(at, named, sure)
                shown = any(bears_out(labels[at], table[at], table[span]) for span in spans)
                sure[at] = shown or (in_margin and named[at:].all())
            else:
                data = table[:at][~sure[:at]]
                total, mean = _chance(table[at], data, _total), _chance(table[at], data, _mean)
                closes = at == named.size - 1 or (at == named.size - 2 and total < 1)
                if odd[at] or in_margin:
                    sure[at] = min(total, mean) < (1 if in_margin else 1e-3)
                sure[at] |= total < 1e-5
                doubtful[at] = closes and (min(total, mean) < 1e-2 or in_margin)
    return sure, doubtful & ~sure


def _spans(at: int, named: Array, sure: Array) -> Iterator[Array]:
    """Yield the rows that row `at` may sum up: the run above it, all plain rows, or all above."""
    plain = np.flatnonzero(~named[:at])
    if plain.size:
        yield plain[plain > np.flatnonzero(named[: plain[-1]]).max(initial=-1)]
    yield np.flatnonzero(~named)
    yield np.flatnonzero(~sure[:at])


def bears_out(label: str, row: Array, data: Array) -> bool:
    """Whether most of a row is the statistic of `data` that its label names, but for rounding."""
    given = np.isfinite(row) & (_count(data) > 1)
    if not given.any():
        return False
    row, data = row[given], np.where(np.isinf(data), np.nan, data)[:, given]
    agrees = np.zeros(row.size, dtype=bool)
    for words, statistic in _STATISTICS:
        if re.search(rf"\b(?:sub-? ?)?(?:{words})\b", label, re.I):
            slack = min(_step(row), 1) / 2
            if statistic is _total:  # of values that were rounded afterwards
                slack += min(_step(data), 0.1) * np.sqrt(len(data)) / 2
            agrees |= np.abs(row - statistic(data)) <= slack + 1e-9 * np.abs(row)
    # A label such as 'N' or 'All' says little, so the arithmetic must say more.
    return bool(agrees.mean() > 0.5 if mentions_summary(label) else agrees.all())


def sums_up(row: Array, data: Array) -> bool:
    """Whether a row is the total or the mean of the data's columns, but for rounding."""
    with np.errstate(all="ignore"):
        return min(_chance(row, data, _total), _chance(row, data, _mean)) < 1


def _chance(row: Array, data: Array, statistic: Callable[[Array], Array]) -> float:
    """Return about how often a row of data would agree so well with a statistic; 1 if it does not.

    Each column gives its last written digit over the room that a value has, and these are
    multiplied.
    """
    given = np.isfinite(row)
    row, data = row[given], np.where(np.isinf(data), np.nan, data)[:, given]
    if not row.size or (_count(data) < 2).any():
        return 1
    step = _step(row)
    if (np.abs(row - statistic(data)) > min(step, 1) / 2 + 1e-9 * np.abs(row)).any():
        return 1
    room = np.maximum(np.abs(row - _mean(data)), 2 * _sd(data))
    # A value that the column holds already, as among many zeros, is no surprise.
    odds = np.where((data == row).any(axis=0), 0.9, step / np.maximum(room, step / 0.9))
    return float(odds.prod())


def _step(values: Array) -> float:
    """Return the largest power of ten that divides all the values: the last digit written."""
    some = values[np.isfinite(values)][:1000]
    for power in range(6, -10, -1):
        if (np.abs(some - some.round(-power)) <= 1e-13 * np.abs(some)).all():
            return 10.0**power
    return 1e-10
