"""A table as it is shown: its entries rounded into text, without columns that say nothing."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_letters

import numpy as np

from groupwise.arrays import Array
from groupwise.findings.numbers import column_texts
from groupwise.findings.tables import Lettered, Table

#: Control characters, line separators, overrides of direction, and what XML forbids.
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)
#: Columns on one scale, which get the same decimals.
_PEERS: tuple[tuple[str, ...], ...] = (
    ("mean", "lower", "upper", "difference", "estimate", "deviation"),
    ("min", "p25", "median", "p75", "max"),
    ("back_mean", "back_lower", "back_upper"),
    ("ratio", "ratio_lower", "ratio_upper"),
    ("back_difference", "back_difference_lower", "back_difference_upper"),
    ("shift", "shift_lower", "shift_upper"),
    ("value", "expected"),
    ("variance", "slue_variance"),
)
#: Columns that are said once below the table if they are the same in every row.
_OFTEN_CONSTANT = ("df", "sigma", "c", "range_sum", "orientation", "critical")
#: A table with more rows than this may scroll on a screen, so its footnote counts them, unless
#: it is a table for a paper.
_LONG = 16
ABOUT_RANGES = "A range such as c-k stands for every letter in it."
#: Headings as they are written in formats that are not confined to ASCII.
GREEK = {"Part. eta2": "Partial \u03b7\u00b2", "Part. omega2": "Partial \u03c9\u00b2"}


@dataclass(frozen=True)
class Display:
    """A table ready to print: every entry is text, rounded, and empty columns are gone."""

    caption: str
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    footnote: str
    #: A rule stands below this many rows, if any.
    ruled_after: int | None = None

    @property
    def label_columns(self) -> int:
        """The number of leading columns that say what a row is."""
        return self.numeric.index(True) if any(self.numeric) else 1


def printable(text: str) -> str:
    """Return text with its control characters escaped, lest they steer a terminal or break XML."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def display(table: Table, most_rows: int | None) -> Display:
    """Return a table rounded for reading and cut to `most_rows`; its closing rows always stay.

    Columns that say nothing are left out, and those that are constant move to the footnote.
    """
    if table.view.only in table.columns:
        table = table.take(table[table.view.only].astype(bool))
    closing = table.view.closing
    body = len(table) - closing
    kept = min(body, most_rows or body)
    shown = table.take(np.r_[:kept, body : len(table)]) if kept < body else table
    texts = {name: _texts(shown, name) for name in table.shown()}
    headings = {name: table.heading(name) for name in texts}
    hidden = {name for name, column in texts.items() if not any(column)}
    hidden |= {name for name in ("n_below", "n_above") if name in texts and not table[name].any()}
    footnotes = [printable(table.view.footnote)]

    def only(name: str) -> str | None:
        """The column's one text, if it has no other."""
        found = set(texts.get(name, ())) - {""} if name not in table.own else set()
        return found.pop() if len(found) == 1 else None

    if test := only("test"):
        headings["statistic"] = test
        hidden.add("test")
    if only("error_term") == "Residual" and "Residual" in texts.get("term", ()):
        hidden |= {"error_term", "error_df"}
    if len(table) > 2 and not {"test", "ss"} & set(texts):
        same = [name for name in _OFTEN_CONSTANT if only(name) and all(texts[name])]
        if same:
            said = ", ".join(f"{headings[name]} = {only(name)}" for name in same)
            footnotes.append(f"In every row: {said}.")
        hidden |= set(same)
    if "letters" not in table.own and any("-" in text for text in texts.get("letters", ())):
        footnotes.append(ABOUT_RANGES)
    if len(shown) < len(table):
        footnotes.append(f"{kept} of {body:,} rows. An .xlsx or .json file has them all.")
    elif len(table) > _LONG and not any(holds_lettered(table, name) for name in texts):
        footnotes.append(f"{len(table):,} rows.")
    names = [name for name in texts if name not in hidden]
    return Display(
        printable(table.caption),
        [printable(headings[name]) for name in names],
        [list(row) for row in zip(*(texts[name] for name in names), strict=True)],
        [_is_numeric(shown, name) for name in names],
        " ".join(filter(None, footnotes)),
        kept if closing else None,
    )


def _is_numeric(table: Table, name: str) -> bool:
    return table.about(name).kind not in ("text", "flag") or holds_lettered(table, name)


def holds_lettered(table: Table, name: str) -> bool:
    """Say whether a column has `Lettered` entries, judging by its first 500 rows for speed."""
    return table[name].dtype == object and any(isinstance(v, Lettered) for v in table[name][:500])


def _texts(table: Table, name: str) -> list[str]:
    """Return the entries of one column as text, with the decimals of its peers."""
    values, kind = table[name], table.about(name).kind
    if kind == "flag":
        return ["" if value is None else "yes" if value else "no" for value in values]
    if holds_lettered(table, name):
        return [value or "" for value in values]
    if kind == "text":
        compact = name == "letters" and name not in table.own
        return [printable(compact_letters(v) if compact else v or "") for v in values]
    group = next((names for names in _PEERS if name in names), ())
    if name.startswith("entry"):
        group = tuple(other for other in table.columns if other.startswith("entry"))
    peers = [table[n] for n in group if n in table.columns and table.about(n).kind == "value"]
    errors = _errors_of(table, name)
    texts = np.empty(len(table), dtype=object)
    for rows in _on_one_scale(table) if kind == "value" else [slice(None)]:
        beside = np.concatenate([peer[rows] for peer in peers]) if peers else None
        own = None if errors is None else errors[rows]
        texts[rows] = column_texts(values[rows], kind, beside, own)
    return list(texts)


def _errors_of(table: Table, name: str) -> Array | None:
    """Return the standard errors, or their like, that say how well a column's values are known."""
    if name in ("se", *_PEERS[0], "effect") and "se" in table.columns:
        return table["se"]
    if name in ("sd", "sigma"):  # three figures are plenty, however alike they are
        return np.asarray(table[name] / 10)
    for group in _PEERS:
        limits = [
            table[n] for n in group if n.endswith(("_lower", "_upper")) and n in table.columns
        ]
        # A ratio keeps more figures, which show on which side of 1 its limits lie.
        if name in group and len(limits) == 2 and "ratio" not in name:
            with np.errstate(invalid="ignore"):
                return np.asarray((limits[1] - limits[0]) / 4)
    return None


def _on_one_scale(table: Table) -> Sequence[list[int] | slice]:
    """Return the rows of each response, which has its own units and so its own decimals."""
    if "response" not in table.columns or table["response"].dtype != object:
        return [slice(None)]
    rows = defaultdict(list)
    for at, response in enumerate(table["response"]):
        rows[response].append(at)
    return list(rows.values())


def compact_letters(letters: str | None) -> str:
    """Return letters with long runs written as ranges: 'cdefghijk' becomes 'c-k'.

    After the 52 letters a-z and A-Z, they come again with a number as a suffix.
    """
    found = re.findall(r"([A-Za-z])([0-9]*)", letters or "")
    if len(found) <= 4:
        return letters or ""
    numbers = np.array(
        [ascii_letters.index(letter) + 52 * int(suffix or 0) for letter, suffix in found]
    )
    names = np.array([letter + suffix for letter, suffix in found])
    runs = np.split(names, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return " ".join(f"{run[0]}-{run[-1]}" if run.size > 2 else "".join(run) for run in runs)
