"""The notes that tests of ranks share."""

from collections.abc import Mapping, Sequence

from groupwise.errors import NotApplicableError, quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.request.formula import Term, term_name
from groupwise.request.formula.editing import written_term


def of_too_few(smallest_p: float, factor: Term, alpha: float) -> list[Note]:
    """Return a caution if the smallest p that a test of `factor` can give is not below alpha."""
    if smallest_p < alpha:
        return []
    name = term_name(factor)
    message = (
        f"With so few values, an exact rank test of {name!r} cannot reach {alpha:g}, however far "
        "apart the groups lie."
    )
    return [caution("too-few-for-ranks", message, [name])]


def of_few_ranks(design: Design, enough: int) -> list[Note]:
    """Return a caution if the residual has fewer than `enough` df for F and t on ranks."""
    df = LinearModel.of(design).residual_df
    if df >= enough:
        return []
    message = f"With only {df} error df, F and t on ranks are rough, and may reject too often."
    if len(design.treatment_terms) == 1 and not design.random_terms and design.formula.is_plain:
        message += (
            f" For an exact p-value, use {'friedman' if design.formula.blocks else 'kruskal'}."
        )
    return [caution("small-sample", message)]


def erased_words(design: Design, names: Sequence[str]) -> str:
    """Explain that ranking within blocks erases these factors, and how to avoid that."""
    blocks = term_name(design.ranking_unit)
    return (
        f"Ranks are taken within each {blocks!r}, so they cannot test or compare {quoted(names)}, "
        f"which is the same throughout each. To rank all values together, write "
        f"'+ Error({written_term(design.ranking_unit)})' in place of the blocks after '|'."
    )


def require_within_blocks(design: Design, factor: Term) -> None:
    """Refuse to compare a factor that is constant within the blocks that are ranked."""
    erased = [name for name in factor if name in design.between_ranking_units]
    if erased:
        raise NotApplicableError(erased_words(design, erased))


def of_ranks(design: Design, p: Mapping[str, float], alpha: float) -> list[Note]:
    """Return the notes on the rank transform in this design, given its p-values by term."""
    notes = []
    erased = [
        term_name(t) for t in design.treatment_terms if set(t) <= design.between_ranking_units
    ]
    if erased:
        notes.append(caution("between-blocks", erased_words(design, erased), erased))
    if design.formula.asks_for_reml:
        message = "Ranks are not fitted by REML, so each '(1 | ...)' stands as a term of Error()."
        notes.append(info("method-substituted", message))
    if design.formula.blocks and not design.ranking_unit:
        message = "Each combination of blocks holds one value, so all values are ranked together."
        notes.append(info("ranked-together", message))
    interactions = [term_name(t) for t in design.treatment_terms if design.is_interaction(t)]
    if interactions:
        message = (
            f"The test of {quoted(interactions)} is unsafe: the plain rank transform invents an "
            "interaction where two main effects are strong (up to 71% false findings at a "
            "nominal 5%)."
        )
        changes = [Change(options={"method": method}) for method in ("bdm", "art")]
        if any(p[name] < alpha for name in interactions):
            notes.append(doubt("rank-interaction", message, interactions, *changes))
        else:
            notes.append(caution("rank-interaction", message, interactions))
    return notes
