"""The repeated factors of a call, and the unit that is measured at each of their levels."""

from groupwise.errors import NotApplicableError, quoted
from groupwise.model.design.structure import Design, factor_named
from groupwise.request.formula import Term
from groupwise.request.options import Options


def repeated_factors(design: Design, options: Options) -> Term:
    """Return the factors that the option 'repeated' names, such as time."""
    formula = design.formula
    names = formula.term(factor_named(formula, name, "repeated") for name in options.repeated)
    if others := [name for name in names if name not in design.treatment_factors]:
        raise NotApplicableError(
            f"'repeated' names the times or conditions, and {quoted(others)} is a unit, a "
            "block or a random factor. Name the fixed factor that varies within each unit."
        )
    return names


def unit_of(design: Design, repeated: Term) -> Term:
    """Return the factors that identify the unit that is measured repeatedly: all the others."""
    unit = design.formula.term(set(design.formula.factors) - set(repeated))
    if set(unit) <= set(design.treatment_factors):
        raise NotApplicableError(
            "Repeated measures need the column that tells the units apart. Add it to the "
            "formula, as in '+ Error(animal)'."
        )
    if design.layout.size == design.layout.count(unit):
        raise NotApplicableError(
            f"Each unit has only one level of {quoted(repeated)}, so nothing was measured "
            "repeatedly. Leave out 'repeated', or name the factor that varies within each unit."
        )
    return unit
