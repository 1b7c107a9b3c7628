"""Rows below the header that are not data: comments, rules, units and footnotes."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from groupwise.columns.numerals import looks_missing, looks_numeric
from groupwise.columns.summaries import is_summary, mentions_summary
from groupwise.files.grid import Row

_RULE = re.compile(r"[-=_:+ ]{3,}")
_FOOTNOTE = re.compile(
    r"[*\u2020\u2021#\u00b9\u00b2]|\w+ ?: |\(?[a-z0-9]\) |notes?\b", re.IGNORECASE
)
#: What people type in place of a number: a slip, or a non-detect without its limit.
_MEANT_AS_VALUE = re.compile(
    r"[-+\d.,\s]+\w?|[<>].*|n\.?\s?[dq]\.?|b?[dl][lo][dq]?|tr(ace)?\.?|#.*", re.IGNORECASE
)
_UNIT = re.compile(
    r"[/%\u00b0(\[\u00b5\u03bc]|\b([kcdmnu]?([gmlsvw]|mol|pa)[23]?|t|ha|h|d|in|ft|oz|lbs?|bu|pp[mbt]|"
    r"ntu|cfu|min|(day|gram|ton|unit|number|count|score|pound|per ?cent)s?)\b",
    re.IGNORECASE,
)
_LONGEST_FOOT = 20


def set_aside(
    rows: Sequence[Row], header: Row, blank: Collection[int]
) -> tuple[list[Row], dict[str, list[Row]]]:
    """The data, and the other rows by reason. `blank` holds the numbers of the empty lines."""
    aside: dict[str, list[Row]] = defaultdict(list)
    body: list[Row] = []
    for row in rows:
        reason = _why_not_data(row, header)
        (aside[reason] if reason else body).append(row)
    if not body:
        return body, aside
    numeric = _numeric_columns(body[1:31], len(header.cells))
    units = body[0].cells
    if _are_units(units, body, numeric):
        aside["units"] = [row for row in body if row.cells == units]
        body = [row for row in body if row.cells != units]
    end = _footnotes_start(body, numeric, blank)
    return body[:end], aside | {"footnotes": body[end:]}


def _why_not_data(row: Row, header: Row) -> str | None:
    first = row.cells[0]
    if first == header.cells[0] and row.cells[: len(header.cells)] == header.cells:
        return "the header again"
    if first[:1] in ("#", "/") and row.is_comment:
        # Such as '# 1,4.2' is a level that merely starts like a comment.
        numbered = looks_numeric(first.lstrip("#/ ")) and len(row.cells) == len(header.cells)
        return None if numbered else "comments"
    if first[:1] in "-=_:+" and all(_RULE.fullmatch(cell) for cell in row.cells if cell):
        return "ruled lines"
    return None


def _numeric_columns(rows: Sequence[Row], width: int) -> list[int]:
    def mostly_numbers(column: int) -> bool:
        given = [row.cell(column) for row in rows if not looks_missing(row.cell(column))]
        return 2 * sum(map(looks_numeric, given)) > len(given)

    return [column for column in range(width) if mostly_numbers(column)]


def _are_units(cells: list[str], body: Sequence[Row], numeric: Sequence[int]) -> bool:
    """Words over the columns of numbers, and no level that the data go on to use."""
    given = {at: cell for at, cell in enumerate(cells) if not looks_missing(cell)}
    over_numbers = [given.pop(at) for at in numeric if at in given]
    if not over_numbers or any(
        looks_numeric(c) or _MEANT_AS_VALUE.fullmatch(c) for c in over_numbers
    ):
        return False
    if given and not any(map(_UNIT.search, over_numbers)):  # it may be a group of one
        return False
    return not any(
        row.cell(at) == cell and row.cells != cells for at, cell in given.items() for row in body
    )


def _labels_repeat(body: Sequence[Row], column: int) -> bool:
    """As in a long table. A wide table's margins are left to `wide`."""
    labels = [row.cell(column) for row in body if row.cell(column)]
    return len(set(labels)) < len(labels)


def _footnotes_start(body: Sequence[Row], numeric: Sequence[int], blank: Collection[int]) -> int:
    """Footnotes are last and unlike any level. One that holds a number must show more."""
    foot = range(max(len(body) - _LONGEST_FOOT, 1), len(body))
    gaps = [at for at in range(1, len(body)) if body[at].line - 1 in blank]
    # All that stands apart under a title such as "Means" is a second table.
    titles = (at for at in gaps if at in foot and body[at].filled == 1)
    end = next((at for at in titles if mentions_summary("".join(body[at].cells))), len(body))
    seen = {cell for row in body[: foot.start] for cell in row.cells[:2]}
    levels_are_marked = bool(_FOOTNOTE.match(body[0].cells[0]))
    for at in reversed(range(foot.start, end)):
        row = body[at]
        text = next(filter(None, row.cells))
        if (
            looks_numeric(text)
            or text in seen
            or any(text in r.cells for r in body[foot.start : at])
        ):
            break
        marked, words = bool(_FOOTNOTE.match(text)) and not levels_are_marked, " " in text
        apart = any(gap in foot and gap <= at for gap in gaps)
        if any(looks_numeric(row.cell(column)) for column in numeric):
            # Empty lines may also part the groups, and a level may have a number in it.
            prose = text.count(" ") > 2 or mentions_summary(text)
            footnote = words and (marked or (apart and prose and len(gaps) < 3))
            footnote |= is_summary(text) and _labels_repeat(body, row.cells.index(text))
        else:
            footnote = marked or row.filled == 1 or (apart and words)
        if not footnote:
            break
        end = at
    return end
