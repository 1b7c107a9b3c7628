"""Each column's kind and role: first labels are told from measurements, then each is sorted."""

import re
from collections.abc import Sequence

import numpy as np

from groupwise.analyses.suggest.labels import sorted_labels
from groupwise.analyses.suggest.roles import Guess, Role
from groupwise.analyses.suggest.survey import Column, Survey
from groupwise.analyses.suggest.wide import wide_guesses
from groupwise.arrays import Array
from groupwise.data.flag_names import may_flag, true_means
from groupwise.data.remarks import side_in
from groupwise.reading.columns.summaries import is_summary
from groupwise.reading.hints import NAMES_A_LABEL, UNITS, Hint, says_no_more

_MEASURED = (Hint.OUTCOME, Hint.MEASURE, Hint.COUNT, Hint.BEFORE, Hint.MEAN, Hint.SD, Hint.SE)
_SIGN = re.compile(r"[<>]|u|nd|not detected", re.I)
_YES_OR_NO = ({"0", "1"}, {"no", "yes"}, {"false", "true"})


def guessed(survey: Survey, asked: Sequence[str] = ()) -> dict[str, Guess]:
    """Return a guess for each column, in the table's order.

    `asked` are the responses, if the user named them.
    """
    columns = [column for name, column in survey.columns.items() if name not in asked]
    guesses = {c.name: guess for c in columns if (guess := _set_aside(c, survey))}
    rest = [column for column in columns if column.name not in guesses]
    measured = [c.name for c in rest if c.numeric and _label_score(c, survey) < 1]
    plain = [column.name for column in rest if column.name not in measured]
    measured = [name for name in measured if not _numbers_units(survey[name], plain, survey)]
    if not measured and not asked:
        measured = _likeliest_response(rest, survey)
    guesses |= {name: Guess("response") for name in measured}
    labels = [column.name for column in rest if column.name not in guesses]

    wide = None if asked else wide_guesses(survey, measured, labels, guesses)
    if wide:
        guesses |= wide
    else:
        responses = list(asked) or _main_response(survey, measured)
        companions = _companions(survey, responses, measured)
        if {Role.SD, Role.SE} & {guess.role for guess in companions.values()}:
            # In a table of means, each group has one row.
            labels += [name for name in guesses if not survey[name].numeric][: not labels]
        guesses |= sorted_labels(survey, [name for name in labels if name not in companions])
        guesses |= companions
        for name in responses:
            binary = _is_yes_or_no(survey[name]) and not companions
            guesses[name] = Guess("response", Role.YES_OR_NO if binary else Role.RESPONSE)
    return {name: guesses[name] for name in survey.columns}


def _is_yes_or_no(column: Column) -> bool:
    levels = column.factor.levels if column.factor and column.levels == 2 else ()
    return {level.lower() for level in levels} in _YES_OR_NO


def _set_aside(column: Column, survey: Survey) -> Guess | None:
    given = survey.rows - column.missing
    if column.levels < 2:
        return Guess("remark", why="mostly empty" if 2 * given < survey.rows else "never varies")
    if column.numeric:
        if column.hinted(Hint.COORDINATE) and not column.hinted(*_MEASURED):
            return Guess("identifier", why="a position")
        if column.name.lower() == "id" and column.levels > 0.5 * given:
            return Guess("identifier", why="by its name")
        levels = column.factor.levels if column.factor and column.values is None else ()
        if column.levels == given and (_numbers_the_rows(column) or any(map(is_summary, levels))):
            return Guess("identifier", why="numbers the rows")
        return None
    if column.hinted(Hint.REMARK) or 2 * column.missing > survey.rows:
        return Guess("remark", why="mostly empty" if 2 * given < survey.rows else "by its name")
    repeated = column.hinted(*UNITS) and column.levels < given
    if (column.levels > 0.9 * given and not repeated) or not column.factor:
        levels = column.factor.levels if column.factor else ()
        if sum(level.count(" ") for level in levels) > 2 * len(levels):
            return Guess("remark", why="free text")
        return Guess("identifier", why="differs from row to row")
    return None


def _named_as_label(column: Column) -> bool:
    return column.hinted(Hint.IDENTIFIER, *NAMES_A_LABEL) and says_no_more(column.name)


def _numbers_the_rows(column: Column) -> bool:
    if not column.whole or column.values is None or column.hinted(*_MEASURED):
        return False
    steps = np.diff(np.sort(column.values))
    if _named_as_label(column) and not column.hinted(Hint.TIME, Hint.TREATMENT):
        return True
    in_order = (np.diff(column.values) > 0).all()
    return bool(column.serial or ((in_order or steps.size > 20) and np.mean(steps == 1) > 0.7))


def _numbers_units(column: Column, labels: Sequence[str], survey: Survey) -> bool:
    """Whether a column numbers units: its numbers are in sequence, each within one group."""
    if column.values is None or not column.whole or column.hinted(*_MEASURED) or column.levels < 6:
        return False
    several = np.mean(survey.sizes([column.name]) > 1)
    if not several or (several < 0.6 and not (column.hinted(*UNITS) and _named_as_label(column))):
        return False
    steps = np.diff(np.unique(column.values[~np.isnan(column.values)]))
    groups = [name for name in labels if 2 * survey.count(name) <= column.levels]
    return np.mean(steps == 1) > 0.7 and any(survey.constant(n, [column.name]) for n in groups)


def _label_score(column: Column, survey: Survey) -> int:
    """Return a score that is above 0 if a column of numbers looks planned, and not measured."""
    if not column.factor or any(level[0] in "<>" for level in column.factor.levels):
        return -3
    sizes = survey.sizes([column.name])
    if np.mean(sizes > 1) < 0.6:
        return -3
    # Chance gives counts whose variance is about their mean; a plan gives nearly equal ones.
    even = sizes.var(ddof=1) < 0.3 * sizes.mean() and sizes.min() > 1
    score = int(even or _spaced(column, sizes)) + int(_patterned(column.factor.codes, sizes))
    if column.hinted(*_MEASURED):
        return score - 2
    return score + int(_named_as_label(column))


def _spaced(column: Column, sizes: Array) -> bool:
    """Whether a column's values leave gaps, as a few doses do and counts and scores do not."""
    if column.values is None or len(sizes) > 8 or sizes.min() < 2 or sizes.mean() < 4:
        return False
    steps = np.diff(np.unique(column.values[~np.isnan(column.values)]))
    return bool(steps.size and (steps.min() >= 2 or steps.max() >= 4 * steps.min()))


def _patterned(codes: Array, sizes: Array) -> bool:
    """Whether the levels come in runs or in turn, far more than by chance."""
    steps = np.diff(codes[codes >= 0]) % len(sizes)
    chance = np.sum((sizes / sizes.sum()) ** 2)
    in_runs = np.mean(steps == 0) > 0.45 + 0.55 * chance
    moves = steps[steps > 0]
    in_turn = len(sizes) > 2 and len(moves) >= 5 and np.mean(moves == 1) > 0.8
    return bool(in_runs or in_turn)


def _likeliest_response(columns: Sequence[Column], survey: Survey) -> list[str]:
    """Return the response where every column looks planned: the last of the least so."""
    numeric = [column for column in reversed(columns) if column.numeric]
    if numeric:
        return [min(numeric, key=lambda column: _label_score(column, survey)).name]
    return [column.name for column in columns if _is_yes_or_no(column)][-1:]


def _main_response(survey: Survey, measured: Sequence[str]) -> list[str]:
    def promise(name: str) -> tuple[bool, ...]:
        column = survey[name]
        return (
            column.hinted(Hint.OUTCOME, Hint.MEAN),
            not column.hinted(Hint.BEFORE, Hint.TRIED, Hint.SD, Hint.SE) and not is_summary(name),
            2 * column.missing < survey.rows,
            column.hinted(Hint.MEASURE, Hint.COUNT),
            not _named_as_label(column),
        )

    return [max(reversed(measured), key=promise)] if measured else []


def _companions(
    survey: Survey, responses: Sequence[str], measured: Sequence[str]
) -> dict[str, Guess]:
    """Return guesses for the columns that qualify a lone response: spread, total or sign."""
    if len(responses) != 1:
        return {}
    response = survey[responses[0]]
    if response.values is None:
        return {}
    others = [column for column in survey.columns.values() if column is not response]
    sizes = [c for c in others if c.hinted(Hint.TRIED) and c.whole and not c.hinted(Hint.TREATMENT)]
    for hint, role in ((Hint.SD, Role.SD), (Hint.SE, Role.SE)):
        spreads = [name for name in measured if survey[name].hinted(hint) and name != response.name]
        if spreads and sizes:
            return {
                spreads[0]: Guess("response", role, f"the spread around {response.name}"),
                sizes[0].name: Guess("response", Role.N, "the size of each group"),
            }
    for size in sizes:
        # A planned column with a few levels, such as N for nitrogen, is no number tried.
        free = size.name in measured or size.levels == 1
        assert size.values is not None
        share = response.values / np.where(size.values, size.values, np.nan)
        if free and response.whole and not np.any((share < 0) | (share > 1)):
            return {size.name: Guess("response", Role.N, f"never less than {response.name}")}
    for column in others:
        levels = column.factor.levels if column.factor and column.levels <= 6 else ()
        is_own = true_means(column.name) and may_flag(column.name, response.name)
        is_flag = is_own and {side_in(level, column.name) for level in levels} == {0, -1}
        has_signs = any(map(_SIGN.fullmatch, levels))
        if is_flag or (has_signs and (column.hinted(Hint.REMARK) or "<" in levels)):
            return {column.name: Guess("remark", Role.SIGN, "marks values beyond a limit")}
    return {}
