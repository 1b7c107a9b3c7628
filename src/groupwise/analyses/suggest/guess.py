"""Each column's kind and role, in the likeliest reading of a table and in its rivals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from groupwise.analyses.suggest.assignment import Assignment
from groupwise.analyses.suggest.column import Column
from groupwise.analyses.suggest.evidence import MEASURED, of_being_planned, points_of_name, total
from groupwise.analyses.suggest.ranking import Ranked, ranked
from groupwise.analyses.suggest.responses import (
    baselines,
    companions,
    is_cause,
    is_yes_or_no,
    likeliest_first,
)
from groupwise.analyses.suggest.roles import Guess, Kind, Role, Roles, playing
from groupwise.analyses.suggest.structure import of_design
from groupwise.analyses.suggest.survey import Survey
from groupwise.analyses.suggest.unused import GROUPING, accounted_for
from groupwise.analyses.suggest.wide import heading_factor, wide_guesses
from groupwise.reading.columns.summaries import is_summary
from groupwise.reading.hints import UNITS, Hint

#: Pairs of columns are compared, and their roles searched, so their number is bounded.
_MOST_LABELS = 14
#: A column of numbers with more points than this, but not above 0, may yet be a label.
_MAY_BE_PLANNED = -1.5
#: With so many, it is a less likely response than a column of yes and no.
_SURELY_PLANNED = 3
_KINDS: dict[Role, Kind] = {
    Role.FACTOR: "factor",
    Role.BY: "factor",
    Role.BLOCK: "block",
    Role.TRIAL: "block",
    Role.UNIT: "unit",
    Role.ROW: "identifier",
    Role.COLUMN: "identifier",
}


@dataclass(frozen=True)
class Reading:
    """What the columns of a table are taken to be."""

    names: Sequence[str]
    #: The table with a row for each value, and with stray cells taken as missing.
    survey: Survey
    #: The guesses for all columns but the labels.
    settled: Mapping[str, Guess]
    #: The roles that the labels may have, best first.
    ranking: Sequence[Ranked]
    #: The roles that a wide table's shape settles.
    given: Roles
    #: The labels that may be measurements.
    doubtful: frozenset[str] = frozenset()

    def roles(self, labels: Ranked) -> Roles:
        """Return every column's role, in the table's order, given those of the labels."""
        roles = {name: guess.role for name, guess in self.settled.items()} | dict(labels.roles)
        axes = sorted(playing(roles, Role.ROW), key=lambda n: self.survey[n].hinted(Hint.ACROSS))
        if len(axes) == 2 or any(self.survey[name].hinted(Hint.ACROSS) for name in axes):
            roles[axes[-1]] = Role.COLUMN
        return {name: roles[name] for name in self.names}

    def guesses(self, labels: Ranked) -> dict[str, Guess]:
        """Return a guess for each column, in the table's order, given the roles of the labels."""
        evidence = sorted(
            of_design(self.survey, {**self.given, **labels.roles}), key=lambda piece: piece.weight
        )
        whys = {name: piece.why for piece in evidence for name in piece.columns}
        found = {}
        for name, role in self.roles(labels).items():
            if name in self.settled:
                found[name] = self.settled[name]
            elif role is Role.UNUSED:
                found[name] = self._unused(labels, name)
            elif role in (Role.ROW, Role.COLUMN):
                found[name] = Guess("identifier", role, "a position")
            else:
                named = points_of_name(self.survey[name], role) >= 1.5
                found[name] = Guess(_KINDS[role], role, "" if named else whys.get(name, ""))
        return found

    def _unused(self, labels: Ranked, name: str) -> Guess:
        survey, column = self.survey.within(playing(labels.roles, Role.BY)), self.survey[name]
        design = Assignment.of(survey, {**self.given, **labels.roles})
        if name in self.doubtful:
            return Guess("response")
        if column.numeric and not column.serial and not column.named_as_label:
            for unit in design.units:
                if survey.constant(name, [unit]) and column.levels > 0.5 * survey.count(unit):
                    return Guess("response", why=f"measured once on each {unit}")
        if survey.count(name) < 2:
            return Guess("remark", why="never varies within a subset")
        if piece := accounted_for(survey, design, name) if design.factors else None:
            if any(piece.why == f"{GROUPING} {unit}" for unit in design.units):
                return Guess("factor", why=piece.why, might_matter=True)
            is_factor = piece.why.startswith((GROUPING, "the combinations"))
            return Guess("factor" if is_factor else "identifier", why=piece.why)
        if column.hinted(Hint.POSITION, Hint.COORDINATE):
            return Guess("identifier", why="a position")
        if np.median(column.sizes) < 2 or 3 * column.levels > survey.rows:
            return Guess("identifier", why="seldom recurs")
        return Guess("factor", why="follows no plan of the other columns", might_matter=True)


def read(survey: Survey, asked: Sequence[str] = (), passed_over: Sequence[str] = ()) -> Reading:
    """Return the reading of a table.

    `asked` are the responses, if the user named them; `passed_over` have been tried in vain.
    """
    mended = survey.mended()
    columns = [column for name, column in mended.columns.items() if name not in asked]
    settled = {c.name: guess for c in columns if (guess := _set_aside(c, mended))}
    rest = [column for column in columns if column.name not in settled]
    planned = _points_for_planned(mended, rest)
    measured = [name for name, points in planned.items() if points <= 0]
    if not measured and not asked:
        least = min(reversed(planned), key=planned.__getitem__, default=None)
        outcomes = [c.name for c in rest if is_yes_or_no(c) and not c.numeric][-1:]
        is_label = least is None or (outcomes and planned[least] >= _SURELY_PLANNED)
        measured = [least] if least and not is_label else outcomes
    labels = [column.name for column in rest if column.name not in measured]
    free = [name for name in likeliest_first(survey, measured) if name not in passed_over]
    responses = list(asked) or free[:1]
    beside = companions(survey, responses[0], measured) if len(responses) == 1 else {}
    may_be_wide = not asked and not _is_long(survey, measured, beside, labels)
    if may_be_wide and (wide := wide_guesses(mended, measured, labels, settled)):
        settled |= wide
        return _of_wide_table(mended, settled, [name for name in labels if name not in settled])

    for name in responses:
        binary = is_yes_or_no(survey[name]) and not beside
        settled[name] = Guess("response", Role.YES_OR_NO if binary else Role.RESPONSE)
    settled |= beside
    spare = [name for name in measured if name not in settled]
    if not labels:
        settled |= _in_place_of_labels(survey, settled, spare)
    elif not beside and all(settled[name].role is Role.RESPONSE for name in responses):
        for name in baselines(survey, spare)[:1]:
            settled[name] = Guess("response", Role.COVARIATE, "named as if it came before")
    doubtful = [n for n in spare if n not in settled and planned.get(n, -9) > _MAY_BE_PLANNED]
    settled = {name: Guess("response") for name in measured if name not in doubtful} | settled
    handicaps = {name: 0.0 for name in labels if name not in settled}
    handicaps |= {name: planned[name] - 1.5 for name in doubtful}
    return replace(_with_labels(mended, settled, handicaps), doubtful=frozenset(doubtful))


def _in_place_of_labels(
    survey: Survey, settled: Mapping[str, Guess], spare: Sequence[str]
) -> dict[str, Guess]:
    """Return what is compared where no label recurs: the rows of a table of means, or a cause."""
    if any(guess.role in (Role.SD, Role.SE, Role.N, Role.FAILURES) for guess in settled.values()):
        named = [n for n, guess in settled.items() if guess.kind == "identifier"]
        if texts := [name for name in named if not survey[name].numeric]:
            return {texts[0]: Guess("factor", Role.FACTOR)}
    causes = [name for name in spare if is_cause(survey[name])]
    return dict.fromkeys(causes[:1], Guess("response", Role.COVARIATE, "named as if it was set"))


def _is_long(
    survey: Survey, measured: Sequence[str], beside: Mapping[str, Guess], labels: Sequence[str]
) -> bool:
    """Whether columns of numbers side by side are no groups, but a response and its cause."""
    if labels and any(guess.role is Role.FAILURES for guess in beside.values()):
        return True
    columns = [survey[name] for name in measured if name not in beside]
    coded = [c for c in columns if c.whole and c.levels <= 4 and c.sizes.min() >= 5]
    if coded and any(not c.whole or c.levels > 10 for c in columns):
        return True
    causes = [c for c in columns if is_cause(c) and not c.name[-1].isdigit()]
    if len(columns) != 2 or len(causes) != 1 or causes[0].values is None:
        return False
    steps = np.diff(causes[0].values)
    return bool(beside or causes[0].name == "x" or (steps >= 0).all() or (steps <= 0).all())


def _with_labels(
    survey: Survey,
    settled: Mapping[str, Guess],
    handicaps: Mapping[str, float],
    long: Survey | None = None,
    given: Roles | None = None,
) -> Reading:
    promising = sorted(handicaps, key=lambda n: (-handicaps[n], not survey[n].hints))
    spare = dict.fromkeys(
        promising[_MOST_LABELS:], Guess("factor", why="one of too many to weigh", might_matter=True)
    )
    labels = {n: handicaps[n] for n in survey.columns if n in handicaps and n not in spare}
    ranking = ranked(long or survey, labels, given)
    return Reading(
        tuple(survey.columns), long or survey, {**settled, **spare}, ranking, given or {}
    )


def _of_wide_table(survey: Survey, settled: Mapping[str, Guess], labels: Sequence[str]) -> Reading:
    """Return the reading of a wide table, whose labels are weighed as if it were long."""
    heads = [name for name, guess in settled.items() if guess.role is Role.LEVEL]
    given = {name: guess.role for name, guess in settled.items() if guess.role in _KINDS}
    name, role = heading_factor(survey, heads, bool(labels) or Role.FACTOR in given.values())
    long = survey.lengthened(heads, name)
    return _with_labels(survey, settled, dict.fromkeys(labels, 0.0), long, given | {name: role})


def _points_for_planned(survey: Survey, columns: Sequence[Column]) -> dict[str, float]:
    """Return for each column of numbers the points for its being planned, and not measured."""
    recurring = [c for c in columns if c.factor and np.median(c.sizes) > 1]
    recurring.sort(key=lambda column: (column.numeric, not column.even))
    others = [column.name for column in recurring[:_MOST_LABELS]]
    return {c.name: total(of_being_planned(survey, c, others)) for c in columns if c.numeric}


def _set_aside(column: Column, survey: Survey) -> Guess | None:
    """Return the guess for a column that can be neither a label nor a measurement."""
    given = survey.rows - column.missing
    if column.levels < 2:
        return Guess("remark", why="mostly empty" if 2 * given < survey.rows else "never varies")
    if column.numeric:
        if column.hinted(Hint.COORDINATE) and not column.hinted(*MEASURED) and not column.even:
            return Guess("identifier", why="a position")
        if column.name.lower() == "id" and column.levels > 0.9 * given:
            return Guess("identifier", why="by its name")
        levels = column.factor.levels if column.factor and column.values is None else ()
        if _numbers_the_rows(column, given) or any(map(is_summary, levels)):
            return Guess("identifier", why="numbers the rows")
        return None
    if column.holds_units:
        return Guess("remark", why="units of measure")
    if column.hinted(Hint.REMARK) or 2 * column.missing > survey.rows:
        return Guess("remark", why="mostly empty" if 2 * given < survey.rows else "by its name")
    repeated = column.sizes.max() >= (2 if column.hinted(Hint.TREATMENT, *UNITS) else 3)
    if (column.levels > 0.9 * given and not repeated) or not column.factor:
        levels = column.factor.levels if column.factor else ()
        if sum(level.count(" ") for level in levels) > 2 * len(levels):
            return Guess("remark", why="free text")
        return Guess("identifier", why="differs from row to row")
    return None


def _numbers_the_rows(column: Column, given: int) -> bool:
    amounts = column.amounts
    if not column.whole or amounts is None:
        return False
    if column.hinted(*MEASURED, Hint.SUCCEEDED, Hint.FAILED):  # as 'StdOrder' is, by its 'std'
        return column.hinted(Hint.IDENTIFIER) and column.levels == given == amounts[-1] > 7
    # One number typed twice changes nothing; but a sample may have been read twice.
    if column.levels < given - (given > 10 and not column.hinted(Hint.SAMPLE, Hint.SUBJECT)):
        return False
    if column.named_as_label and not column.hinted(Hint.TIME, Hint.TREATMENT):
        return True
    assert column.values is not None
    steps, in_order = np.diff(amounts), np.mean(np.diff(column.values) > 0) > 0.9
    return bool(column.serial or ((in_order or steps.size > 20) and np.mean(steps == 1) > 0.7))
