"""A trend across ordered levels: Jonckheere's test, or Page's in blocks."""

from groupwise.analyses.rank_tests.layout import factor_and_blocks
from groupwise.analyses.rank_tests.trend import trend_findings
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.sample import Sample
from groupwise.findings import Findings
from groupwise.request.options import Options


def analyse(sample: Sample, options: Options) -> Findings:
    return trend_findings(sample, *factor_and_blocks(sample, "A test for trend"), options)


ANALYSIS = Analysis(analyse)
