"""The notes that tests of ranks share."""

from groupwise.data.cells import Cells
from groupwise.data.sample import Sample
from groupwise.errors import quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.fits.error_notes import of_unequal_spread
from groupwise.formula import term_name
from groupwise.model.design import Design
from groupwise.model.linear import LinearModel
from groupwise.model.rank_sums import RankSumTest


def of_too_few(test: RankSumTest, alpha: float) -> list[Note]:
    if test.smallest_p < alpha:
        return []
    name = term_name(test.factor)
    message = (
        f"With so few values, an exact rank test of {name!r} cannot reach {alpha:g}, however far "
        "apart the groups lie."
    )
    return [caution("too-few-for-ranks", message, [name])]


def of_spread_in_ranks(sample: Sample, design: Design, ranks: Cells) -> list[Note]:
    """A small group that varies widely can land at one end, where its ranks vary little."""
    labels = [sample.response.label]
    found = of_unequal_spread(design, ranks, labels)
    if not found and sample.censoring is None and sample.layout.n.min() < 30:
        return of_unequal_spread(design, sample.cells, labels)
    return found


def of_few_ranks(design: Design, enough: int) -> list[Note]:
    df = LinearModel.of(design).residual_df
    if df >= enough:
        return []
    message = (
        f"With only {df} error df, F and t on ranks are rough, and may reject too often. "
        "For a main effect, kruskal and friedman give exact p-values."
    )
    return [caution("small-sample", message)]


def of_ranks(design: Design) -> list[Note]:
    notes = []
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
        notes.append(doubt("rank-interaction", message, interactions, *changes))
    return notes
