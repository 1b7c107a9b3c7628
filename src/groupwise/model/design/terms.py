"""Which term the user means, and which options go together."""

import re
from collections.abc import Sequence

from groupwise.errors import NotApplicableError, quoted, unknown
from groupwise.model.design.structure import Design, factor_named
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.reading.columns.levels import as_number
from groupwise.request.formula import Formula, Term, term_name
from groupwise.request.options import Options


def term_named(formula: Formula, text: str, option: str) -> Term:
    """Its factors in the order given, which is the order of a cell's label."""
    whole = text.strip("`") in formula.factors
    names = [text] if whole else re.findall(r"(?:`[^`]*`|[^:`])+", text) or [text]
    return tuple(dict.fromkeys(factor_named(formula, name, option) for name in names))


def factor_and_within(design: Design, options: Options) -> tuple[Term, Term]:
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
            raise NotApplicableError(
                "Several terms could be compared. Set the option 'factor' to "
                f"{quoted(map(term_name, choices), joiner='or')}."
            )
        factor = choices[0] if choices else within
    if set(factor) & set(within):
        raise NotApplicableError("'within' must name another factor than the one that is compared.")
    require_fixed_factors(design, factor + within)
    return factor, within


def require_fixed_factors(design: Design, names: Term) -> None:
    random = [name for name in names if name not in design.fixed_factors]
    if random:
        raise NotApplicableError(
            f"{quoted(random)} is random, so its levels are a sample and are not compared: anova "
            "gives its variance. To compare these very levels, make it fixed."
        )


def level_named(text: str, levels: Sequence[str], what: str) -> str:
    """The level with this label, or the only one with this numeric value."""
    number = as_number(text)
    alike = [level for level in levels if number is not None and as_number(level) == number]
    if text not in levels and len(alike) != 1:
        raise unknown(text, what, levels)
    return text if text in levels else alike[0]


def only_treatment(design: Design, analysis: str, remedy: str) -> Term:
    design.formula.require_plain(analysis)
    treatments = [term for term in design.formula.terms if term not in design.formula.block_terms]
    if len(treatments) > 1:
        raise NotApplicableError(
            f"{analysis} tests one term, and the formula has {quoted(map(term_name, treatments))}. "
            f"{remedy}"
        )
    return treatments[0]


def treatment_and_blocks(design: Design, analysis: str) -> tuple[Term, Term]:
    if not design.formula.blocks:
        raise NotApplicableError(
            f"{analysis} needs blocks. Write 'y ~ treatment | block'; without blocks, use kruskal."
        )
    remedy = "Move the other factors after '|', or use anova with method 'rank'."
    return only_treatment(design, analysis, remedy), design.formula.blocks


def refuse_unused(options: Options, names: str, unless: str) -> None:
    """An option that would have no effect is an error, never ignored."""
    for name in names.split():
        if getattr(options, name) != getattr(Options, name):
            raise NotApplicableError(f"The option {name!r} applies only with {unless}.")
