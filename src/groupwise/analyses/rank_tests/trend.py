"""`trend`: a trend along ordered levels, by Jonckheere's test or, in blocks, by Page's.

`model.ranks.ordered` has the formulas and their sources.
"""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from groupwise.analyses.charts.observed import about_boxes, box_panel
from groupwise.analyses.rank_tests.layout import factor_and_blocks
from groupwise.analyses.running.analysis import Analysis
from groupwise.arrays import Array
from groupwise.checks.rank_tests import notes_on_rank_test
from groupwise.data.sample import Sample
from groupwise.distributions._shuffles import DRAWS
from groupwise.errors import BadInputError, NotApplicableError, listed, quoted
from groupwise.findings import Change, Findings, Note
from groupwise.findings.charts import Chart
from groupwise.findings.notes import caution, doubt, info
from groupwise.findings.numbers import p_phrase
from groupwise.findings.tables import Table
from groupwise.fits.error_notes import sampled
from groupwise.model.design.terms import level_named
from groupwise.model.ranks.ordered import Jonckheere, Page, TrendTest
from groupwise.model.ranks.rank_sums import SMALL, RankSumTest, is_coarse
from groupwise.reading.columns.levels import as_number, label
from groupwise.reading.columns.order import date_orders, in_natural_order, shapes
from groupwise.request.formula import Term, term_name
from groupwise.request.options import Options

#: A rule of thumb: with fewer values the normal law is rough, and an exact count is quick.
_FEW_VALUES = 20
_SOUGHT = {"both": "trend", "high": "rising trend", "low": "falling trend"}


def analyse(sample: Sample, options: Options) -> Findings:
    """Test for a trend along the levels, in the order of `levels` or else in their own."""
    factor, blocks = factor_and_blocks(sample, "A test for trend")
    name, labels = term_name(factor), sample.layout.labels(factor)
    stated = options.levels
    if stated is None:
        stated = sample.source.in_stated_order(name, labels)
    order = _order(sample, name, labels, stated)
    ranked = RankSumTest(sample, factor, blocks)
    ranked.require_information()
    test = _page(ranked, order) if blocks else _jonckheere(sample, factor, order)
    # Another analysis's options may hold its own default.
    asked = "auto" if options.p_method == Options.p_method else options.p_method
    # One statistic spans all levels, so only the number outside the largest need be ample.
    total = sample.layout.total
    coarse = total <= SMALL and is_coarse(sample, total - ranked.n)
    p, method = test.p_value(asked, options.side, options.seed, coarse)

    levels, title = [labels[at] for at in order], f"{test.name}'s test for trend"
    notes = [_conclusion(sample, name, levels, test.z, p, options), *sample.rank_notes()]
    if stated is None:
        notes += _unstated_order_notes(name, levels)
    if method == "permutation":
        notes.append(sampled(DRAWS, "random permutations", options.seed))
    elif method == "normal" and sample.layout.total < _FEW_VALUES:
        message = "With so few data the approximation is rough. Prefer p_method 'exact'."
        notes.append(caution("small-sample", message))
    if not blocks:
        notes += notes_on_rank_test(sample, ranked.ranks, options.alpha)

    medians, what = sample.medians(factor)[order], f"{sample.response.label} by {name}"
    tables = {
        "tests": Table.of(
            f"Test for a {_SOUGHT[options.side]}, corrected for ties",
            term=name,
            test=test.name,
            statistic=test.statistic,
            z=test.z,
            p=p,
            p_method=method,
        ),
        "groups": Table.of(
            f"{what}, in the order tested",
            level=levels,
            n=ranked.n[order],
            median=np.where(np.isinf(medians), np.nan, medians),
            mean_rank=ranked.mean_ranks[order],
        ),
    }
    box = Chart(
        f"{what}, in the order tested. {about_boxes(sample)}",
        lambda: [box_panel(sample, factor).take(order)],
    )
    return Findings(title, tables, notes, {"box": box})


def _order(sample: Sample, name: str, labels: list[str], given: Sequence[object] | None) -> Array:
    """Return the position in `labels` of each level, in the order that the user gave, if any."""
    if given is None:
        return np.arange(len(labels))
    if isinstance(given, str) or not hasattr(given, "__iter__"):
        raise BadInputError(
            f"'levels' takes a list of the levels of {name!r} in order, not {quoted([given])}."
        )
    named = []
    for text in map(label, given):
        try:
            named.append(level_named(text, labels, f"a level of {name!r}"))
        except BadInputError:
            # One subset or response may lack a level. A misspelt one is still missed below.
            if not (sample.subset or sample.formula.has_several_responses):
                raise
    times = Counter(named)
    faults = {
        "leaves out": [level for level in labels if level not in times],
        "repeats": [level for level in labels if times[level] > 1],
    }
    for fault, levels in faults.items():
        if levels:
            raise BadInputError(
                f"'levels' {fault} {quoted(levels)}. Name each level of {name!r} once, in order."
            )
    place = {level: at for at, level in enumerate(labels)}
    return np.array([place[level] for level in named])


def _jonckheere(sample: Sample, factor: Term, order: Array) -> TrendTest:
    """Return Jonckheere's test of the groups, taken in this order."""
    cells = np.split(sample.grouped, sample.layout.n.cumsum()[:-1])
    return Jonckheere([cells[at] for at in sample.layout.partition(factor).members[order]])


def _page(ranked: RankSumTest, order: Array) -> TrendTest:
    """Return Page's test of the levels in this order, or refuse blocks that are not complete."""
    layout, blocks = ranked.sample.layout, ranked.blocks
    faulty = np.flatnonzero((ranked.counts != 1).any(axis=1))
    if faulty.size:
        named = quoted(layout.labels(blocks, ranked.block.members[faulty]))
        raise NotApplicableError(
            f"Page's test needs one value of each level in every block, and {term_name(blocks)!r} "
            f"has cells missing or replicated in {named}. Leave those blocks out, or average the "
            "replicates; friedman takes them as they are, but ignores the order."
        )
    ranks = np.empty(ranked.counts.shape)
    ranks[ranked.block.index, layout.partition(ranked.factor).index] = ranked.sample.ranks(blocks)
    return Page(ranks[:, order])


def _conclusion(
    sample: Sample, name: str, levels: list[str], z: float, p: float, options: Options
) -> Note:
    """Return the note that says whether a trend was found, and which way it runs."""
    response = sample.response.label
    along = f"along {name!r}, in the order {listed(levels, 12)} ({p_phrase(p)})"
    if p < options.alpha:
        rises = z > 0 if options.side == "both" else options.side == "high"
        message = (
            f"{response!r} tends to {'rise' if rises else 'fall'} {along}. "
            "That does not show that it does so at every step."
        )
    else:
        message = (
            f"No {_SOUGHT[options.side]} of {response!r} is shown {along}. "
            "The levels may still differ in another pattern."
        )
    return info("trend", message, [name])


def _unstated_order_notes(name: str, levels: list[str]) -> list[Note]:
    """Return a doubt if the levels' own order may not be the one that the user means.

    Numbers, dates and names such as 'week 2' sort by their meaning. Other words do not.
    """
    if len(levels) < 3:
        return []
    wordings = shapes(levels)
    numbers = all(as_number(level) is not None for level in levels)
    numbered = len(wordings) == 1 and wordings.pop().count("0") == 1
    dated = len(date_orders(levels)) == 1 or all(re.match(r"\d{4}-\d\d", each) for each in levels)
    changes = []
    if numbers or numbered or dated:
        # A categorical column brings its own order, which may be only that of the alphabet.
        natural = list(in_natural_order(levels))
        if levels in (natural, natural[::-1]):
            return []
        changes.append(Change(options={"levels": natural}))
    message = (
        f"The order of {name!r} was not stated, and {quoted(levels)} may not be the one that you "
        "mean. The test depends on it: give it with the option 'levels'."
    )
    return [doubt("level-order", message, [name], *changes)]


ANALYSIS = Analysis(analyse)
