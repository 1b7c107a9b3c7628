"""What a rank test of one factor, with or without blocks, requires of the formula."""

from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError
from groupwise.model.design.structure import Design
from groupwise.model.design.terms import only_treatment
from groupwise.request.formula import Term


def factor_and_blocks(sample: Sample, analysis: str) -> tuple[Term, Term]:
    """Return the one treatment term and the blocks. `analysis` names the test in a refusal."""
    design = Design.of(sample.formula, sample.layout)
    require_fixed(design, analysis)
    remedy = "Move the other factors after '|', or name them in 'by'."
    return only_treatment(design, analysis, remedy), sample.formula.blocks


def require_fixed(design: Design, analysis: str) -> None:
    """Refuse random terms, `Error()` and any formula that is not of plain factors."""
    design.formula.require_plain(analysis)
    if design.formula.error_terms or design.random_terms:
        raise NotApplicableError(
            f"{analysis} takes every row as a replicate, and is not defined with random terms. "
            "Give one value for each unit, or use anova or compare with method 'rank'."
        )
