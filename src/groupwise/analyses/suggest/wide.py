"""Tables with a level at the head of each column."""

import re
from collections.abc import Mapping, Sequence

from groupwise.analyses.suggest.column import ROMAN
from groupwise.analyses.suggest.roles import Guess, Role
from groupwise.analyses.suggest.survey import Survey
from groupwise.reading.columns.summaries import is_summary
from groupwise.reading.hints import Hint, hints_in

_NUMBERED = re.compile(rf"(.*?)[ _.-]*(?:[0-9]+(?:[.,][0-9]+)?|\b(?:{'|'.join(ROMAN)}))")
_SHORT = {"r": "rep", "b": "block", "d": "day", "w": "week"}


def _stem(heads: Sequence[str]) -> str | None:
    """Return what heads such as 'Rep 1' and 'Rep 2' share; empty for '1', '2' and '3'."""
    found = [_NUMBERED.fullmatch(head) for head in heads]
    stems = {match[1].lower() if match else None for match in found}
    return stems.pop() if len(stems) == 1 else None


def free_name(survey: Survey, name: str) -> str:
    """Return a name for a new column that no column of the table has."""
    while name.casefold() in {own.casefold() for own in survey.columns}:
        name += "_"
    return name


def heading_factor(survey: Survey, heads: Sequence[str], labelled: bool) -> tuple[str, Role]:
    """Return a name for the factor whose levels are the heads, and its role.

    `labelled` says that the rows have a factor.
    """
    stem = _stem(heads)
    name = _SHORT.get(stem, stem) if stem else "group"
    if labelled and stem == "" and heads[0] in ("1", "I"):
        name = "rep"
    is_block = labelled and hints_in(name) & {Hint.REPLICATE, Hint.BLOCK, Hint.SAMPLE}
    return free_name(survey, name), Role.BLOCK if is_block else Role.FACTOR


def wide_guesses(
    survey: Survey, measured: Sequence[str], labels: Sequence[str], guesses: Mapping[str, Guess]
) -> dict[str, Guess] | None:
    """Return guesses for a wide table's values and row names; None if it is better read as long."""
    heads = [name for name in measured if not is_summary(name)]
    if len(heads) < 2 or any(survey[name].hinted(Hint.SD, Hint.SE) for name in heads):
        return None
    stem = _stem(heads)
    hints = hints_in(_SHORT.get(stem, stem)) if stem else frozenset()
    numbered = stem == "" or hints & {Hint.REPLICATE, Hint.BLOCK, Hint.SAMPLE, Hint.TIME}
    traits = stem is None and all(survey[n].hinted(Hint.OUTCOME, Hint.MEASURE) for n in heads)
    if traits or (labels and not numbered):
        return None
    found = dict.fromkeys(measured, Guess("remark", why="sums up the others"))
    found |= dict.fromkeys(heads, Guess("response", Role.LEVEL))
    rows = [name for name, guess in guesses.items() if guess.kind == "identifier"][:1]
    if heading_factor(survey, heads, labelled=True)[1] is Role.BLOCK and (labels or rows):
        if not labels or (len(labels) == 1 and survey.count(*labels) == survey.rows):
            keys = labels or rows
            return found | dict.fromkeys(keys, Guess("factor", Role.FACTOR, "labels the rows"))
        if survey.count(*labels) == survey.rows:
            return found
    for name in rows:
        if survey[name].hinted(Hint.TREATMENT):
            found[name] = Guess("factor", Role.FACTOR, "labels the rows")
        else:
            found[name] = Guess("unit", Role.UNIT, "labels the rows")
    if labels and not rows and survey.count(*labels) != survey.rows:
        return None  # each row is a unit, and with no name for it its values would pass as separate
    return found
