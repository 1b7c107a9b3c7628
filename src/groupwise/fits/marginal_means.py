"""The families of means that `compare` and `contrasts` work on, and the notes that they share."""

from dataclasses import dataclass, replace

import numpy as np

from groupwise.data.sample import Sample
from groupwise.errors import GroupwiseError, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.numbers import p_phrase
from groupwise.fits.fit import Fit, fit
from groupwise.formula import Term, term_name
from groupwise.model.design import Design
from groupwise.model.expectations import Expectations
from groupwise.model.linear import LinearModel
from groupwise.model.marginal import Family, Marginals
from groupwise.model.terms import factor_and_within
from groupwise.model.variation import Variation, by_means
from groupwise.options import Options

#: Notes about the overall table's other rows, which a comparison does not show.
_OF_OTHER_TESTS = ("unbalanced", "rank-interaction", "mixed-model", "no-error", "approximate-test")


@dataclass(frozen=True)
class Means:
    design: Design
    factor: Term
    within: Term
    fit: Fit
    marginals: Marginals
    #: The source of standard errors, whichever model and type the overall test uses.
    errors: Variation

    @classmethod
    def of(cls, sample: Sample, options: Options) -> "Means":
        design = Design.of(sample.formula, sample.layout, options.random).for_method(options.method)
        LinearModel.of(design)  # a formula with no error is the first thing to report
        factor, within = factor_and_within(design, options)
        fitted = fit([sample], design, options)
        if fitted.ranges is not None:
            expectations = Expectations.of(LinearModel.of(design), 3, False)
            errors = replace(fitted.variation, expectations=expectations)
        elif design.random_terms and (options.restricted or options.ss_type != 3):
            errors = by_means(design, fitted.cells)
        else:
            errors = fitted.variation
        return cls(design, factor, within, fitted, Marginals.of(design, factor, within), errors)

    def families(self, errors: Variation | None = None) -> list[Family]:
        errors = errors or self.errors
        if not errors.ms[errors.expectations.usable].any():
            raise GroupwiseError(
                "The formula fits every value exactly, so there is no error to judge differences "
                "by. Check that the rows are true replicates; for ranks, use test 'dunn'."
            )
        return self.marginals.families(self.fit.cells, errors)

    @property
    def tested_rows(self) -> list[int]:
        """The rows of the overall table that bear on these means."""
        whole = set(self.design.with_parents(self.factor + self.within))
        own = set(self.design.crossed_in(self.factor)) if self.within else set()
        exact = [row for row, t in enumerate(self.design.terms) if set(t) == set(self.factor)]
        if exact and not self.within and not self.design.is_interaction(self.factor):
            return exact
        terms = [set(term) for term in self.design.terms]
        inside = [row for row, t in enumerate(terms) if t <= whole and (not own or own & t)]
        return inside or [next(row for row, t in enumerate(terms) if t & set(self.factor))]

    def notes(self, alpha: float) -> list[Note]:
        design, name = self.design, term_name(self.factor)
        notes = [note for note in self.fit.notes if note.code not in _OF_OTHER_TESTS]
        shown = set(design.with_parents(self.factor + self.within))
        for term, p in zip(design.terms, self.fit.tests["p"], strict=False):
            crossed = set(design.crossed_in(term))
            others = design.formula.term(crossed - shown)
            if (
                term in design.treatment_terms
                and design.is_interaction(term)
                and crossed & set(self.factor)
                and others
                and p < alpha
            ):
                message = (
                    f"{name!r} takes part in a significant interaction, {term_name(term)!r} "
                    f"({p_phrase(p)}), so these averages can mislead. Compare it at each level of "
                    f"the other factor, with within={term_name(others)!r}."
                )
                notes.append(doubt("interaction", message))
        if self.within and not any(shown <= design.closure(term) for term in design.terms):
            message = (
                f"The formula has no interaction of {name!r} with {quoted(self.within)}, so the "
                "differences are taken to be the same at each level. Write '*' to let them vary."
            )
            notes.append(caution("no-interaction", message))
        return notes + self._estimate_notes()

    def _estimate_notes(self) -> list[Note]:
        design, notes = self.design, []
        if not LinearModel.of(design).balanced and not design.is_one_way:
            message = "The data are unbalanced, so means are adjusted for the other terms."
            if design.random_terms:
                message += " With random terms, standard errors and df are then approximate."
            notes.append(info("adjusted-means", message))
        if self.marginals.filled_in:
            message = "A whole unit of a random term is missing, and was estimated from the others."
            notes.append(caution("missing-unit", message))
        unknown = np.flatnonzero(self.marginals.classes)
        if unknown.size:
            labels = design.layout.labels(self.within + self.factor)
            message = (
                f"No mean can be estimated for {quoted(labels[at] for at in unknown)}: it would "
                "average over empty cells or unconnected blocks. Such means are left empty, as is "
                "any difference that cannot be tested. Try the cells, as in factor 'a:b', or "
                "leave out the interaction."
            )
            notes.append(caution("not-estimable", message))
        return notes
