"""Notes on the errors that mean squares give: approximate, absent, negative or wrongly pooled."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from groupwise.arrays import Array
from groupwise.data.cells import Cells
from groupwise.errors import quoted
from groupwise.findings import Change, Note
from groupwise.findings.notes import caution, doubt, info
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.linear.variation import Variation
from groupwise.model.linear.welch import inflation_by_small_groups
from groupwise.request.formula import term_name

#: The factor by which pooling may understate the variance of the means before the tests are
#: doubted. It is a judgement.
_MOST_INFLATION = 1.5


def sampled(draws: int, what: str, seed: int) -> Note:
    """Return the note that a p-value comes from seeded draws, and so has a floor."""
    message = (
        f"p comes from {draws:,} {what} (seed {seed}), "
        f"so it cannot fall below {1 / (draws + 1):.0e}."
    )
    return info("simulated", message)


def of_errors(variation: Variation, responses: Sequence[str]) -> list[Note]:
    """Return the notes on approximate or missing tests, and on negative variance components."""
    return of_tests(variation, responses) + _negative_component_notes(variation, responses)


def of_tests(variation: Variation, responses: Sequence[str]) -> list[Note]:
    """Return cautions for terms whose error is synthesised, or cannot be estimated."""
    design, expectations = variation.design, variation.expectations
    balanced, notes = LinearModel.of(design).balanced, []
    rows = [row for row in range(len(design.terms)) if variation.df[row]]

    def is_exact(row: int) -> bool:
        error = expectations.error_row(row)
        return error is not None and (balanced or error == design.residual_row)

    approximate = [design.names[row] for row in rows if not is_exact(row)]
    if approximate:
        message = (
            f"The test of {quoted(approximate)} is approximate: its error is built from mean "
            "squares whose expectations match, with Satterthwaite's degrees of freedom."
        )
        notes.append(caution("approximate-test", message, approximate))
    lacking = np.isnan(variation.errors.variance[rows])
    if lacking.any():
        untested = [design.names[row] for row in compress(rows, lacking.sum(axis=1))]
        message = (
            f"There is no test of {quoted(untested)}{_among(responses, lacking)}: the error is "
            "zero, negative or cannot be estimated."
        )
        notes.append(caution("no-error", message, untested))
    return notes


def _negative_component_notes(variation: Variation, responses: Sequence[str]) -> list[Note]:
    negative = variation.components < 0
    if not negative.any():
        return []
    terms = [term_name(t) for t in compress(variation.design.random_terms, negative.sum(axis=1))]
    message = (
        f"The variance estimate of {quoted(terms)} is negative{_among(responses, negative)}. "
        "Read it as near zero. It is kept as computed, but is taken as zero in any error that it "
        "would make negative or nearly so."
    )
    return [caution("negative-component", message, terms, Change(options={"method": "reml"}))]


def of_unequal_spread(design: Design, cells: Cells, responses: Sequence[str]) -> list[Note]:
    """Doubt each response whose smaller groups vary more, so that pooling is liberal.

    It serves fits of several responses at once, which get no sensitivity analysis.
    """
    doubtful = inflation_by_small_groups(design.layout.n, cells) > _MOST_INFLATION
    if not doubtful.any():
        return []
    message = (
        f"The smaller groups vary more{_among(responses, doubtful[None])}, so tests that pool "
        "the variances give p-values that are too small."
    )
    return [doubt("unequal-variances", message, (), Change(options={"method": "welch"}))]


def _among(responses: Sequence[str], chosen: Array) -> str:
    """Return " for 'a' and 'b'", naming the responses marked in `chosen`; "" if there is one."""
    if len(responses) == 1:
        return ""
    return f" for {quoted(compress(responses, chosen.sum(axis=0)))}"
