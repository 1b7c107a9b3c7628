"""Which measurement is the response, and the columns that go with it."""

import re
from collections.abc import Sequence

import numpy as np

from groupwise.analyses.suggest.column import Column
from groupwise.analyses.suggest.roles import Guess, Role
from groupwise.analyses.suggest.survey import Survey
from groupwise.data.flag_names import may_flag, true_means
from groupwise.data.remarks import side_in
from groupwise.reading.columns.summaries import is_summary
from groupwise.reading.hints import Hint, says_no_more

_SIGN = re.compile(r"[<>]|u|nd|bdl|not detected|non[- ]?detect|.*below .*limit", re.I)
_YES_OR_NO = ({"0", "1"}, {"no", "yes"}, {"n", "y"}, {"false", "true"})


def is_yes_or_no(column: Column) -> bool:
    levels = column.factor.levels if column.factor and column.levels == 2 else ()
    return {level.lower() for level in levels} in _YES_OR_NO


def is_cause(column: Column) -> bool:
    """Whether a column of numbers is named like what was set, as 'x', 'dose' and 'days' are."""
    is_set = column.is_dose or column.hinted(Hint.TIME)
    return column.name == "x" or (is_set and says_no_more(column.name))


def likeliest_first(survey: Survey, measured: Sequence[str]) -> list[str]:
    """Return the measurements in the order in which each is likely to be the response."""
    headed = {name.strip() for name in survey.source.names}

    def promise(name: str) -> tuple[bool, ...]:
        column = survey[name]
        beside = (Hint.BEFORE, Hint.TRIED, Hint.SD, Hint.SE, Hint.LIMIT, Hint.FREQUENCY)
        return (
            name in headed and 5 * column.missing < 4 * survey.rows,
            not column.hinted(*beside) and not is_cause(column),
            # What was measured once on each unit is copied down its rows.
            not (column.patterned and np.median(column.sizes) > 1),
            column.hinted(Hint.OUTCOME, Hint.MEAN),
            not is_summary(name) and not column.hinted(Hint.FAILED),
            2 * column.missing < survey.rows,
            column.hinted(Hint.MEASURE, Hint.COUNT, Hint.SUCCEEDED),
            not column.named_as_label,
        )

    return sorted(measured, key=promise)[::-1]  # in a tie, the last column


def baselines(survey: Survey, measured: Sequence[str]) -> list[str]:
    """Return the full columns whose names say that they were measured before the treatments."""
    named = [survey[name] for name in measured if survey[name].hinted(Hint.BEFORE)]
    return [c.name for c in named if c.values is not None and 20 * c.missing < survey.rows]


def companions(survey: Survey, name: str, measured: Sequence[str]) -> dict[str, Guess]:
    """Return guesses for the columns that qualify a lone response: spread, total or sign."""
    response = survey[name]
    if response.values is None:
        return {}
    others = [column for column in survey.columns.values() if column.name != name]
    return (
        _spread(response, others, measured)
        or _total(response, others, measured)
        or _sign(response, others)
    )


def _sizes(others: Sequence[Column]) -> list[Column]:
    return [c for c in others if c.hinted(Hint.TRIED) and c.whole and not c.hinted(Hint.TREATMENT)]


def _spread(mean: Column, others: Sequence[Column], measured: Sequence[str]) -> dict[str, Guess]:
    for hint, role in ((Hint.SD, Role.SD), (Hint.SE, Role.SE)):
        spreads = [c for c in others if c.hinted(hint) and c.name in measured]
        for spread, size in zip(spreads[:1], _sizes(others), strict=False):
            return {
                spread.name: Guess("response", role, f"the spread around {mean.name}"),
                size.name: Guess("response", Role.N, "the size of each group"),
            }
    return {}


def _total(count: Column, others: Sequence[Column], measured: Sequence[str]) -> dict[str, Guess]:
    if not count.whole or count.amounts is None:
        return {}
    assert count.values is not None
    for size in _sizes(others):
        assert size.values is not None
        # A planned column called N, with a few levels, is nitrogen.
        is_nitrogen = size.name.lower() == "n" and size.name not in measured and size.levels > 2
        if not is_nitrogen and not np.any(count.values > size.values):
            return {size.name: Guess("response", Role.N, f"never less than {count.name}")}
    for other in others:
        if other.name in measured and other.whole and other.amounts is not None:
            hints = count.hints | other.hints
            if Hint.SUCCEEDED in hints and Hint.FAILED in hints:
                why = f"the rest, beside {count.name}"
                return {other.name: Guess("response", Role.FAILURES, why)}
    return {}


def _sign(response: Column, others: Sequence[Column]) -> dict[str, Guess]:
    for column in others:
        levels = column.factor.levels if column.factor and column.levels <= 6 else ()
        is_own = true_means(column.name) and may_flag(column.name, response.name)
        is_flag = is_own and {side_in(level, column.name) for level in levels} == {0, -1}
        signs = [level for level in levels if _SIGN.fullmatch(level)]
        # A lone 'U' or 'ND' may be a level of anything.
        is_plain = any(level == "<" or len(level) > 3 for level in signs)
        if is_flag or is_plain or (signs and column.hinted(Hint.REMARK)):
            found = {column.name: Guess("remark", Role.SIGN, "marks values beyond a limit")}
            limits = [c.name for c in others if c.hinted(Hint.LIMIT) and c.values is not None]
            return found | dict.fromkeys(limits[:1], Guess("response", Role.LIMIT, "their limit"))
    return {}
