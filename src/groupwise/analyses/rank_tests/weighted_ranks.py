"""What the aligned ranks test and Quade's test share: a complete table, and an F from its ranks."""

from collections.abc import Callable

import numpy as np

from groupwise.analyses.charts.observed import data_charts
from groupwise.arrays import Array
from groupwise.data.sample import Sample
from groupwise.distributions._classical import f_sf
from groupwise.findings import Findings
from groupwise.findings.notes import caution
from groupwise.findings.tables import Table
from groupwise.model.design.structure import Design
from groupwise.model.design.terms import treatment_and_blocks
from groupwise.model.linear.two_way import complete_table
from groupwise.request.formula import RESIDUAL, term_name

#: A rule of thumb: with fewer error df, ranks take too few values for F to fit well.
_FEW_DF = 10


def blocked_f_test(
    sample: Sample, title: str, sums_of_squares: Callable[[Array], tuple[float, float]]
) -> Findings:
    """Test the treatments of k levels in b complete blocks by an F of their scores.

        F = [between / (k - 1)] / [within / ((b - 1) (k - 1))]

    `sums_of_squares` gives (between, within) from the table of blocks by treatments.
    """
    factor, blocks = treatment_and_blocks(Design.of(sample.formula, sample.layout), title)
    table = complete_table(sample, blocks, factor, title, "Use friedman, which allows for that.")
    between, within = sums_of_squares(table)
    df = table.shape[1] - 1
    error_df = (len(table) - 1) * df
    f = (between / df) / (within / error_df) if within else np.nan
    tested = {"term": term_name(factor), "df": df, "ss": between, "ms": between / df, "test": "F"}
    tested |= {"statistic": f, "error_term": RESIDUAL, "error_df": error_df}
    tested |= {
        "p": float(f_sf(f, df, error_df)),
        "partial_eta_squared": f * df / (f * df + error_df),
    }
    residual = {"term": RESIDUAL, "df": error_df, "ss": within, "ms": within / error_df}
    tests = Table.from_rows(title, " ".join(tested), [tested, residual])

    notes = []
    if not within:
        notes.append(
            caution("no-error", "The ranks leave no error, so there is no F. Use friedman.")
        )
    elif error_df < _FEW_DF:
        message = (
            f"With only {error_df} error df this F is rough, and may reject too often. "
            "Prefer friedman, whose p-value is exact at this size."
        )
        notes.append(caution("small-sample", message))
    return Findings(title, {"tests": tests}, notes, data_charts([sample], factor))
