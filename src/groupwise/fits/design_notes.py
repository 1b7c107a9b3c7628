"""The notes that follow from a design alone, whatever is fitted to it."""

from math import prod

from groupwise.errors import counted, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, info
from groupwise.model.design.structure import Design, is_even_but_for_control
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.request.formula import Term, term_name
from groupwise.request.formula.editing import written_term
from groupwise.request.options import Options

#: Blocks that hold at most this share of the treatments are taken as incomplete by design, and
#: not by the loss of a few plots. It is a judgement.
_INCOMPLETE = 0.75
_ADJUSTED_FOR = {
    1: "the terms above it, so their order matters",
    2: "the terms that do not contain it",
    3: "all the others",
}


def of_design(design: Design, options: Options) -> list[Note]:
    """Return the notes on empty cells, imbalance, confounding and the kind of mixed model."""
    return [
        *of_empty_cells(design),
        *_balance_notes(design, options.ss_type),
        *_mixed_model_notes(design, options),
    ]


def of_empty_cells(design: Design) -> list[Note]:
    """Return a caution for the last interaction that has empty cells, if any has."""
    gaps = [t for t in design.terms if design.is_interaction(t) and _gaps_in(design, t)]
    if not gaps:
        return []
    highest = gaps.pop()
    message = (
        f"{term_name(highest)!r} has {counted(_gaps_in(design, highest), 'empty cell')}. "
        "What the tests of its factors mean depends on which cells are empty."
    )
    return [caution("empty-cells", message)]


def _gaps_in(design: Design, term: Term) -> int:
    """Return a term's empty cells, less those that an added control was never meant to fill."""
    control, count = design.added_control, design.layout.count
    if control is None or not design.empty_cells(term) or not set(term) & set(control.factors):
        return design.empty_cells(term)
    others = prod(count([name]) for name in term if name not in control.factors)
    factorial = prod(count([name]) - 1 for name in term if name in control.factors)
    return max((factorial + 1) * others - count(term), 0)


def _balance_notes(design: Design, ss_type: int) -> list[Note]:
    """Return the notes on imbalance, on terms with no df, and on df that no term tests."""
    model, notes = LinearModel.of(design), []
    if not model.balanced and not design.is_one_way and not is_even_but_for_control(design):
        message = f"The data are unbalanced. Each term is adjusted for {_ADJUSTED_FOR[ss_type]}."
        notes.append(info("unbalanced", message))
    df = model.degrees_of_freedom(ss_type)
    aliased = [name for name, count in zip(design.names, df, strict=True) if not count]
    if aliased:
        message = f"There is no test of {quoted(aliased)}: other terms take up all of the df."
        notes.append(caution("confounded", message, aliased))
    shared = design.layout.total - 1 - df.sum()
    if shared > (design.added_control is not None):  # its one df has a test of its own
        shared -= design.added_control is not None
        message = f"The terms overlap, so {shared:,} df between the cells belong to no term's test."
        crossed = [t for t in design.treatment_terms if design.is_interaction(t)]
        if any(map(design.empty_cells, crossed)):
            message += (
                " That happens when a control stands outside a factorial. To test all, make the "
                f"combinations one factor, as {written_term(max(crossed, key=len))!r} alone."
            )
        notes.append(caution("untested-df", message))
    return notes


def of_recovery(design: Design) -> list[Note]:
    """Return a note that offers REML, where it would recover information between blocks."""
    if LinearModel.of(design).balanced or not design.treatment_terms:
        return []
    count, treatments = design.layout.count, design.treatment_factors
    blocks = [
        term
        for term in (*design.formula.block_terms, *design.random_terms)
        if not design.unit(term).applied
        and count(term + treatments) <= _INCOMPLETE * count(term) * count(treatments)
    ]
    by_reml: dict[str, object] = {"method": "reml"}
    if blocks:
        smallest = max(blocks, key=count)
        message = (
            f"The blocks ({term_name(smallest)!r}) are incomplete, and treatments are compared "
            "only within them. Method 'reml', with the blocks random, would also recover the "
            "information between blocks."
        )
        if smallest not in design.random_terms:
            by_reml["random"] = [*design.random_factors, *design.nesting.crossed_in(smallest)]
    elif design.random_terms:
        message = (
            "With unbalanced data and random terms, method 'reml' weighs the units better, and "
            "can recover information between blocks that mean squares leave unused."
        )
    else:
        return []
    return [info("reml-offered", message, (), Change(options=by_reml))]


def _mixed_model_notes(design: Design, options: Options) -> list[Note]:
    """Say whether the mixed model is restricted, where random terms cross fixed factors."""
    notes = []
    crossed = {name for term in design.random_terms for name in design.nesting.crossed_in(term)}
    if crossed & set(design.fixed_factors) and (design.random_factors or options.restricted):
        kind = "restricted" if options.restricted else "unrestricted"
        notes.append(info("mixed-model", f"Tests follow the {kind} mixed model."))
    return notes
