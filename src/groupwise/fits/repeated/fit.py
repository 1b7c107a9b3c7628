"""Repeated measures: the classical table, with the corrections for lack of sphericity."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np

from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, doubt, info, touching
from groupwise.findings.numbers import p_phrase
from groupwise.findings.tables import Table
from groupwise.fits.base import Assumption, Means, Method
from groupwise.fits.classical.means import MeanFit
from groupwise.fits.marginal_notes import of_estimability, terms_behind
from groupwise.fits.repeated.units import repeated_factors, unit_of
from groupwise.model.design.structure import Design
from groupwise.model.linear.marginal import Family
from groupwise.model.linear.sphericity import (
    Sphericity,
    corrected_from_p,
    corrected_p,
    sphericity_of,
)
from groupwise.model.mixed.multivariate import Regression, UnitsByTimes
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.formula.editing import with_errors
from groupwise.request.options import Options
from groupwise.request.procedures import Procedure

#: Below this epsilon, comparisons on one pooled error are doubted. It is the conventional
#: line between a mild and a serious lack of sphericity.
_LOW_EPSILON = 0.75
_COLUMNS = "term mauchly mauchly_p epsilon_gg epsilon_hf p_gg p_hf"


class RepeatedFit(MeanFit):
    """The analysis of variance with an error stratum for each set of the repeated factors.

    A test within units has both of its df multiplied by an epsilon. Greenhouse and Geisser's is
    shown, and conclusions use Huynh and Feldt's as corrected by Lecoutre (1991), J. Educ. Statist.
    16, 371-372. A comparison over time has its own error: see `model.mixed.multivariate`.
    """

    in_words = "by means, corrected for repeated measures"
    own_options = ("repeated",)
    assumes = ~Assumption.SPHERICITY

    @classmethod
    def serves(cls, formula: Formula, options: Options) -> bool:
        return bool(options.repeated)

    @classmethod
    def require_forms(cls, formula: Formula) -> None:
        replace(formula, covariates=(), asks_for_reml=False).require_plain(cls.title)

    @classmethod
    def of_several(cls, samples: Sequence[Sample], options: Options) -> None:
        return None

    @cached_property
    def repeated(self) -> Term:
        return repeated_factors(self.as_written, self.options)

    @cached_property
    def _unit(self) -> Term:
        unit = unit_of(self.as_written, self.repeated)
        _require_complete(self.as_written, unit, self.repeated)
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
        sets = (s for n in range(len(self.repeated) + 1) for s in combinations(self.repeated, n))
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

    def _sphericities(self) -> Iterator[tuple[str, Sphericity]]:
        """Yield each term within units, by name, with the sphericity of its errors."""
        for term in self.design.treatment_terms:
            is_within = bool(set(term) & set(self.repeated))
            if is_within and (own := sphericity_of(self.design, self.cells, term, self.repeated)):
                yield term_name(term), own

    @cached_property
    def _sphericity(self) -> Table:
        """Mauchly's test, the epsilons and the corrected p-values of the terms within units."""
        tests, rows = {row["term"]: row for row in self.tests.rows()}, []
        for name, sphericity in self._sphericities():
            if tests[name]["p"] is not None:
                f = tests[name]["statistic"], tests[name]["df"], tests[name]["error_df"]
                rows.append(
                    {
                        "term": name,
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

    @cached_property
    def _table(self) -> UnitsByTimes:
        """The table of the largest independent units: subjects, or in a split plot main plots."""
        design = self.design
        errors = [error for term in design.treatment_terms for error in design.errors_of(term)]
        shared = set(design.nesting.constant_within(self._unit))
        for error in errors:
            shared &= design.nesting.constant_within(
                design.formula.term(set(error) - set(self.repeated))
            )
        if shared <= set(design.treatment_factors):
            raise NotApplicableError("The errors of the treatments share no one kind of unit.")
        unit = design.formula.term(shared)
        return UnitsByTimes(design, self.cells, unit, self.sample.covariate_cells)

    @cached_property
    def _whole_regression(self) -> Regression:
        """The fit of each time to all that lies between units, blocks and covariates included."""
        return self._table.regression(self.design.terms, self.as_fitted.formula.slopes)

    def means(self, factor: Term, within: Term, procedure: Procedure | None = None) -> Means:
        pooled = super().means(factor, within, procedure)
        if not set(factor + within) & set(self.repeated):  # the units' means need no sphericity
            return pooled
        try:
            bearing = map(term_name, terms_behind(self.design, factor, within))
            return self._with_own_errors(replace(pooled, notes=touching(self.notes, bearing)))
        except NotApplicableError as reason:
            message = f"{reason} So the comparisons share one error, which assumes sphericity."
            is_rough = (self._sphericity["epsilon_hf"] < _LOW_EPSILON).any()
            note = (doubt if is_rough else caution)("pooled-times", message, [term_name(factor)])
            return replace(pooled, notes=[*pooled.notes, note])

    def unpooled_over_times(self, factor: Term, within: Term, groups: Term) -> Sequence[Family]:
        between = tuple(name for name in groups if name in self._table.between)
        return self._whole_regression.families(factor, within, between)

    def _with_own_errors(self, means: Means) -> Means:
        """Return the means with each comparison on its own error, beside the corrected tests."""
        regression, factor, within = self._whole_regression, means.factor, means.within
        message = (
            f"Each comparison has its own error, on {regression.df} df, from how the units vary at "
            f"just those levels of {quoted(self.repeated)} that it involves."
        )
        if not any(set(factor + within) <= set(term) for term in self.design.terms):
            message += " The means let every treatment have its own course over them."
        notes = [*means.notes, *of_estimability(regression.marginals(factor, within))]
        shown = self._sphericity.take(np.isin(self._sphericity["term"], means.tests["term"]))
        return replace(
            means,
            families=regression.families(factor, within),
            error=replace(means.error, df=regression.df),
            notes=[*notes, info("own-errors", message, [term_name(factor)])],
            tables={**means.tables, "sphericity": shown} if len(shown) else means.tables,
        )

    @property
    def methods(self) -> list[Method]:
        return [*super().methods, *self._methods_of_correction]

    @property
    def _methods_of_correction(self) -> list[Method]:
        words = f"Tests of {quoted(self.repeated)} were corrected by Huynh and Feldt's epsilon"
        return [Method(words, "Lecoutre (1991), J. Educ. Statist. 16, 371-372")]

    @property
    def _notes_on_model(self) -> list[Note]:
        return list(super().notes)

    @cached_property
    def notes(self) -> list[Note]:
        notes, alpha, table = self._notes_on_model, self.options.alpha, self._sphericity
        if self.sample.formula.asks_for_reml:
            message = "With 'repeated', a term '(1 | ...)' is taken as Error(), by mean squares."
            notes.append(info("method-substituted", message))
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
        lost = [name for name in corrected if self._p_of_table[name] < alpha <= self.p[name]]
        for name in lost:
            message += f" Corrected, {name!r} is not significant ({p_phrase(self.p[name])})."
        return [*notes, (caution if lost else info)("corrected", message, corrected)]


def _require_complete(design: Design, unit: Term, repeated: Term) -> None:
    """Refuse the data unless every unit has every combination of the repeated factors."""
    layout = design.layout
    units = layout.partition(unit)
    due = np.prod([layout.count([name]) for name in repeated], dtype=float)
    lacking = units.members[units.sizes < due]
    if lacking.size:
        names = design.nesting.crossed_in(unit)
        remedy = "add the option 'correlation': 'unstructured', or with few units 'ar1'"
        if len(repeated) > 1:
            remedy = "leave out 'repeated' and fit by REML (method 'reml')"
        labels = layout.labels(names if layout.count(names) == units.count else unit, lacking)
        raise NotApplicableError(
            f"Repeated measures need every level of {quoted(repeated)} in each unit, and "
            f"{quoted(labels, 12)} {'lacks' if len(labels) == 1 else 'lack'} some. To keep those "
            f"units, {remedy}; or delete their rows."
        )
