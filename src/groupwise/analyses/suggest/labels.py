"""Columns of labels sorted into factors, blocks and units, by what is crossed and what is nested.

Names give a first sorting. Each step then corrects it where the structure speaks.
"""

from collections.abc import Sequence
from itertools import combinations

from groupwise.analyses.suggest.roles import Guess, Kind, Role
from groupwise.analyses.suggest.survey import Survey
from groupwise.errors import listed
from groupwise.reading.hints import (
    BLOCKS,
    NAMES_A_LABEL,
    SETTINGS,
    UNITS,
    Hint,
    says_no_more,
)

#: Pairs and triples of columns are compared, so their number is bounded.
_MOST_LABELS = 16
_MOST_FACTORS, _MOST_UNPLANNED_FACTORS = 7, 3


def sorted_labels(survey: Survey, names: Sequence[str]) -> dict[str, Guess]:
    """Return a guess for each column of labels: treatment, block, unit or none of those."""
    sorting = _Sorting(survey, names)
    sorting.drop_twins()
    sorting.find_wells()
    sorting.find_latin_square()
    sorting.find_a_factor()
    sorting.find_unnamed_block()
    sorting.follow_nesting()
    sorting.find_numbered_plots()
    sorting.find_crossover()
    sorting.place_settings()
    sorting.drop_numberings()
    sorting.limit_factors()
    return sorting.guesses()


class _Sorting:
    def __init__(self, survey: Survey, names: Sequence[str]) -> None:
        self.survey = survey
        self.why: dict[str, str] = {}
        self.unused: dict[str, Guess] = {}
        self.groups = {name: self._by_name(name) for name in names}
        for name in sorted(names, key=lambda name: not survey[name].hints)[_MOST_LABELS:]:
            self.drop(name, "factor", "one of too many to weigh")

    def _by_name(self, name: str) -> str:
        column = self.survey[name]
        for group, hints in (
            ("factor", (Hint.TREATMENT,)),
            ("block", BLOCKS),
            ("unit", UNITS),
            ("setting", SETTINGS),
            ("position", (Hint.POSITION,)),
        ):
            if column.hinted(*hints):
                return group
        return "factor"

    def all(self, *groups: str) -> list[str]:
        return [name for name, group in self.groups.items() if group in groups]

    def move(self, name: str, group: str, why: str = "") -> None:
        self.groups[name], self.why[name] = group, why

    def drop(self, name: str, kind: Kind, why: str) -> None:
        self.groups.pop(name, None)
        self.unused[name] = Guess(kind, why=why)

    def is_treatment(self, name: str) -> bool:
        return self.survey[name].hinted(Hint.TREATMENT)

    def guesses(self) -> dict[str, Guess]:
        for name in self.all("position"):
            self.drop(name, "identifier", "a position")
        kinds: tuple[Kind, ...] = ("factor", "block", "unit")
        return self.unused | {
            name: Guess(kind, Role(kind), self.why.get(name, ""))
            for kind in kinds
            for name in self.all(kind)
        }

    def drop_twins(self) -> None:
        """Keep only one of two columns that make the same groups, such as a code and a name."""
        survey = self.survey
        best_first = sorted(
            self.groups,
            key=lambda name: (
                not self.is_treatment(name),
                self.groups[name] == "unit",
                not survey[name].hinted(*NAMES_A_LABEL),
                survey[name].numeric,
            ),
        )
        for kept, twin in combinations(best_first, 2):
            if kept not in self.groups or twin not in self.groups:
                continue
            is_plot = survey[twin].hinted(Hint.PLOT) and not survey[twin].hinted(Hint.HOUSING)
            numbered_in_blocks = self.all("block") and is_plot
            same = survey.count(kept) == survey.count(twin) == survey.count(kept, twin)
            if same and not numbered_in_blocks:
                self.drop(twin, "identifier", f"makes the same groups as {kept}")
            elif (
                survey[twin].hinted(Hint.IDENTIFIER)
                and self.is_treatment(twin)
                and survey.filled([kept], [twin]) < 0.3
            ):
                self.drop(twin, "identifier", f"numbers the levels of {kept}")

    def find_wells(self) -> None:
        """Wells may be what is compared. Beside a treatment, or if numbered, they are units."""
        wells = [
            name
            for name in self.all("factor")
            if self.survey[name].hinted(Hint.WELL) and says_no_more(name)
        ]
        others = [name for name in self.all("factor") if name not in wells]
        for name in wells:
            if others and (self.survey[name].serial or any(map(self.is_treatment, others))):
                self.move(name, "unit")

    def find_latin_square(self) -> None:
        """Look for a Latin square: three columns of k levels, of which any two fix the third."""
        survey = self.survey
        for trio in combinations(self.groups, 3):
            side = survey.count(trio[0])
            sides = {survey.count(name) for name in trio}
            if side < 3 or sides != {side} or not 0.85 * side**2 <= survey.count(*trio) <= side**2:
                continue
            if any(survey.count(*two) < survey.count(*trio) for two in combinations(trio, 2)):
                continue
            if any(survey[name].hinted(Hint.PLOT) for name in trio):
                continue
            treatment = max(
                reversed(trio),
                key=lambda n: (
                    self.is_treatment(n),
                    self.groups[n] == "factor",
                    not survey[n].serial,
                ),
            )
            for name in trio:
                self.move(name, "factor" if name == treatment else "block", "in a Latin square")
            return

    def find_a_factor(self) -> None:
        """Names may suggest that nothing is a factor, but something must be compared."""
        if self.all("factor") or not self.groups:
            return
        survey = self.survey
        # Such as a table's 'row' and 'column', or 'main plot' and 'subplot' holding treatments.
        plots = [name for name in self.all("unit") if survey[name].hinted(Hint.PLOT)]
        for pair in (self.all("position"), plots):
            alone = pair is plots or len(pair) == len(self.groups)
            if len(pair) > 1 and alone and survey.filled(*([name] for name in pair)) > 0.9:
                self.groups |= dict.fromkeys(pair, "factor")
                return

        def promise(name: str) -> tuple[bool, bool, bool, bool, int]:
            column = survey[name]
            return (
                self.groups[name] == "setting",
                column.hinted(Hint.PLACE),
                not column.hinted(Hint.REPLICATE, Hint.POSITION),
                not column.hinted(Hint.SAMPLE),
                -column.levels,
            )

        self.move(max(self.groups, key=promise), "factor")

    def find_unnamed_block(self) -> None:
        """With one row for each combination, the one column that only counts is the replicate."""
        survey, factors = self.survey, self.all("factor")
        if self.all("block", "setting") or len(factors) < 2 or survey.replicated(*self.groups):
            return
        serial = [
            name
            for name in factors
            if survey[name].serial and not self.is_treatment(name) and not self._holding(name)
        ]
        serial = [name for name in serial if not any(self._in_step(name, [b]) for b in serial)]
        if len(serial) != 1:
            return
        crossed = [unit for unit in self.all("unit") if survey.filled([unit], serial) > 0.8]
        if not crossed:
            self.move(serial[0], "block", "only counts, and holds each treatment once")
        elif not any(survey[unit].hinted(Hint.SUBJECT) for unit in crossed):
            self.drop(serial[0], "identifier", "only counts the rows of each unit")

    def _holding(self, name: str) -> list[str]:
        """Return the columns that this one is nested in."""
        survey = self.survey
        return [
            other
            for other in self.all("factor", "block", "setting")
            if survey.count(other) < survey.count(name) and survey.constant(other, [name])
        ]

    def follow_nesting(self) -> None:
        for name in sorted(self.groups, key=self.survey.count, reverse=True):
            if self.groups.get(name) in ("factor", "block", "setting", "unit"):
                outer = self._holding(name)
                if outer:
                    self._nested(name, outer)

    def _nested(self, name: str, outer: list[str]) -> None:
        survey, group = self.survey, self.groups[name]
        factors = [other for other in outer if self.groups[other] == "factor"]
        no_other_factor = set(self.all("factor")) <= set(factors)
        within = f"lies within {listed(outer)}"
        combined = len(factors) == len(outer) > 1 and survey.count(*outer) == survey.count(name)
        if group == "factor" and combined and survey.filled(*([each] for each in outer)) == 1:
            self.drop(name, "factor", f"the combinations of {listed(outer)}")
        elif group == "factor" and (self.is_treatment(name) or combined):
            for other in factors:
                self.drop(other, "factor", f"a grouping of {name}")
        elif group == "setting" and not (no_other_factor or any(map(self.is_treatment, factors))):
            for other in outer:
                trial = self.groups[other] == "setting" and survey[name].hinted(Hint.TIME)
                if self.groups[other] != "block" and not trial:
                    self.drop(other, "factor", f"a grouping of {name}")
        elif group in ("factor", "unit") or factors:
            self.move(name, "unit", within)
            for other in factors:
                if survey[other].numeric and survey.count(other) > 0.6 * survey.count(name):
                    self.drop(other, "response", f"measured once on each {name}")

    def find_numbered_plots(self) -> None:
        blocks = self.all("block")
        for name in self.all("factor"):
            if self.survey[name].serial and not self.is_treatment(name) and blocks:
                applied = self._in_step(name, blocks)
                if applied:
                    self.move(name, "unit", f"has one {listed(applied)} in each {blocks[-1]}")

    def _in_step(self, name: str, blocks: Sequence[str]) -> Sequence[str]:
        """Return the factors that go with this column within each block, as with plot numbers."""
        count = self.survey.count
        others = [other for other in self.all("factor") if other != name and other not in blocks]
        if name in blocks or not others:
            return ()
        for chosen in [*([other] for other in others), others]:
            plots = {count(*blocks, name), count(*blocks, *chosen), count(*blocks, name, *chosen)}
            if len(plots) == 1 and count(name) <= count(*chosen):
                return chosen
        return ()

    def find_crossover(self) -> None:
        """Each unit gets the treatments in turn, so units and periods are both blocks."""
        survey = self.survey
        periods = [name for name in self.all("setting") if survey[name].hinted(Hint.TIME)]
        for unit, period in ((unit, period) for unit in self.all("unit") for period in periods):
            between = [name for name in self.all("factor") if survey.constant(name, [unit])]
            within = [name for name in self.all("factor") if name not in between]
            if within and all(survey.constant(name, [unit, period]) for name in within):
                for name in between:
                    self.drop(name, "factor", f"a grouping of {unit}")
                for name in (unit, period):
                    self.move(name, "block", "in a crossover")
                return

    def place_settings(self) -> None:
        survey, factors, settings = self.survey, self.all("factor"), self.all("setting")
        blocks, units = self.all("block"), self.all("unit")
        replicated = survey.replicated(*factors, *settings)
        for name in settings:
            revisited = any(not survey.constant(name, [unit]) for unit in units)
            kept = any(survey.spanned(unit, factors, [name]) for unit in units)
            if survey[name].hinted(Hint.TIME):
                is_factor = bool(blocks or units) or replicated
            elif survey[name].hinted(Hint.YEAR) and revisited and (kept or not blocks):
                is_factor = True
            else:
                is_factor = replicated and not blocks and not units
            self.move(name, "factor" if is_factor else "block")
        if not self.all("block"):
            for name in self.all("position"):
                if survey.filled([name], factors) == 1:
                    self.move(name, "block", "holds every treatment")

    def drop_numberings(self) -> None:
        """Labels that only tell apart the rows of one plot add nothing to a formula."""
        survey, factors = self.survey, self.all("factor")
        # Sheets name the larger unit first, so the last is the one that may only number.
        for name in reversed(self.all("unit", "block")):
            blocks = [other for other in self.all("block") if other != name]
            if self.groups[name] == "block":
                real = [other for other in blocks if survey[other].hinted(Hint.BLOCK)]
                counts = real and survey[name].hinted(Hint.REPLICATE)
                counts = counts and survey.filled([name], [*real, *factors]) > 0.9
            elif self._is_sampled(name, blocks):
                continue
            else:
                keys = [*blocks, *(other for other in self.all("unit") if other != name)]
                counts = keys and survey.filled([name], [*keys, *factors]) > 0.8
                counts = counts or not survey.replicated(*blocks, name)
                counts = counts or (blocks and survey.filled([name], [*blocks, *factors]) > 0.8)
            if counts:
                self.drop(name, "identifier", "numbers the rows or samples of each group")

    def _is_sampled(self, unit: str, blocks: Sequence[str]) -> bool:
        """Whether the column `unit` names things that each got one treatment, and several rows.

        Those rows may lie in several blocks, repeat within one, or be numbered by the only block.
        """
        survey, factors = self.survey, self.all("factor")
        if survey.spanned(unit, factors, blocks) or survey.sampled_again([*blocks, unit], factors):
            return True
        alone = len(blocks) == 1 and self.all("unit") == [unit]
        return alone and survey.numbers_within(blocks[0], unit, factors)

    def limit_factors(self) -> None:
        """Many factors are believed only if they are crossed, as a plan would have them."""
        survey, factors = self.survey, self.all("factor")
        planned = all(survey.filled([a], [b]) == 1 for a, b in combinations(factors, 2))
        best_first = sorted(factors, key=lambda n: (not self.is_treatment(n), survey[n].missing))
        for name in best_first[_MOST_FACTORS if planned else _MOST_UNPLANNED_FACTORS :]:
            self.drop(name, "factor", "one of too many for one formula")
