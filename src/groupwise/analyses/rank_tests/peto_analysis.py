"""Peto's test, for non-detects with several reporting limits."""

from groupwise.analyses.rank_tests.layout import factor_and_blocks
from groupwise.analyses.rank_tests.peto import TITLE, peto_findings
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.sample import Sample
from groupwise.findings import Findings
from groupwise.model.design.structure import Design
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.request.options import Options


def analyse(sample: Sample, options: Options) -> Findings:
    factor, blocks = factor_and_blocks(sample, TITLE)
    if not blocks:
        LinearModel.of(Design.of(sample.formula, sample.layout))  # refuses a level for every row
    return peto_findings(sample, factor, blocks, options)


ANALYSIS = Analysis(analyse)
