"""The notes that follow from a design alone, whatever is fitted to it."""

from groupwise.errors import counted, quoted
from groupwise.findings import Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.formula import term_name
from groupwise.model.design import Design
from groupwise.model.linear import LinearModel
from groupwise.options import Options

_ADJUSTED_FOR = {
    1: "the terms above it, so their order matters",
    2: "the terms that do not contain it",
    3: "all the others",
}


def of_design(design: Design, options: Options) -> list[Note]:
    return [
        *of_empty_cells(design),
        *_of_balance(design, options.ss_type),
        *of_nesting(design),
        *_of_random_terms(design, options),
    ]


def of_empty_cells(design: Design) -> list[Note]:
    gaps = [t for t in design.terms if design.is_interaction(t) and design.empty_cells(t)]
    if not gaps:
        return []
    highest = gaps.pop()
    message = (
        f"{term_name(highest)!r} has {counted(design.empty_cells(highest), 'empty cell')}. "
        "What the tests of its factors mean depends on which cells are empty."
    )
    return [caution("empty-cells", message)]


def _of_balance(design: Design, ss_type: int) -> list[Note]:
    model, notes = LinearModel.of(design), []
    if not model.balanced and not design.is_one_way:
        message = f"The data are unbalanced. Each term is adjusted for {_ADJUSTED_FOR[ss_type]}."
        notes.append(info("unbalanced", message))
    df = model.degrees_of_freedom(ss_type)
    aliased = [name for name, count in zip(design.names, df, strict=True) if not count]
    if aliased:
        message = f"There is no test of {quoted(aliased)}: other terms take up all of the df."
        notes.append(caution("confounded", message, aliased))
    shared = design.layout.total - 1 - df.sum()
    if shared > 0:
        message = (
            f"The terms overlap, so {shared:,} df between the cells belong to no term's test, as "
            "when a control stands outside a factorial. To test all, write 'a:b' for 'a * b'."
        )
        notes.append(caution("untested-df", message))
    return notes


def of_nesting(design: Design) -> list[Note]:
    """A fixed factor that lies within another by its labels, though the formula crosses them."""
    notes = []
    for inner in design.formula.factors:
        outer = design.formula.term(design.nesting.constant_within([inner]) - {inner})
        if outer and (inner,) in design.terms and (inner,) not in design.random_terms:
            message = (
                f"Each level of {inner!r} lies within one level of {quoted(outer)}, so it is taken "
                f"as nested. If its levels are the units that were treated or sampled, make it "
                f"random, as in Error({inner}); otherwise p-values will be too small."
            )
            notes.append(doubt("nested", message, outer))
    return notes


def _of_random_terms(design: Design, options: Options) -> list[Note]:
    notes = []
    crossed = {name for term in design.random_terms for name in design.nesting.crossed_in(term)}
    if crossed & set(design.fixed_factors) and (design.random_factors or options.restricted):
        kind = "restricted" if options.restricted else "unrestricted"
        notes.append(info("mixed-model", f"Tests follow the {kind} mixed model."))
    inside = design.formula.term(name for unit in design.units for name in unit.inside)
    repeated = [name for name in inside if design.layout.count([name]) > 2]
    if repeated:
        message = (
            f"Tests of {quoted(repeated)} assume sphericity: equal variances for all differences "
            "within a unit. Randomised plots meet it. Repeated measures over time often do not, "
            "and their p-values are then too small."
        )
        notes.append(caution("sphericity", message))
    return notes
