"""Peto's test, for non-detects with several reporting limits."""

from groupwise.data.sample import Sample
from groupwise.findings import Findings
from groupwise.options import Options
from groupwise.rank_tests.layout import factor_and_blocks
from groupwise.rank_tests.peto import peto_findings
from groupwise.running.analysis import Analysis


def analyse(sample: Sample, options: Options) -> Findings:
    return peto_findings(sample, *factor_and_blocks(sample, "Peto's test"), options)


ANALYSIS = Analysis(analyse)
