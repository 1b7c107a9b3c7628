"""The Brunner-Dette-Munk test: ranks for a factorial whose cells differ in size and spread."""

from functools import cached_property
from itertools import combinations, islice, product
from math import prod

import numpy as np

from groupwise.distributions._classical import f_sf
from groupwise.errors import NotApplicableError, counted, quoted
from groupwise.findings import Change, Note
from groupwise.findings.charts import Chart, Charts, Rule, Scatter, Series
from groupwise.findings.notes import caution, doubt
from groupwise.findings.tables import Table
from groupwise.fits.base import Assumption, Fit
from groupwise.model.design.terms import refuse_unused
from groupwise.model.ranks.relative_effects import RelativeEffects
from groupwise.request.formula import Term, term_name

#: With fewer values in a cell, Box's approximation to the df is rough. It is a rule of thumb.
_ENOUGH = 7


class BdmFit(Fit):
    """Tests of each term on the cells' relative effects, without pooling their variances.

    A cell's relative effect is the chance that its value exceeds one from an average cell.
    `RelativeEffects.test` has the statistic. Brunner, Dette and Munk (1997), J. Amer. Statist.
    Assoc. 92, 1494-1502.
    """

    title = "Brunner-Dette-Munk test"
    basis = "rank"
    needs = "rows"
    in_words = "by ranks"
    assumes = Assumption(0)

    @cached_property
    def _effects(self) -> RelativeEffects:
        """The cells' relative effects. Asking for them refuses a design that has none."""
        refuse_unused(self.options, "ss_type restricted", "a method that has sums of squares")
        self._require_crossed_factors()
        self._require_replicated_cells()
        return RelativeEffects.of(self.sample.grouped, self.sample.layout.n)

    @cached_property
    def _axes(self) -> list[Term]:
        """The factors along each side of the table of cells.

        Alone in a formula, 'a:b' is one side.
        """
        factors = tuple(self.sample.layout.factors)
        return [factors] if self.design.is_one_way else [(name,) for name in factors]

    @cached_property
    def _shape(self) -> tuple[int, ...]:
        return tuple(self.sample.layout.count(axis) for axis in self._axes)

    def _require_crossed_factors(self) -> None:
        design = self.design
        present = {frozenset(term) for term in design.terms}
        margins = {term - {name} for term in present if len(term) > 1 for name in term}
        obstacles = {
            "blocks": design.formula.blocks,
            "random terms": design.formula.error_terms or design.random_terms,
            "nested factors": not design.is_one_way and margins - present,
        }
        for obstacle, applies in obstacles.items():
            if applies:
                raise NotApplicableError(
                    f"The {self.title} is for crossed, fixed factors, and is not defined with "
                    f"{obstacle}. Use method 'rank'."
                )

    def _require_replicated_cells(self) -> None:
        layout = self.sample.layout
        labels = layout.labels(tuple(layout.factors))
        faults = []
        if (layout.n < 2).any():
            faults.append(f"only one in {quoted(np.array(labels)[layout.n < 2])}")
        lacking = prod(self._shape) - layout.size
        if lacking:
            known = set(labels)
            every = map(":".join, product(*map(layout.labels, self._axes)))
            named = quoted(islice((cell for cell in every if cell not in known), 8))
            faults.append(f"none in {counted(lacking, 'cell')}, such as {named}")
        if faults:
            raise NotApplicableError(
                f"The {self.title} needs 2 values in every cell of "
                f"{term_name(tuple(layout.factors))!r}, and there is {' and '.join(faults)}. "
                "Leave out or merge a level, or use method 'rank'."
            )

    @cached_property
    def tests(self) -> Table:
        rows = []
        for term in self.design.terms:
            tested = [at for at, axis in enumerate(self._axes) if set(axis) <= set(term)]
            test = self._effects.test(self._shape, tested)
            p = float(f_sf(test.statistic, test.df, test.error_df))
            rows.append({"term": term_name(term), "test": "F", "p": p, **test._asdict()})
        caption = "Tests of ranks that do not assume equal spreads"
        return Table.from_rows(caption, "term df test statistic error_df p", rows)

    @property
    def tables(self) -> dict[str, Table]:
        layout = self.sample.layout
        caption = "Relative effects: the chance of exceeding a value from an average cell"
        effects = Table.of(caption, n=layout.n, relative_effect=self._effects.q)
        return {
            "tests": self.tests,
            "effects": effects.led_by(layout.columns(tuple(layout.factors))),
        }

    @cached_property
    def notes(self) -> list[Note]:
        notes = self.sample.rank_notes()
        if not self._effects.v.any():
            message = "The values of each cell all tie, so there is no error and no test."
            notes.append(caution("no-error", message))
        elif self._effects.n.min() < _ENOUGH:
            message = (
                f"With fewer than {_ENOUGH} values in a cell this test is rough, and may reject "
                "too often where sizes and spreads both differ."
            )
            notes.append(caution("small-groups", message))
        return notes + self._interaction_doubts()

    def _interaction_doubts(self) -> list[Note]:
        """Doubt a significant interaction that two other significant terms could have produced.

        Relative effects lie between 0 and 1, so effects that add in the data do not add in them.
        """
        significant = [
            set(t) for t in self.design.terms if self.p[term_name(t)] < self.options.alpha
        ]
        bent = [
            term_name(term)
            for term in self.design.terms
            if set(term) in significant
            and any(
                set(term) <= one | other
                for one, other in combinations([t for t in significant if not t >= set(term)], 2)
            )
        ]
        if not bent:
            return []
        message = (
            f"The interaction {quoted(bent)} is one of relative effects. Its factors have effects "
            "of their own, and strong effects that merely add in the data's units also give one. "
            "It does not show that a difference in those units changes from level to level."
        )
        changes = [Change(options={"method": method}) for method in ("art", "mean")]
        return [doubt("relative-interaction", message, bent, *changes)]

    @property
    def charts(self) -> Charts:
        caption = "Relative effects: 0.5 is the average of all cells."
        if len(self._axes) > 1:
            caption += " Lines that are not parallel suggest an interaction."
        return {"effects": Chart(caption, lambda: [self._effects_panel()])}

    def _effects_panel(self) -> Scatter:
        """Plot the relative effects: the factor with most levels across, a line for each other."""
        layout, at = self.sample.layout, int(np.argmax(self._shape))
        across = self._axes[at]
        lines = tuple(name for name in layout.factors if name not in across)
        q = np.moveaxis(self._effects.q.reshape(self._shape), at, -1).reshape(-1, self._shape[at])
        x = np.arange(self._shape[at])
        if lines:
            names = layout.labels(lines)
            series = [Series(x, y, name, "both") for y, name in zip(q, names, strict=True)]
        else:
            series = [Series(x, q[0])]
        label = f"Relative effect on {self.sample.response.label}"
        return Scatter(
            series,
            term_name(across),
            label,
            layout.labels(across),
            term_name(lines),
            rules=[Rule(0.5, dashed=True)],
        )
