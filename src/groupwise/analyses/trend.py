"""A trend across ordered levels: Jonckheere's test, or Page's in blocks."""

from groupwise.data.sample import Sample
from groupwise.findings import Findings
from groupwise.options import Options
from groupwise.rank_tests.layout import factor_and_blocks
from groupwise.rank_tests.trend import trend_findings
from groupwise.running.analysis import Analysis


def analyse(sample: Sample, options: Options) -> Findings:
    return trend_findings(sample, *factor_and_blocks(sample, "A test for trend"), options)


ANALYSIS = Analysis(analyse)
