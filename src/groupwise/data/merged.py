"""Factors that are filled only on the first row of each run, as merged cells leave them."""

from typing import Literal

import numpy as np
import polars as pl

from groupwise.arrays import Array
from groupwise.errors import BadInputError, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.reading.columns.levels import Factor, encode
from groupwise.reading.columns.numerals import is_numeric
from groupwise.reading.columns.source import Source, place
from groupwise.reading.columns.summaries import sums_up
from groupwise.reading.hints import Hint, hints_in

Blanks = Literal["missing", "perhaps missing", "perhaps merged", "merged"]
#: Scattered remarks are mostly blank too, but then one run is over this many times the shortest.
LONGEST_RUN = 5
_MOST_COLUMNS = 40


def filled_down(
    name: str, factor: Factor, values: Array, source: Source, position: int
) -> tuple[Factor, list[Note]]:
    """Return the factor with blanks filled from above where that is surely meant, and notes.

    Blanks that may or may not be merged cells are refused. `values` are a response's, NaN where it
    has none: blanks there decide nothing. `position` is the factor's column in the source.
    """
    if source.as_factor is not None:
        column, notes = source.as_factor(position)
        return encode(column, name, source.missing_levels), notes
    blank, heads = factor.codes < 0, (source.left_out_above or {}).get(position, {})
    merged = source.merged.get(position)
    above = {
        row: cell for row, cell in heads.items() if blank[row] and (merged is None or merged[row])
    }
    orphans = {
        row: cell.text for row, cell in above.items() if cell.is_in_data or merged is not None
    }
    whole = factor
    if orphans:  # their label stood on a line that was left out
        labels: list[str | None] = [*factor.levels, None]
        cells = [orphans.get(row) or labels[code] for row, code in enumerate(factor.codes.tolist())]
        whole = encode(pl.Series(cells), name)
    whole, notes = _filled(name, whole, values, source, merged)
    if merged is None and not any(note.code == "filled-down" for note in notes):
        return _filled(name, factor, values, source, merged) if orphans else (whole, notes)
    if unused := [cell.text for row, cell in above.items() if row not in orphans]:
        message = (
            f"{quoted(unused)}, on a line that was left out, was taken for a remark. If it is a "
            f"level of {name!r}, type it on the next line."
        )
        notes.append(caution("filled-down", message))
    return whole, notes


def column_filled_down(
    source: Source, position: int, is_surely_a_factor: bool
) -> tuple[pl.Series, list[Note]]:
    """Return a column with its merged labels filled down, where no response is known yet."""
    name, column = source.names[position], source.fetch([position])[0]
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary):
        return column, []
    if not _blanks(column).any() or not (
        is_surely_a_factor or position in source.merged or _may_be_labels(name, column)
    ):
        return column, []
    others = source.fetch([at for at in range(len(source.names)) if at != position][:_MOST_COLUMNS])
    measured = [each for each in others if len(each) == len(column) and is_numeric(each)]
    fullest = min(measured, key=lambda each: (each.null_count(), -each.n_unique()), default=None)
    values = np.full(len(column), np.inf) if fullest is None else rough_values(fullest)
    values = np.where(np.isnan(values), np.inf, values)  # such a row may have another response
    factor = encode(column, name, source.missing_levels)
    filled, notes = filled_down(name, factor, values, source, position)
    if np.array_equal(filled.codes, factor.codes):
        return column, notes
    return pl.Series([*filled.levels, None], dtype=pl.String).gather(filled.codes), notes


def _blanks(column: pl.Series) -> Array:
    if column.dtype == pl.String:
        return (column.str.strip_chars().fill_null("") == "").to_numpy()
    return (column.fill_nan(None) if column.dtype.is_float() else column).is_null().to_numpy()


def _may_be_labels(name: str, column: pl.Series) -> bool:
    """Whether a column's blanks may be merged cells: it holds no remarks and no measurements."""
    if not hints_in(name).isdisjoint((Hint.REMARK, Hint.OUTCOME, Hint.MEASURE)):
        return False
    heads = np.flatnonzero(~_blanks(column))
    runs = np.diff(heads, append=len(column))
    if heads.size < 2 or runs.max() > LONGEST_RUN * runs.min():
        return False
    return 2 * heads.size <= len(column) or not is_numeric(column)


def refuse_if_merged(name: str, first_values: pl.Series) -> None:
    """Raise if a column in an engine, whose rows have no sure order, begins like merged cells."""
    if _blanks(first_values).any() and _may_be_labels(name, first_values):
        factor = encode(first_values, name)
        if pattern_of(factor, blank := factor.codes < 0) in ("merged", "perhaps merged"):
            raise merged_cells_error(name, place("row", np.flatnonzero(blank) + 1))


def rough_values(column: pl.Series) -> Array:
    """Return a column as numbers: NaN where it is empty, infinite where it has no plain number."""
    if not (column.dtype.is_numeric() or column.dtype == pl.String):
        return np.where(column.is_null().to_numpy(), np.nan, np.inf)
    numbers = column.cast(pl.Float64, strict=False)
    return np.where(
        (numbers.is_null() & column.is_not_null()).to_numpy(), np.inf, numbers.to_numpy()
    )


def _filled(
    name: str, factor: Factor, values: Array, source: Source, merged: Array | None
) -> tuple[Factor, list[Note]]:
    blank = factor.codes < 0
    wanting = blank & ~np.isnan(values)
    if merged is not None:
        wanting &= merged
    elif wanting[-1] and source.guesses_rows and pattern_of(factor, wanting) != "missing":
        # An unlabelled last row that stands apart, or adds up the others, belongs to no run.
        gap = np.diff(source.line_numbers(np.arange(blank.size)), prepend=0) > 1
        wanting[-1] = not (gap[-1] or _closes_table(name, factor, values, source))
    if not wanting.any():
        return factor, []
    kind = pattern_of(factor, wanting) if merged is None else "merged"
    where = source.place(np.flatnonzero(wanting))
    if kind == "merged" and source.left_out_above is None:
        lines = source.line_numbers(np.arange(blank.size))
        if wanting[1:][np.diff(lines) > 1].any():  # a label may have gone with the lines between
            kind = "perhaps merged"
    if kind == "perhaps merged":
        raise merged_cells_error(name, where)
    if kind == "merged":
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(blank.size)))
        message = (
            f"{name!r} is given only on the first row of each run, as merged cells leave it. "
            f"It was filled down into {where}."
        )
        codes = np.where(wanting, factor.codes[above], factor.codes)
        note = caution if merged is None else info  # cells that are merged leave no doubt
        return Factor(factor.levels, codes), [note("filled-down", message)]
    if kind == "missing" or wanting.sum() < 2:
        return factor, []
    message = f"{name!r} is blank in {where}. If that means 'as above', type the level there."
    return factor, [caution("blank-levels", message)]


def _closes_table(name: str, factor: Factor, values: Array, source: Source) -> bool:
    """Whether the last row sums up the others. That may be chance, so the runs' lengths decide."""
    if not sums_up(values[-1:], values[:-1, None]):
        return False
    *others, last = np.diff(np.flatnonzero(factor.codes >= 0), append=values.size).tolist() or [0]
    if set(others) == {last}:
        return False
    if set(others) <= {last - 1} or set(others) == {1}:
        return True
    raise BadInputError(
        f"{name!r} is blank in {source.place([values.size - 1])}, whose value is the total or the "
        "mean of those above. If it is data, type its level there; if not, delete it or leave it "
        "out with the option 'lines'."
    )


def pattern_of(factor: Factor, wanting: Array) -> Blanks:
    """Return what the blanks in the `wanting` rows mean, judged by where the labels stand.

    Merged cells leave blanks after nearly every label, and lost labels after few. The shares are
    rules of thumb, with a wide band between the two in which the user is asked. Less is needed if
    no label occurs twice, since a factor typed in full repeats its labels.
    """
    heads = np.flatnonzero(factor.codes >= 0)
    if not heads.size or heads[0] > wanting.argmax():
        return "missing"
    share_continued = np.unique(np.searchsorted(heads, np.flatnonzero(wanting))).size / heads.size
    # Merged cells repeat a label in adjacent rows only where an outer factor changes.
    repeats = np.count_nonzero((np.diff(heads) == 1) & (np.diff(factor.codes[heads]) == 0))
    if repeats:
        few_repeats = repeats <= 1 + heads.size / 10
        return "perhaps merged" if share_continued >= 0.75 and few_repeats else "missing"
    if heads.size == len(factor.levels):
        return "merged" if share_continued >= 0.5 else "perhaps merged"
    if share_continued >= 0.9:
        return "merged"
    return "perhaps merged" if share_continued >= 0.5 else "perhaps missing"


def merged_cells_error(name: str, where: str) -> BadInputError:
    """Return the error for blanks that may be merged cells, but cannot safely be filled."""
    return BadInputError(
        f"{name!r} is blank in {where}, in a pattern that merged cells leave, so its levels may be "
        "meant to fill down. Type the level in each row, or delete the rows that have none."
    )
