"""`friedman`: Friedman's test, also with missing cells, replicates or several block factors.

`RankSumTest` has the formula and its source.
"""

import numpy as np

from groupwise.analyses.rank_tests.rank_sums import rank_sum_findings
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError, counted, quoted
from groupwise.findings import Findings
from groupwise.findings.notes import caution, info
from groupwise.model.design.structure import Design
from groupwise.model.design.terms import treatment_and_blocks
from groupwise.model.ranks.rank_sums import RankSumTest
from groupwise.request.formula import term_name
from groupwise.request.options import Options


def analyse(sample: Sample, options: Options) -> Findings:
    """Test one factor on the ranks within each block, and note what the blocks lack."""
    factor, blocks = treatment_and_blocks(
        Design.of(sample.formula, sample.layout), "Friedman's test"
    )
    test = RankSumTest(sample, factor, blocks)
    complete = bool((test.counts == 1).all())
    if options.p_method == "f" and not complete:
        raise NotApplicableError(
            "Friedman's F needs one value of each treatment in every block, and some cells are "
            "missing or replicated. Use p_method 'auto' or 'chi2'."
        )
    findings = rank_sum_findings("Friedman's test", test, options)
    if not complete:
        message = (
            f"The blocks have {counted((test.counts == 0).sum(), 'missing cell')} and "
            f"{(test.counts > 1).sum():,} replicated. All blocks are kept, by the general form of "
            "the statistic (Skillings and Mack)."
        )
        findings.notes.append(info("incomplete-blocks", message))
    idle = np.flatnonzero(~test.informative)
    if idle.size:
        labels = sample.layout.labels(blocks, test.block.members[idle])
        message = (
            f"{counted(idle.size, 'block')} of {term_name(blocks)!r} ({quoted(labels)}) can add "
            "nothing to the test, having only one treatment or only tied values."
        )
        findings.notes.append(caution("idle-blocks", message))
    if test.df < test.n.size - 1:
        message = (
            f"Some treatments never meet in an informative block, so the test has {test.df} df, "
            f"not {test.n.size - 1}."
        )
        findings.notes.append(caution("disconnected", message))
    return findings


ANALYSIS = Analysis(analyse)
