"""The answer of a series in words: which levels lead, whether ranks hold, and which are stable."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from groupwise.analyses.multisite.checking import SeriesChecks
from groupwise.analyses.multisite.patterns import Patterns
from groupwise.analyses.multisite.series import Series
from groupwise.arrays import Array
from groupwise.distributions._classical import t_sf
from groupwise.errors import counted, listed
from groupwise.findings import Note
from groupwise.findings.notes import doubts_in
from groupwise.findings.numbers import figure, p_phrase
from groupwise.model.stability import measures
from groupwise.request.formula import term_name

#: A sentence names this many levels, and counts the rest; but more of those against the checks.
_NAMED, _AGAINST_CHECKS = 5, 12
#: Scatter about a line on fewer df than this says too little to rank levels by.
_FEWEST_DF = 3


def _is(names: Sequence[object]) -> str:
    return "is" if len(names) == 1 else "are"


def _most_and_least(names: Array, instability: Array, closest: str) -> str:
    ranked = list(names[np.argsort(instability, kind="stable")])
    steady = ranked[: min(3, max(1, len(ranked) // 3))]
    return (
        f"{listed(steady)} {_is(steady)} the most stable, keeping closest {closest}, and "
        f"{ranked[-1]} the least"
    )


class Words:
    """The sentences on one series. None takes a high value for a good one."""

    def __init__(self, series: Series, patterns: Patterns) -> None:
        self._series, self._patterns, self._alpha = series, patterns, series.options.alpha
        groups, pairs = series.groups, series.comparison.tables["pairs"]
        known = ~np.isnan(groups["mean"])
        self._levels = list(groups["level"][known])
        self._means = dict(zip(groups["level"], series.in_units(groups["mean"]), strict=True))
        #: For each tested pair, 1 if the first is significantly higher, -1 if lower, and else 0.
        self._signs: dict[tuple[str, str], float] = {}
        columns = (pairs[name] for name in ("level", "versus", "difference", "differ"))
        for one, other, difference, differ in zip(*columns, strict=True):
            if differ is not None:
                sign = np.sign(difference) if differ else 0
                self._signs[one, other], self._signs[other, one] = sign, -sign

    def which_lead(self) -> str:
        """Say whether the treatments differ over the series, which are highest, and by how much."""
        return " ".join([self._tests(), *self._ends(), *self._against_checks()])

    def _tests(self) -> str:
        series = self._series
        p = {name: series.fit.p[name] for name in series.fit.terms_of_interest}
        found = [f"{name} ({p_phrase(own)})" for name, own in p.items() if own < self._alpha]
        others = [f"{name} ({p_phrase(own)})" for name, own in p.items() if own >= self._alpha]
        response, over = series.given.response.column, f"Over {len(series.trials.names):,} trials"
        if found:
            rest = f" No effect is shown for {listed(others, joiner='or')}." if others else ""
            return f"{over}, {response} differs by {listed(found)}.{rest}"
        if not others:
            return f"{over}, no difference in {response} can be tested."
        return (
            f"{over}, {response} is not shown to differ by {listed(others, joiner='or')}, which "
            "does not prove that there is no difference."
        )

    def _with_mean(self, level: str) -> str:
        groups, total = self._series.groups, len(self._series.trials.names)
        means = [self._means[each] for each in self._levels]
        like = min(max(map(abs, means)), 10 * np.ptp(means))
        trials = int(groups["trials"][list(groups["level"]).index(level)])
        few = f", from {counted(trials, 'trial')}" if trials < total else ""
        return f"{level} ({figure(self._means[level], like)}{few})"

    def _ends(self) -> Iterator[str]:
        if len(self._levels) < 2:
            return
        top, *rest = self._levels
        ends = f"Means run from {self._with_mean(rest[-1])} up to {self._with_mean(top)}"
        alike = [level for level in rest if self._signs.get((top, level)) == 0]
        if self._series.fit.options.control is not None:
            yield f"{ends}."
        elif not any(self._signs.values()):
            yield f"{ends}, but no two can be told apart."
        elif alike:
            yield f"{ends}. {listed(alike, _NAMED)} cannot be told from {top}."
        elif all(self._signs.get((top, level)) for level in rest):
            yield f"{ends}, which is significantly above {'all others' if rest[1:] else 'it'}."
        else:
            yield f"{ends}."

    def _against_checks(self) -> Iterator[str]:
        checks, groups = self._series.checks, self._series.groups
        others = [level for level in self._levels if level not in checks]
        if not (checks and others):
            return
        percent = dict(zip(groups["level"], groups["percent"], strict=True))

        def named(levels: list[str]) -> str:
            texts = [f"{n} ({percent[n]:.0f}%)" if np.isfinite(percent[n]) else n for n in levels]
            return f"{listed(texts, _AGAINST_CHECKS)} {_is(levels)}"

        def beyond(sign: int, which: Sequence[str]) -> list[str]:
            return [n for n in others if all(self._signs.get((n, each)) == sign for each in which)]

        every = {1: "the check", 2: "both checks"}.get(len(checks), "all the checks")
        above, below = beyond(1, checks), beyond(-1, checks)
        subject = named(above) if above else f"No {self._series.name} is"
        yield f"{subject} significantly above {every}, {listed(checks, _NAMED)}."
        for check in checks if len(checks) <= 3 else ():
            if partly := [level for level in beyond(1, [check]) if level not in above]:
                yield f"{named(partly)} significantly above {check}."
        if below:
            yield f"{named(below[::-1])} significantly below {every}."

    def whether_ranks_hold(self) -> str:
        """Say whether the differences change between trials, and whether any rank does."""
        return " ".join([*self._interactions(), *self._crossovers(), *self._winners()])

    def _interactions(self) -> Iterator[str]:
        series = self._series
        tested = dict(zip(series.components["term"], series.components["p"], strict=True))
        found: list[str] = []
        others: list[str] = []
        for kind in series.kinds:
            terms = (t for t in series.fit.design.treatment_terms if set(t) <= set(series.factor))
            p = np.array([tested.get(term_name(term + kind), np.nan) for term in terms])
            p = p[~np.isnan(p)]
            if p.size:
                least, where = min(p.min() * p.size, 1), kind[0] if len(kind) == 1 else "trial"
                words = f"from {where} to {where} ({p_phrase(least)})"
                (found if least < self._alpha else others).append(words)
        subject = f"The effect of {series.name}"
        if found:
            yield f"{subject} changes {listed(found)}."
        elif others:
            yield f"{subject} is not shown to change {listed(others, joiner='or')}."

    def _crossovers(self) -> Iterator[str]:
        table, patterns = self._patterns.crossovers, self._patterns
        if len(table):
            row = table.take(slice(1)).rows()[0]
            above, below = "", ""
            if self._series.link is None:
                above, below = (f"{figure(row[name])} " for name in ("above_by", "below_by"))
            most = "most clearly, " * (len(table) > 1)
            yield (
                f"Ranks change for {counted(len(table), 'pair')}: {most}{row['level']} is "
                f"{above}above {row['versus']} in {row['above_in']}, and {below}below it in "
                f"{row['below_in']}."
            )
        elif patterns.crossed.tested:
            yield "No single change of rank is beyond chance, by a test that can miss small ones."
        else:
            yield "Without replicates in the trials, no single change of rank can be tested."
            if patterns.real_axes and self._series.is_one_factor:
                p = p_phrase(patterns.ammi["p"][0])
                lone = patterns.lone_trial
                but = f"but not without {lone}" if lone else "though erratic trials can do that"
                yield f"AMMI finds a pattern of change ({p}), {but}."

    def _winners(self) -> Iterator[str]:
        y, levels = self._patterns.y, self._series.trials.levels
        y = y[:, np.fmax.reduce(y) > np.fmin.reduce(y)]
        if not y.size:
            return
        # Means that differ only by rounding are tied, and each counts as the highest.
        is_highest = y >= np.nanmax(y, axis=0) - 1e-9 * (np.nanmax(y) - np.nanmin(y))
        wins = Counter({levels[at]: int(is_highest[at].sum()) for at in self._series.order})
        (top, most), *rest = (each for each in wins.most_common() if each[1])
        if most == y.shape[1]:
            yield f"{top} is highest in every trial."
            return
        parts = [f"{top} is highest in {counted(most, 'trial')}"]
        parts += [f"{level} in {count}" for level, count in rest[:2]]
        if rest[2:]:
            parts.append(f"{counted(len(rest[2:]), 'other')} in at least one")
        yield f"{listed(parts)}."

    def which_are_stable(self) -> str:
        """Say which levels keep in step with the rest, and which respond most to a good trial."""
        return " ".join([*self._steadiness(), *self._slopes()])

    def _steadiness(self) -> Iterator[str]:
        """Rank the levels by ecovalence; or, if most lack some trial, by scatter about a line."""
        patterns, levels = self._patterns, np.array(self._series.trials.levels, dtype=object)
        with_lines = np.flatnonzero(patterns.lines.df >= _FEWEST_DF)
        if patterns.has_full_table and 2 * patterns.complete.size >= with_lines.size:
            w = measures.ecovalence(patterns.full)
            if not w.any():
                return
            differs = measures.differs_in_stability(patterns.full, self._alpha)
            names = levels[patterns.complete]
            among = f"Of the {names.size} that are in every trial, " * (names.size < levels.size)
            words = f"{among}{_most_and_least(names, w, 'in step with the rest')}"
            sure = [
                f"{listed(own, _NAMED)} {_is(own)} {how} stable"
                for side, how in ((w < w.mean(), "more"), (w > w.mean(), "less"))
                if (own := list(names[side & differs]))
            ]
            if not self._series.is_one_factor:
                yield f"{words}; that order has no test."
            elif sure:
                yield f"{words}. By more than chance, {', and '.join(sure)} than the rest."
            else:
                yield f"{words}; but that order could be chance."
        elif with_lines.size > 2:
            names, scatter = levels[with_lines], patterns.lines.deviation_ms[with_lines]
            among = f"Of the {names.size} that are in {_FEWEST_DF + 2} trials or more, "
            words = _most_and_least(names, scatter, "to a line on the trials' means")
            yield f"{among * (names.size < levels.size)}{words}; that order has no test."
        else:
            yield "There are too few trials, or levels in them, to say which are stable."

    def _slopes(self) -> Iterator[str]:
        lines, levels = self._patterns.lines, self._series.trials.levels
        tested = np.flatnonzero(lines.slope_se > 1e-9)
        t = (lines.slope[tested] - 1) / lines.slope_se[tested]
        sure = 2 * tested.size * t_sf(np.abs(t), lines.df[tested]) < self._alpha
        for side, word in ((t > 0, "more"), (t < 0, "less")):
            if names := [levels[at] for at in tested[sure & side]]:
                verb = "gains" if len(names) == 1 else "gain"
                where = "in trials with a high mean"
                yield f"{listed(names, _NAMED)} {verb} {word} than the rest {where}."


def whether_to_trust(checks: SeriesChecks, notes: Sequence[Note]) -> str:
    """Return the answer's last sentence, which the doubts and cautions in `notes` follow."""
    if doubts := doubts_in(notes):
        below = "doubt below" if len(doubts) == 1 else f"{len(doubts)} doubts below"
        return f"Do not rely on this before reading the {below}."
    if checks.not_run:
        subjects = listed((each.subject for each in checks.not_run), joiner="or")
        return f"This could not be checked for {subjects}: see the notes."
    if notes:
        return f"No check overturns this, but mind the caution{'s' * (len(notes) > 1)} below."
    if any(each.is_too_small for each in checks.measured.evidence):
        return (
            "The checks find no reason to doubt this, but in so small a series they can miss much."
        )
    return "The checks find no reason to doubt this."
