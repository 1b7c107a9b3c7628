"""Peto's test, for non-detects with several reporting limits."""

from groupwise.data.sample import Sample
from groupwise.findings import Findings
from groupwise.model.design import Design
from groupwise.model.linear import LinearModel
from groupwise.options import Options
from groupwise.rank_tests.layout import factor_and_blocks
from groupwise.rank_tests.peto import TITLE, peto_findings
from groupwise.running.analysis import Analysis


def analyse(sample: Sample, options: Options) -> Findings:
    factor, blocks = factor_and_blocks(sample, TITLE)
    if not blocks:
        LinearModel.of(Design.of(sample.formula, sample.layout))  # refuses a level for every row
    return peto_findings(sample, factor, blocks, options)


ANALYSIS = Analysis(analyse)
