"""The checks of a fit as the tables `checks` and `outliers`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from groupwise.checks.checked import Checked
from groupwise.checks.residuals import Evidence
from groupwise.distributions._normality import LARGEST_SAMPLE
from groupwise.findings import Note
from groupwise.findings.glossary import COLUMNS
from groupwise.findings.notes import info
from groupwise.findings.tables import Table
from groupwise.fits.base import Assumption
from groupwise.model.linear.diagnostics import Test, ppcc, shapiro_wilk

#: More outliers than this are a shape, and nobody would read the list.
_LISTED = 100
Row = dict[str, Any]


def checks_table(checked: Checked) -> tuple[Table, list[Note]]:
    """Return the table `checks` and its notes. Larger units have their name as `level`."""
    if checked.of_counts:
        rows = checked.of_counts.rows + checked.of_covariates.rows
        return _table("Checks of assumptions", rows), []
    first, *others = checked.evidence
    rows = list(_rows(first, None))
    for evidence in others:
        rows += _rows(evidence, evidence.stratum.name)
    of_box_cox, notes = _box_cox(checked)
    if first.residuals.free.size > LARGEST_SAMPLE:
        message = (
            f"Tests of normality have no p-value past {LARGEST_SAMPLE:,} values; judge by the PPCC."
        )
        notes.append(info("large-sample", message))
    caption = "Checks of assumptions"
    if first.stratum.unit:
        caption += f", on the means of {first.stratum.name}"
    return _table(caption, rows + checked.of_covariates.rows + of_box_cox), notes


def _table(caption: str, rows: list[Row]) -> Table:
    table = Table.from_rows(caption, "check level statistic p lower upper", rows)
    fine = {name: COLUMNS[name]._replace(kind="share") for name in ("statistic", "lower", "upper")}
    return replace(table, own=fine)


def _row(check: str, level: str | None, test: Test) -> Row:
    return {"check": check, "level": level, **test._asdict()}


def _rows(evidence: Evidence, level: str | None) -> Iterator[Row]:
    residuals, seed = evidence.residuals, evidence.options.seed
    sample = residuals.sample
    yield _row("ppcc", level, evidence.normality)
    if residuals.design.is_one_way and not evidence.stratum.unit:
        groups = np.split(sample.grouped, sample.rows.cell.starts[1:])
        for label, values in zip(sample.layout.labels(sample.formula.factors), groups, strict=True):
            yield _row("ppcc", label, ppcc(values, seed))
    yield _row("shapiro", level, shapiro_wilk(residuals.free))
    yield _row("brown-forsythe", level, evidence.variances)
    if not np.isnan(evidence.additivity.statistic):
        yield _row("nonadditivity", level, evidence.additivity)


def _box_cox(checked: Checked) -> tuple[list[Row], list[Note]]:
    fit = checked.fit
    if Assumption.EQUAL_VARIANCES not in fit.assumes:
        return [], []
    found = checked.of_rows.residuals.box_cox(fit.options.alpha)
    if found is None:
        message = (
            f"There is no Box-Cox power, as {fit.sample.response.label!r} is not always positive."
        )
        return [], [info("no-box-cox", message)] if fit.sample.measured().min() <= 0 else []
    message = "The Box-Cox power is at the end of those tried, -5 to 5."
    notes = [info("box-cox-bound", message)] if abs(found.power) == 5 else []
    return [{"check": "box-cox", "statistic": found.power, **vars(found)}], notes


def outliers_table(checked: Checked) -> Table:
    """Return the rows with extreme residuals, each with its line in the data and its levels."""
    evidence, sample = checked.of_rows, checked.fit.sample
    residuals, rows = evidence.residuals, evidence.extreme_rows[:_LISTED]
    caption = "Rows with extreme residuals"
    if evidence.extreme_rows.size > _LISTED:
        caption += f" (the worst {_LISTED})"
    return Table.of(
        caption,
        line=sample.source.line_numbers(sample.rows.source_rows(rows)),
        value=sample.measured()[rows],
        residual=residuals.values[rows],
        studentized=residuals.studentized[rows],
        p=residuals.outlier_p(rows),
    ).led_by(sample.layout.columns(sample.formula.factors, sample.rows.cell.index[rows]))
