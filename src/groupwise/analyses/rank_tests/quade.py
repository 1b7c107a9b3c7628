"""`quade`: an F test on ranks within complete blocks, weighted by each block's range.

Quade (1979), J. Amer. Statist. Assoc. 74, 680-683.
"""

from groupwise.analyses.rank_tests.weighted_ranks import blocked_f_test
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.sample import Sample
from groupwise.findings import Findings
from groupwise.model.ranks.aligned import quade_sums_of_squares
from groupwise.request.options import Options


def analyse(sample: Sample, options: Options) -> Findings:
    """Make Quade's test. Sums of squares of weighted ranks mean little, so only F is kept."""
    findings = blocked_f_test(sample, "Quade's test", quade_sums_of_squares)
    row = findings.tables["tests"].take(slice(1))
    findings.tables["tests"] = row.without("ss", "ms", "error_term", "partial_eta_squared")
    return findings


ANALYSIS = Analysis(analyse)
