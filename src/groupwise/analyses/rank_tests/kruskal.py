"""`kruskal`: the Kruskal-Wallis test. `RankSumTest` has the formula and its source."""

from groupwise.analyses.rank_tests.rank_sums import rank_sum_findings
from groupwise.analyses.running.analysis import Analysis
from groupwise.checks.rank_tests import notes_on_rank_test
from groupwise.data.loading import Needs
from groupwise.data.sample import Sample
from groupwise.errors import NotApplicableError
from groupwise.findings import Findings
from groupwise.model.design.structure import Design
from groupwise.model.design.terms import only_treatment
from groupwise.model.linear.sums_of_squares import LinearModel
from groupwise.model.ranks.rank_sums import RankSumTest
from groupwise.request.formula import Formula
from groupwise.request.options import Options


def needs(formula: Formula, options: Options) -> Needs:
    return "ranks"


def analyse(sample: Sample, options: Options) -> Findings:
    """Test one factor, with no blocks, on the ranks of all the values together."""
    design = Design.of(sample.formula, sample.layout)
    if sample.formula.blocks:
        raise NotApplicableError(
            "The Kruskal-Wallis test has no blocks. With blocks, use friedman."
        )
    remedy = "Use anova with method 'rank', or write 'a:b' to make the cells one factor."
    factor = only_treatment(design, "The Kruskal-Wallis test", remedy)
    LinearModel.of(design)  # refuses a level for every row, where H is N - 1 whatever the data
    test = RankSumTest(sample, factor, ())
    findings = rank_sum_findings("Kruskal-Wallis test", test, options)
    p = findings.tables["tests"]["p"].item()
    findings.notes += notes_on_rank_test(sample, test.ranks, options.alpha, p)
    return findings


ANALYSIS = Analysis(analyse, needs)
