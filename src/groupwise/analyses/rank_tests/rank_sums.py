"""The tables and notes that `kruskal` and `friedman` share."""

import numpy as np

from groupwise.analyses.charts.observed import data_charts
from groupwise.checks.rank_tests import notes_on_rank_sums
from groupwise.distributions._classical import f_sf
from groupwise.findings import Findings
from groupwise.findings.notes import caution
from groupwise.findings.tables import Table
from groupwise.fits.error_notes import sampled
from groupwise.fits.ranks.notes import of_too_few
from groupwise.model.ranks.rank_sums import RankSumTest
from groupwise.request.formula import term_name
from groupwise.request.options import Options

#: A rule of thumb: with fewer error df, chi-square and F are rough and an exact count is quick.
_FEW_DF = 20


def rank_sum_findings(title: str, test: RankSumTest, options: Options) -> Findings:
    """Return the test's table, each level's median and mean rank, and notes on the p-value.

    With p_method 'f' the statistic T, on df of the ranks' total_df, is referred to F:

        F = (T / df) / ((total_df - T) / (total_df - df))

    Iman and Davenport (1980), Comm. Statist. A 9, 571-595.
    """
    sample, name = test.sample, term_name(test.factor)
    notes = sample.rank_notes() + of_too_few(test.smallest_p, test.factor, options.alpha)
    f_columns = {}
    # Ranks have N - blocks df in all, and the statistic is that many times their R squared.
    total_df = sample.layout.total - test.block.count
    error_df = total_df - test.df
    if options.p_method == "f":
        left = total_df - test.statistic
        f = error_df * test.statistic / (test.df * left) if left > 1e-9 * total_df else np.nan
        p, method = float(f_sf(f, test.df, error_df)), "f"
        f_columns = {"f": f, "error_df": error_df}
        if np.isnan(f):
            message = "The ranks leave no error, so F has no p-value. Use p_method 'exact'."
            notes.append(caution("no-error", message))
    else:
        p, method = test.p_value(options.p_method, options.seed)
    if method == "permutation":
        notes.append(sampled(test.draws, "random permutations", options.seed))
    elif method != "exact" and error_df < _FEW_DF:
        message = "With so few data the approximation is rough. Prefer p_method 'exact'."
        notes.append(caution("small-sample", message))

    medians = sample.medians(test.factor)
    tables = {
        "tests": Table.of(
            f"{title}, corrected for ties",
            term=name,
            statistic=test.statistic,
            df=test.df,
            p=p,
            p_method=method,
            **f_columns,
        ),
        "groups": Table.of(
            f"{sample.response.label} by {name}",
            level=sample.layout.labels(test.factor),
            n=test.n,
            median=np.where(np.isinf(medians), np.nan, medians),
            mean_rank=test.mean_ranks,
        ),
    }
    notes += notes_on_rank_sums(sample, options)
    return Findings(title, tables, notes, data_charts([sample], test.factor))
