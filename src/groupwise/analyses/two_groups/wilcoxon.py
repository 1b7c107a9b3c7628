"""`wilcoxon`: the rank-sum test of two groups, or the signed-rank test of pairs or one group."""

from collections.abc import Callable

import numpy as np

from groupwise.analyses.running.analysis import Analysis
from groupwise.analyses.two_groups.result import Tested, findings_of
from groupwise.analyses.two_groups.sides import Sides
from groupwise.checks.rank_tests import notes_on_rank_test
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError
from groupwise.findings import Findings, Note
from groupwise.findings.notes import caution, info
from groupwise.model.ranks import shifts
from groupwise.model.ranks.wilcoxon import Wilcoxon
from groupwise.request.options import Options

#: A larger group is represented by this many quantiles in its shift, which keeps it quick.
_MOST_FOR_A_SHIFT = 20_000
_FIRST, _SECOND = np.array([0]), np.array([1])


def analyse(sample: Sample, options: Options) -> Findings:
    """Test one sample's two groups, pairs or single group by ranks."""
    sides = Sides(sample, options, "Wilcoxon's test")
    sample.require_rows("Wilcoxon's test")
    if sample.censoring and (
        sides.is_paired or not sides.factor or options.value or options.margin
    ):
        raise NotApplicableError(
            "Non-detects cannot be subtracted, so Wilcoxon's test takes them only in two "
            "independent groups, with no 'value' or 'margin'. For pairs, use friedman."
        )
    if sides.factor and np.all(sample.ordinal == sample.ordinal[0]):
        raise NotApplicableError(
            f"No ranks of {sample.response.column!r} can be compared: all its values tie."
        )
    tested = by_ranks(sides)
    if sides.factor and not sides.is_paired and options.side == "both" and not options.value:
        ranks = sample.rank_cells(())
        tested.notes.extend(notes_on_rank_test(sample, ranks, options.alpha, tested.row["p"]))
    return findings_of(sides, tested)


def tests_of(sides: Sides) -> Callable[[float], Wilcoxon]:
    """Return the function that gives the test of the difference against any value."""
    if sides.is_paired or not sides.factor:
        return lambda against: Wilcoxon.of_pairs(*sides.matched, against)
    one, other = sides.groups(sides.sample.ordinal)
    return lambda against: Wilcoxon.of_groups(one, other, against)


def by_ranks(sides: Sides) -> Tested:
    """Return Wilcoxon's test with the Hodges-Lehmann shift."""
    options, against = sides.options, tests_of(sides)
    asked = "auto" if options.p_method == Options.p_method else options.p_method
    test = against(sides.against)
    lower, shift, upper = _shift(sides, sides.tail)
    ends = "shift", "shift_lower", "shift_upper"
    row = dict(zip(ends, (shift, *sides.kept(lower, upper)), strict=True))
    return Tested(
        f"Wilcoxon's {'signed-rank' if test.is_signed else 'rank-sum'} test",
        ends,
        row
        | {
            "statistic": test.statistic,
            "p": test.p(options.side, asked),
            "p_method": test.method(asked),
        },
        lambda value, side: against(value).p(side, asked),
        lambda tail: _shift(sides, tail)[::2],
        _notes(sides, test, shift, lower),
    )


def _shift(sides: Sides, tail: float) -> tuple[float, float, float]:
    """Return the lower limit, the shift and the upper limit. Non-detects have none."""
    if sides.sample.censoring:
        return np.nan, np.nan, np.nan
    if sides.is_paired or not sides.factor:
        found = shifts.within_blocks(
            np.array(sides.matched), _FIRST, _SECOND, 2 * tail, _MOST_FOR_A_SHIFT
        )
    else:
        groups = list(map(np.sort, sides.groups(sides.sample.measured())))
        found = shifts.between_groups(
            groups, np.asarray, _FIRST, _SECOND, 2 * tail, _MOST_FOR_A_SHIFT
        )
    lower, shift, upper = found.ravel().tolist()
    return lower, shift, upper


def _notes(sides: Sides, test: Wilcoxon, shift: float, lower: float) -> list[Note]:
    notes, options = sides.sample.rank_notes(), sides.options
    is_small = test.ranks.size < 20  # more can always reach any usual alpha, unless nearly all tie
    if is_small and test.smallest_p >= 2 * sides.tail:
        message = (
            f"With so few values this test cannot reach {options.alpha:g}, however far apart the "
            "two sides lie."
        )
        notes.append(caution("too-few-for-ranks", message))
    elif np.isnan(shift):
        notes.append(info("no-shift", "With non-detects there is no shift."))
    elif np.isnan(lower):
        notes.append(info("no-shift", "The values are too few for limits of the shift."))
    return notes


ANALYSIS = Analysis(analyse, without_factor=("one group",))
