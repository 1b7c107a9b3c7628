"""The design that a formula and its data amount to, in words."""

from groupwise.errors import listed
from groupwise.formula import term_name
from groupwise.model.design import Design
from groupwise.model.linear import LinearModel
from groupwise.model.range_plan import is_latin_square


def design_in_words(design: Design) -> str:
    """Such as 'a 3 x 3 factorial of variety and spacing, in 4 complete blocks (block)'."""
    formula, layout = design.formula, design.layout
    parts = [_treatments(design), _units(design)]
    if formula.blocks:
        count = layout.count(formula.blocks)
        complete = layout.count(formula.treatments + formula.blocks) == count * layout.count(
            formula.treatments
        )
        kind = "complete" if complete else "incomplete"
        named = f" ({listed(formula.blocks)})" * (listed(formula.blocks).lower() != "block")
        parts.append(f"in {count:,} {kind} blocks{named}")
    if design.random_factors:
        parts.append(f"with {listed(design.random_factors)} random")
    return ", ".join(filter(None, parts))


def _treatments(design: Design) -> str:
    layout, names = design.layout, design.formula.treatments
    sizes = [f"{layout.count([name]):,}" for name in names]
    each = listed(f"{name} ({size} levels)" for name, size in zip(names, sizes, strict=True))
    nested = [name for name in names if design.parents[name]]
    if LinearModel.of(design).balanced and is_latin_square(design):
        return f"a {sizes[0]} x {sizes[0]} Latin square of {listed(names)}"
    if len(names) == 1:
        return f"a {'one-way layout' if design.is_one_way else 'comparison'} of {each}"
    if nested:
        inside = listed(
            f"{name} within {listed(design.formula.term(design.parents[name]))}" for name in nested
        )
        return f"a nested design of {each}, with {inside}"
    if any(design.is_interaction(term) and set(term) <= set(names) for term in design.terms):
        return f"a {' x '.join(sizes)} factorial of {listed(names)}"
    return f"an additive layout of {each}"


def _units(design: Design) -> str:
    """What `Error()` says of how the treatments were applied."""
    errors = [term for term in design.terms if term in design.formula.error_terms]
    treatments = design.formula.treatments
    applied = {
        term: [name for name in treatments if name in design.closure(term)] for term in errors
    }
    plots = [term for term in errors if applied[term]]
    if not plots:
        return f"with {listed(map(term_name, errors))} as random units" * bool(errors)
    first = listed(applied[plots[0]])
    if len(applied[plots[0]]) == len(treatments):
        return f"with several values from each unit ({term_name(plots[0])})"
    if len(plots) == 1 and len(plots[0]) == 1:
        return f"as repeated measures on each {plots[0][0]}, with {first} between them"
    if len(plots) == 1:
        return f"as a split plot with {first} on the main plots"
    if design.contains(plots[1], plots[0]):
        return f"as a split-split plot with {first} on the main plots"
    return "as a strip plot"
