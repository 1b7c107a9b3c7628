"""`check`: the tests of a fit's assumptions, as a table. The checks are in `checks/`."""

from groupwise.analyses.charts.residuals import residual_chart
from groupwise.analyses.questions import claims_of_report
from groupwise.analyses.running.analysis import Analysis
from groupwise.checks.checked import Checked
from groupwise.checks.tables import checks_table, outliers_table
from groupwise.data.sample import Sample
from groupwise.findings import Findings
from groupwise.findings.notes import doubts_in
from groupwise.fits.choice import fit_of
from groupwise.request.options import Options


def analyse(sample: Sample, options: Options) -> Findings:
    """Check the fit of one sample, and add the doubts that the fit has of itself."""
    sample.require_rows("A check of residuals")
    sample.measured()  # refuses non-detects
    fit = fit_of(sample, options)
    findings = findings_of(Checked(claims_of_report(fit)))
    findings.notes += doubts_in(fit.notes)
    return findings


def findings_of(checked: Checked) -> Findings:
    """Return the tables of checks and outliers, with their notes and the chart of residuals."""
    table, notes = checks_table(checked)
    first, *_ = checked.evidence or [checked.of_rows]
    return Findings(
        "Checks",
        {"checks": table, "outliers": outliers_table(checked)},
        checked.notes + notes,
        {"residuals": residual_chart(first.stratum)},
    )


ANALYSIS = Analysis(analyse, without_factor=("covariates",))
