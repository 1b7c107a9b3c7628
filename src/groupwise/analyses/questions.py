"""The questions that a report asks of a fit: each factor's pairs, and the trend along an amount.

`check` asks the same ones, so that it raises the same doubts.
"""

from contextlib import suppress

import numpy as np

from groupwise.analyses.contrasts import WhichContrasts
from groupwise.checks.claims import Claims, Question, pair_questions
from groupwise.errors import BadInputError, GroupwiseError
from groupwise.fits.base import Fit
from groupwise.model.design.terms import level_named, require_fixed_factors, term_named
from groupwise.reading.columns.levels import as_numbers, label
from groupwise.reading.hints import suggests_amount, suggests_label, suggests_time
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options
from groupwise.request.procedures import PROCEDURES

#: A factor is compared within others only if that makes at most this many families. It is a
#: judgement of how many a person will read.
_MOST_FAMILIES = 12
#: A trend gets a clause for each family, and a sentence of more would not be read.
_MOST_TRENDS = 6


def claims_of_report(fit: Fit) -> Claims:
    """Return all that a report led by this fit asserts: its terms, pairs and trends."""
    questions: list[Question] = []
    procedure = PROCEDURES[test_to_use(fit)]
    # A procedure on another basis has its own fit, which this one's flaws do not touch.
    factors = [] if procedure.method not in (None, fit.basis) else factors_to_compare(fit)[0]
    for factor in factors:
        with suppress(GroupwiseError):  # the report says why such a factor is not compared
            within, _ = within_which(fit, factor)
            questions += pair_questions(fit, factor, within, procedure)
            if has_trend(fit, factor, within):
                questions.append(WhichContrasts(factor, within, fit.options))
    return Claims.of_terms(fit, *questions)


def test_to_use(fit: Fit) -> str:
    """Return the comparison test that was named, or else the fit's usual one."""
    return fit.usual_test if fit.options.test == Options.test else fit.options.test


def factors_to_compare(fit: Fit) -> tuple[list[Term], list[str]]:
    """Return the factors to compare, and the names of those that lack the control as a level.

    They are the one that was named, or every treatment's main effect. If none has the control, all
    are returned, so that the comparison reports the unknown level.
    """
    design, options = fit.design, fit.options
    if options.factor is not None:
        factors = [term_named(design.formula, options.factor, "factor")]
    else:
        mains = (term for term in design.treatment_terms if not design.is_interaction(term))
        factors = list(dict.fromkeys(map(design.nesting.crossed_in, mains)))
    if options.control is None:
        return factors, []
    having = []
    for factor in factors:
        with suppress(BadInputError):
            level_named(label(options.control), design.layout.labels(factor), "")
            having.append(factor)
    having = having or factors
    return having, [term_name(factor) for factor in factors if factor not in having]


def within_which(fit: Fit, factor: Term) -> tuple[Term, Term]:
    """Return the factors to compare `factor` within, and those to average over instead.

    It is compared within its parents, and within the factors that it interacts with unless they
    make too many families.
    """
    design, formula = fit.design, fit.design.formula
    require_fixed_factors(design, factor)
    partners = [
        name
        for term in filter(design.is_interaction, design.treatment_terms)
        if set(factor) <= set(term)
        and (fit.p[term_name(term)] < fit.options.alpha or term in fit.uneven_interactions)
        for name in term
    ]
    parents = formula.term(set(design.nesting.with_parents(factor)) - set(factor))
    within = formula.term(set(design.nesting.with_parents([*factor, *partners])) - set(factor))
    if within == parents or design.layout.count(within) <= _MOST_FAMILIES:
        return within, ()
    return parents, formula.term(set(within) - set(parents))


def has_trend(fit: Fit, factor: Term, within: Term) -> bool:
    """Return whether the levels are three or more amounts, by their values and the column's name.

    Without a hint in the name, numbers that count 1, 2, 3, or more than 8 numbers, are taken for
    labels.
    """
    name, layout = term_name(factor), fit.design.layout
    numbers = as_numbers(layout.labels(factor))
    if len(numbers) < 3 or None in numbers or fit.options.control is not None:
        return False
    # An added control's zero would make a trend of what is only the control.
    if layout.count(within) > _MOST_TRENDS or fit.design.added_control:
        return False
    if suggests_time(name) or suggests_amount(name):
        return True
    values = np.array(numbers, dtype=float)
    return not suggests_label(name) and values.size <= 8 and bool((np.diff(values) != 1).any())
