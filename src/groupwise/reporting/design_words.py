"""The design that a formula and its data amount to, in words."""

import re
from collections.abc import Sequence

from groupwise.errors import counted, listed
from groupwise.formula import Term, term_name
from groupwise.model.design import Design
from groupwise.model.linear import LinearModel
from groupwise.model.range_plan import is_latin_square


def design_in_words(design: Design) -> str:
    """Such as 'a 3 x 3 factorial of variety and spacing, in 4 complete blocks'."""
    parts = [_treatments(design), _units(design), _blocks(design)]
    if design.random_factors:
        parts.append(f"with {listed(design.random_factors)} random")
    return ", ".join(filter(None, parts))


def _with_sizes(design: Design, names: Sequence[str]) -> str:
    return listed(f"{name} ({design.layout.count([name]):,} levels)" for name in names)


def _blocks(design: Design) -> str:
    blocks, treatments = design.formula.blocks, design.formula.treatments
    if blocks not in design.terms:
        return f"blocked by {_with_sizes(design, blocks)}" * bool(blocks)
    count = design.layout.count
    complete = count(treatments + blocks) == count(blocks) * count(treatments)
    named = f" ({term_name(blocks)})" * (term_name(blocks).lower() != "block")
    return f"in {count(blocks):,} {'complete' if complete else 'incomplete'} blocks{named}"


def _shape(design: Design, names: Sequence[str]) -> str:
    shape = " x ".join(f"{design.layout.count([name]):,}" for name in names)
    return f"{'an' if re.match(r'8|1[18][ ,]', shape) else 'a'} {shape}"


def _treatments(design: Design) -> str:
    names, terms = design.formula.treatments, design.terms
    each = _with_sizes(design, names)
    nested = [name for name in names if design.nesting.parents[name]]
    if LinearModel.of(design).balanced and is_latin_square(design):
        return f"{_shape(design, design.formula.factors[:2])} Latin square of {listed(names)}"
    if len(names) == 1:
        return f"a {'one-way layout' if design.is_one_way else 'comparison'} of {each}"
    if names in terms and not any(set(term) < set(names) for term in terms):
        return f"a comparison of the {design.layout.count(names):,} combinations of {listed(names)}"
    if nested:
        inside = listed(
            f"{name} within {listed(design.formula.term(design.nesting.parents[name]))}"
            for name in nested
        )
        return f"a nested design of {each}, with {inside}"
    crossed = _crossed(design)
    if not crossed:
        return f"an additive layout of {each}"
    added, empty = [name for name in names if name not in crossed], design.empty_cells(crossed)
    words = f"{_shape(design, crossed)} factorial of {listed(crossed)}"
    words += f" with {counted(empty, 'empty cell')}" * bool(empty)
    return words + f", together with {_with_sizes(design, added)}" * bool(added)


def _crossed(design: Design) -> Term:
    """The factors whose interactions are of interest."""
    formula = design.formula
    plain = (term for term in design.terms if term not in formula.error_terms + formula.block_terms)
    return formula.term(name for term in plain if design.is_interaction(term) for name in term)


def _units(design: Design) -> str:
    """What `Error()` says of how the treatments were applied."""
    errors = [term for term in design.terms if term in design.formula.error_terms]
    treatments = _crossed(design) or design.formula.treatments
    applied = {
        term: [name for name in treatments if name in design.nesting.closure(term)]
        for term in errors
    }
    plots = [term for term in errors if applied[term]]
    if not plots:
        return f"with {listed(map(term_name, errors))} as random units" * bool(errors)
    first = listed(applied[plots[0]])
    if len(applied[plots[0]]) == len(treatments):
        return f"with several values from each unit ({term_name(plots[0])})"
    if len(plots) == 1 and len(plots[0]) == 1:
        return f"as repeated measures on each {plots[0][0]}, with {first} between them"
    if len(errors) == 1:
        return f"with {first} between the units ({term_name(plots[0])}) and the rest within them"
    if len(plots) == 1:
        return f"as a split plot with {first} on the main plots"
    if design.nesting.contains(plots[1], plots[0]):
        return f"as a split-split plot with {first} on the main plots"
    return "as a strip plot"
