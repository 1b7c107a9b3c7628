"""The design that a formula and its data amount to, in words. A name is given only where sure."""

import re
from collections.abc import Sequence

import numpy as np

from groupwise.errors import counted, listed
from groupwise.fits.base import Fit
from groupwise.model.design.series import across_trials, trial_factors
from groupwise.model.design.structure import Design, Unit
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.ranges.plan import is_latin_square
from groupwise.reading.hints import suggests_block, suggests_time
from groupwise.request.formula import term_name


def design_in_words(fit: Fit) -> str:
    """Describe the design, as in 'a 3 x 3 factorial of variety and spacing, in 4 blocks'."""
    design = Design.of(fit.as_fitted.formula, fit.sample.layout, fit.options.random)
    parts = [_treatments(design), _units(design, bool(fit.options.repeated))]
    if not _is_latin_square(design):
        parts.append(_blocks(design))
    parts.append(_replication(design))
    if design.random_factors:
        parts.append(f"with {listed(design.random_factors)} random")
    if design.formula.covariates:
        parts.append(
            f"adjusted for {listed(covariate.name for covariate in design.formula.covariates)}"
        )
    if design.formula.field:
        parts.append(f"with each plot's place in the field ({listed(design.formula.field)})")
    return ", ".join(filter(None, parts))


def _with_sizes(design: Design, names: Sequence[str]) -> str:
    """List factors with their sizes, as in 'variety (3 levels) and spacing (2 levels)'."""
    count, nesting = design.layout.count, design.nesting
    return listed(f"{name} ({count(nesting.with_parents([name])):,} levels)" for name in names)


def _shape(design: Design, names: Sequence[str], less: int = 0) -> str:
    """Give the factors' sizes with an article, as in 'an 8 x 3'."""
    shape = " x ".join(f"{design.layout.count([name]) - less:,}" for name in names)
    return f"{'an' if re.match(r'8|1[18][ ,]', shape) else 'a'} {shape}"


def _is_latin_square(design: Design) -> bool:
    """Whether to call it a Latin square. With three treatments it is a fractional factorial."""
    return (
        is_latin_square(design)
        and len(design.formula.treatments) == 1
        and LinearModel.of(design).balanced
    )


def _treatments(design: Design) -> str:
    """Describe how the treatments relate: one-way, nested, additive or factorial."""
    formula, parents = design.formula, design.nesting.parents
    names, terms = formula.treatments, design.terms
    sized = _with_sizes(design, names)
    if not names:
        return "a regression" if formula.covariates else "a study of variance components"
    if _is_latin_square(design):
        sides = [name for name in formula.factors if name not in names]
        return (
            f"{_shape(design, sides)} Latin square of {listed(names)}, blocked by {listed(sides)}"
        )
    if len(names) == 1:
        return f"a {'one-way layout' if design.is_one_way else 'comparison'} of {sized}"
    if names in terms and not any(set(term) < set(names) for term in terms):
        return f"a comparison of the {design.layout.count(names):,} combinations of {listed(names)}"
    if nested := [name for name in names if parents[name]]:
        inside = listed(f"{name} within {listed(formula.term(parents[name]))}" for name in nested)
        return f"a nested design of {sized}, with {inside}"
    plain = (term for term in terms if term not in formula.error_terms + formula.block_terms)
    crossed = formula.term(name for term in filter(design.is_interaction, plain) for name in term)
    if not crossed:
        return f"an additive layout of {sized}"
    words = f"{_shape(design, crossed)} factorial of {listed(crossed)}"
    if design.added_control and set(design.added_control.factors) == set(crossed):
        words = (
            f"{_shape(design, crossed, less=1)} factorial of {listed(crossed)} with one treatment "
            "added"
        )
    elif empty := design.empty_cells(crossed):
        words += f" with {counted(empty, 'empty cell')}"
    if added := [name for name in names if name not in crossed]:
        words += f", together with {_with_sizes(design, added)}"
    return words


def _blocks(design: Design) -> str:
    """Describe the blocks, and whether they are complete."""
    formula, count = design.formula, design.layout.count
    blocks = formula.blocks
    if not blocks:
        return ""
    if blocks not in design.terms:
        return f"blocked by {_with_sizes(design, blocks)}"
    inside = tuple(n for n in formula.treatments if n not in design.nesting.constant_within(blocks))
    possible = count(blocks) * count(inside)
    lacking = possible - count(inside + blocks)
    whole = [n for n in formula.treatments if n not in inside]
    name = "" if term_name(blocks).lower() == "block" else f" ({term_name(blocks)})"
    if whole:
        return f"in {count(blocks):,} blocks{name}, each with one level of {listed(whole)}"
    if not lacking and count(inside) == 2 and design.layout.n.max() == 1:
        return f"in {count(blocks):,} pairs ({term_name(blocks)})"
    if not lacking:
        return f"in {count(blocks):,} complete blocks{name}"
    if lacking < 0.2 * possible:  # a judgement: so few are lost plots, and more are by design
        return f"in {count(blocks):,} blocks{name} with {counted(lacking, 'combination')} missing"
    return f"in {count(blocks):,} incomplete blocks{name}"


def _replication(design: Design) -> str:
    """Say how many values a cell has, where the formula takes them as replicates."""
    n, layout = design.layout.n, design.layout
    joiner = " or " if np.ptp(n) == 1 else " to "
    sizes = joiner.join(f"{count:,}" for count in sorted({n.min(), n.max()}))
    if n.max() == 1 or any(layout.count(term) == layout.size for term in design.random_terms):
        return ""
    if design.formula.factors == design.formula.treatments:
        return f"with {sizes} values in each group"
    return f"with {sizes} values in each cell, taken as true replicates"


def _units(design: Design, repeated: bool) -> str:
    """Describe the units that `Error()` names, and what was applied to them."""
    units = [unit for unit in design.units if unit.term in design.formula.error_terms]
    trials, of_series = trial_factors(design), across_trials(design)
    units = [u for u in units if u.term not in of_series and not set(u.term) <= set(trials)]
    blocks = [unit for unit in units if all(map(suggests_block, unit.applied))]
    units = [unit for unit in units if unit not in blocks]
    plots = [unit for unit in units if unit.inside]
    sampled = [unit for unit in units if not unit.inside]
    parts = [f"over {design.layout.count(trials):,} trials ({listed(trials)})"] if trials else []
    if plots:
        parts.append(_plots(design, plots, blocks, repeated))
    elif blocks:
        parts.append(f"with {listed(unit.name for unit in blocks)} as random units")
    if sampled:
        parts.append(f"with several values from each unit ({sampled[0].name})")
    return ", ".join(parts)


def _plots(design: Design, plots: list[Unit], blocks: list[Unit], repeated: bool) -> str:
    """Name the split plot, strip plot or repeated measures that these units amount to."""
    first, *others = plots
    main, contains = listed(first.applied), design.nesting.contains
    in_blocks = design.formula.blocks or any(suggests_block(unit.name) for unit in blocks)
    # A main plot is a block's share of a treatment, and not the treatment itself.
    in_blocks = bool(in_blocks) and set(first.term) != set(first.applied)
    only_times = repeated or all(map(suggests_time, first.inside))
    # Main plots are proved only if each block has each of them once, with all that goes inside.
    count = design.layout.count
    in_blocks = in_blocks and count({*first.term, *first.inside}) > 1.5 * count(first.term)
    if not others:
        if in_blocks and not repeated:
            return f"as a split plot with {main} on the main plots"
        between, inside = f"with {main} between the units ({first.name})", listed(first.inside)
        if only_times:
            return f"{between}, each measured repeatedly over {inside}"
        return f"{between} and {inside} within them"
    if in_blocks and len(others) == 1:
        second = others[0]
        sub = listed(name for name in second.applied if name not in first.applied)
        if sub and contains(second.term, first.term):
            return f"as a split-split plot with {main} on the main plots and {sub} on the subplots"
        if not set(first.applied) & set(second.applied):
            return f"as a strip plot of {main} across {listed(second.applied)}"
    return f"with separate errors for {listed(unit.name for unit in plots)}"
