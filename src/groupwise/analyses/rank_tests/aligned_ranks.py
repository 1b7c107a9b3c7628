"""The analysis of variance on ranks aligned by each block's median (MARA) or mean."""

from functools import partial

from groupwise.analyses.rank_tests.weighted_ranks import blocked_f_test
from groupwise.analyses.running.analysis import Analysis
from groupwise.data.sample import Sample
from groupwise.findings import Findings
from groupwise.model.ranks.aligned import aligned_sums_of_squares
from groupwise.request.options import Options


def analyse(sample: Sample, options: Options) -> Findings:
    """Subtract each block's median or mean, rank all values together, and test them by F."""
    title = f"The {options.center}-aligned ranks test"
    return blocked_f_test(sample, title, partial(aligned_sums_of_squares, center=options.center))


ANALYSIS = Analysis(analyse)
