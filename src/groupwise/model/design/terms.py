"""Which term the user means, and which options go together."""

import re
from collections.abc import Sequence

from groupwise.errors import BadInputError, NotApplicableError, UnusedOptionError, quoted, unknown
from groupwise.model.design.structure import Design, factor_named
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.reading.columns.levels import as_number
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.options import Options


def term_named(formula: Formula, text: str, option: str) -> Term:
    """Return the term that an option names as 'a' or 'a:b', with its factors in that order."""
    whole = text.strip("`") in formula.factors
    names = [text] if whole else re.findall(r"(?:`[^`]*`|[^:`])+", text) or [text]
    return tuple(dict.fromkeys(factor_named(formula, name, option) for name in names))


def factor_and_within(design: Design, options: Options) -> tuple[Term, Term]:
    """Return the factors whose levels are compared, and the factors to compare them within.

    Without the option 'factor', the design must leave only one treatment term to compare.
    """
    formula = design.formula
    if not any(response.is_counted for response in formula.responses):
        LinearModel.of(design)  # a formula with no error is the first thing to report
    named = (name for text in options.within for name in term_named(formula, text, "within"))
    within = tuple(dict.fromkeys(named))
    if options.factor is not None:
        factor = term_named(formula, options.factor, "factor")
    else:
        terms = design.treatment_terms or [t for t in design.terms if t not in formula.block_terms]
        left = (tuple(name for name in term if name not in within) for term in terms)
        choices = list(dict.fromkeys(filter(None, left)))
        if len(choices) > 1:
            raise BadInputError(
                "Several terms could be compared. Set the option 'factor' to "
                f"{quoted(map(term_name, choices), joiner='or')}."
            )
        factor = choices[0] if choices else within
    if set(factor) & set(within):
        raise BadInputError("'within' must name another factor than the one that is compared.")
    require_fixed_factors(design, factor + within)
    return factor, within


def require_fixed_factors(design: Design, names: Term) -> None:
    """Refuse to compare the levels of a random factor."""
    random = [name for name in names if name not in design.fixed_factors]
    if random:
        raise NotApplicableError(
            f"{quoted(random)} is random, so its levels are a sample and are not compared: anova "
            "gives its variance. To compare these very levels, make it fixed."
        )


def level_named(text: str, levels: Sequence[str], what: str) -> str:
    """Return the level with this label, or else the only one with this numeric value."""
    number = as_number(text)
    alike = [level for level in levels if number is not None and as_number(level) == number]
    if text not in levels and len(alike) != 1:
        raise unknown(text, what, levels)
    return text if text in levels else alike[0]


def only_treatment(design: Design, analysis: str, remedy: str) -> Term:
    """Return the one term that is not a block. With more, refuse `analysis` and give `remedy`."""
    design.formula.require_plain(analysis)
    treatments = [term for term in design.formula.terms if term not in design.formula.block_terms]
    if len(treatments) > 1:
        raise NotApplicableError(
            f"{analysis} tests one term, and the formula has {quoted(map(term_name, treatments))}. "
            f"{remedy}"
        )
    return treatments[0]


def treatment_and_blocks(design: Design, analysis: str) -> tuple[Term, Term]:
    """Return the one treatment term and the blocking factors, for a test that needs blocks."""
    if not design.formula.blocks:
        raise NotApplicableError(
            f"{analysis} needs blocks. Write 'y ~ treatment | block'; without blocks, use kruskal."
        )
    remedy = "Move the other factors after '|', or use anova with method 'rank'."
    return only_treatment(design, analysis, remedy), design.formula.blocks


def refuse_unused(options: Options, names: str, unless: str) -> None:
    """Refuse any of these options that was set, as it would have no effect.

    `names` are separated by spaces, and `unless` says when they do apply.
    """
    for name in names.split():
        if getattr(options, name) != getattr(Options, name):
            raise UnusedOptionError(f"The option {name!r} applies only with {unless}.")
