"""Repeated measures: the classical table, with the corrections for lack of sphericity."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations

import numpy as np

from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, info
from groupwise.findings.numbers import p_phrase
from groupwise.findings.tables import Table
from groupwise.fits.base import Assumption, Method
from groupwise.fits.classical.means import MeanFit
from groupwise.model.design.structure import Design, factor_named
from groupwise.model.linear.sphericity import corrected_from_p, corrected_p, sphericity_of
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.formula.editing import with_errors
from groupwise.request.options import Options

#: Below this epsilon, comparisons on one pooled error are called rough. It is the conventional
#: line between a mild and a serious lack of sphericity.
_LOW_EPSILON = 0.75
_COLUMNS = "term mauchly mauchly_p epsilon_gg epsilon_hf p_gg p_hf"


class RepeatedFit(MeanFit):
    """The analysis of variance with an error stratum for each set of the repeated factors.

    A test within units has both of its df multiplied by an epsilon. Greenhouse and Geisser's is
    shown, and conclusions use Huynh and Feldt's as corrected by Lecoutre (1991), J. Educ. Statist.
    16, 371-372.
    """

    in_words = "by means, corrected for repeated measures"
    own_options = ("repeated",)
    assumes = ~Assumption.SPHERICITY

    @classmethod
    def serves(cls, formula: Formula, options: Options) -> bool:
        return bool(options.repeated)

    @classmethod
    def of_several(cls, samples: Sequence[Sample], options: Options) -> None:
        return None

    @cached_property
    def _repeated(self) -> Term:
        """The factors that the option 'repeated' names, such as time."""
        formula = self.sample.formula
        names = formula.term(factor_named(formula, n, "repeated") for n in self.options.repeated)
        others = [name for name in names if name not in self.as_written.treatment_factors]
        if others:
            raise NotApplicableError(
                f"'repeated' names the times or conditions, and {quoted(others)} is a unit, a "
                "block or a random factor. Name the fixed factor that varies within each unit."
            )
        return names

    @cached_property
    def _unit(self) -> Term:
        """The factors that identify the unit that is measured repeatedly: all of the others."""
        design = self.as_written
        unit = design.formula.term(set(design.formula.factors) - set(self._repeated))
        if set(unit) <= set(design.treatment_factors):
            raise NotApplicableError(
                "Repeated measures need the column that tells the units apart. Add it to the "
                "formula, as in '+ Error(animal)'."
            )
        _require_complete(design, unit, self._repeated)
        return unit

    @cached_property
    def _added_errors(self) -> list[Term]:
        """The error strata that repeated measures need and the formula leaves out."""
        design, layout = self.as_written, self.sample.layout
        declared = (*design.random_terms, *design.formula.block_terms)
        known = {design.nesting.constant_within(term) for term in declared}
        unit = design.nesting.crossed_in(self._unit)
        if layout.count(unit) < layout.count(self._unit):
            unit = self._unit
        sets = (s for n in range(len(self._repeated) + 1) for s in combinations(self._repeated, n))
        strata = (design.formula.term(unit + names) for names in sets)
        return [
            term
            for term in strata
            if layout.count(term) < layout.total
            and design.nesting.constant_within(term) not in known
        ]

    @cached_property
    def design(self) -> Design:
        if not self._added_errors:
            return self.as_written
        formula = with_errors(self.sample.formula, self._added_errors)
        return Design.of(formula, self.sample.layout, self.options.random)

    @property
    def as_fitted(self) -> Sample:
        return self.sample.with_formula(self.design.formula)

    @cached_property
    def _sphericity(self) -> Table:
        """Mauchly's test, the epsilons and the corrected p-values of the terms within units."""
        design, rows = self.design, []
        tests = {row["term"]: row for row in self.tests.rows()}
        for term in design.treatment_terms:
            test = tests[term_name(term)]
            if test["p"] is None or not set(term) & set(self._repeated):
                continue
            if sphericity := sphericity_of(design, self.cells, term, self._repeated):
                f = test["statistic"], test["df"], test["error_df"]
                rows.append(
                    {
                        "term": term_name(term),
                        "mauchly": sphericity.mauchly,
                        "mauchly_p": sphericity.mauchly_p,
                        "epsilon_gg": sphericity.epsilon_gg,
                        "epsilon_hf": sphericity.epsilon_hf,
                        "p_gg": corrected_p(*f, sphericity.epsilon_gg),
                        "p_hf": corrected_p(*f, sphericity.epsilon_hf),
                    }
                )
        return Table.from_rows("Sphericity, and the corrected p-values", _COLUMNS, rows)

    @cached_property
    def p(self) -> dict[str, float]:
        corrected = zip(self._sphericity["term"], self._sphericity["p_hf"].tolist(), strict=True)
        return self._p_of_table | dict(corrected)

    def corrected(self, name: str, p: float) -> float:
        for row in self._sphericity.rows():
            if row["term"] == name and not np.isnan(p):
                test = next(
                    candidate for candidate in self.tests.rows() if candidate["term"] == name
                )
                return corrected_from_p(p, test["df"], test["error_df"], row["epsilon_hf"])
        return p

    @property
    def tables(self) -> dict[str, Table]:
        return {"tests": self.tests, "sphericity": self._sphericity} | super().tables

    @property
    def methods(self) -> list[Method]:
        words = f"Tests of {quoted(self._repeated)} were corrected by Huynh and Feldt's epsilon"
        return [*super().methods, Method(words, "Lecoutre (1991), J. Educ. Statist. 16, 371-372")]

    @cached_property
    def notes(self) -> list[Note]:
        notes, alpha, table = list(super().notes), self.options.alpha, self._sphericity
        if self._added_errors:
            message = (
                f"Repeated measures need the errors {quoted(map(term_name, self._added_errors))}"
            )
            notes.append(info("errors-added", f"{message}, which were added to the formula."))
        corrected = [row["term"] for row in table.rows() if row["epsilon_gg"] < 1 - 1e-9]
        if not corrected:
            return notes
        message = (
            f"For {quoted(corrected)}, quote the corrected p-value, p (HF); the analysis of "
            "variance gives it uncorrected."
        )
        for name in corrected:
            if self._p_of_table[name] < alpha <= self.p[name]:
                message += f" Corrected, {name!r} is not significant ({p_phrase(self.p[name])})."
        if (table["epsilon_hf"] < _LOW_EPSILON).any():
            message += " Comparisons use one pooled error, and so are rough."
        return [*notes, caution("corrected", message, corrected)]


def _require_complete(design: Design, unit: Term, repeated: Term) -> None:
    """Refuse the data unless every unit has every combination of the repeated factors."""
    layout = design.layout
    units = layout.partition(unit)
    due = np.prod([layout.count([name]) for name in repeated], dtype=float)
    if layout.size == units.count:
        raise NotApplicableError(
            f"Each unit has only one level of {quoted(repeated)}, so nothing was measured "
            "repeatedly. Leave out 'repeated', or name the factor that varies within each unit."
        )
    lacking = units.members[units.sizes < due]
    if lacking.size:
        names = design.nesting.crossed_in(unit)
        labels = layout.labels(names if layout.count(names) == units.count else unit, lacking)
        raise NotApplicableError(
            f"Repeated measures need every level of {quoted(repeated)} in each unit, and "
            f"{quoted(labels, 12)} {'lacks' if len(labels) == 1 else 'lack'} some. To keep those "
            "units, leave out 'repeated' and fit by REML (method 'reml'); or delete their rows."
        )
