"""Checks of a model's assumptions, with advice."""

from dataclasses import replace

import numpy as np

from groupwise.arrays import Array
from groupwise.checks.advice import Checks
from groupwise.data.ranks import sorted_within
from groupwise.data.sample import Sample
from groupwise.distributions._normality import LARGEST_SAMPLE
from groupwise.figures.observed import boxes, normal_curve
from groupwise.findings import Findings
from groupwise.findings.charts import Chart, Panel, Rule, Scatter, Series
from groupwise.findings.glossary import COLUMNS
from groupwise.findings.notes import info
from groupwise.findings.tables import Table
from groupwise.fits.choice import fit_of
from groupwise.formula import term_name
from groupwise.model.diagnostics import Residuals, Test, ppcc, shapiro_wilk
from groupwise.options import Options
from groupwise.running.analysis import Analysis

_LISTED = 100
_DRAWN = 2_000
_BOXED = 9
_ZERO = (Rule(0),)


def analyse(sample: Sample, options: Options) -> Findings:
    return findings_of(Checks(fit_of(sample, options).strata[0].residuals, options))


def findings_of(checks: Checks) -> Findings:
    residuals, seed = checks.residuals, checks.options.seed
    sample = residuals.sample
    tests: list[tuple[str, str | None, Test]] = [("ppcc", None, checks.normality)]
    if residuals.design.is_one_way:
        groups = np.split(sample.grouped, sample.rows.cell.starts[1:])
        levels = sample.layout.labels(sample.formula.factors)
        tests += [
            ("ppcc", level, ppcc(own, seed)) for level, own in zip(levels, groups, strict=True)
        ]
    tests.append(("shapiro", None, shapiro_wilk(residuals.values * (not residuals.all_zero))))
    tests.append(("brown-forsythe", None, checks.variances))
    if not np.isnan(checks.additivity[0]):
        tests.append(("nonadditivity", None, checks.additivity))
    rows = [
        {"check": name, "level": level, "statistic": s, "p": p} for name, level, (s, p) in tests
    ]

    notes = checks.notes()
    box_cox = checks.box_cox
    if box_cox is not None:
        rows.append({"check": "box-cox", "statistic": box_cox.power, **vars(box_cox)})
        if abs(box_cox.power) == 5:
            notes.append(
                info("box-cox-bound", "The Box-Cox power is at the end of those tried, -5 to 5.")
            )
    elif sample.measured().min() <= 0:
        notes.append(
            info("no-box-cox", "There is no Box-Cox power, as some values are not positive.")
        )
    if residuals.values.size > LARGEST_SAMPLE:
        message = (
            f"Tests of normality have no p-value past {LARGEST_SAMPLE:,} values; judge by the PPCC."
        )
        notes.append(info("large-sample", message))
    table = Table.from_rows("Checks of assumptions", "check level statistic p lower upper", rows)
    fine = {name: COLUMNS[name]._replace(kind="share") for name in ("statistic", "lower", "upper")}
    table = replace(table, own=fine)
    caption = (
        "Residuals against fitted values, against normal quantiles, and by group or row; and "
        "their size against the fit. A sound model shows no curve, funnel or stray point."
    )
    chart = Chart(caption, lambda: _panels(residuals))
    return Findings(
        "Checks", {"checks": table, "outliers": _outliers(checks)}, notes, {"residuals": chart}
    )


def _outliers(checks: Checks) -> Table:
    residuals, sample = checks.residuals, checks.residuals.sample
    rows, cut = checks.extreme_rows[:_LISTED], checks.extreme_rows.size > _LISTED
    return Table.of(
        f"Rows with extreme residuals{f' (the worst {_LISTED})' * cut}",
        line=sample.source.line_numbers(sample.rows.source_rows(rows)),
        value=sample.measured()[rows],
        residual=residuals.values[rows],
        studentized=residuals.studentized[rows],
        p=residuals.outlier_p(rows),
    ).led_by(sample.layout.columns(sample.formula.factors, sample.rows.cell.index[rows]))


def _panels(residuals: Residuals) -> list[Panel]:
    sample, values = residuals.sample, residuals.values
    order = np.argsort(values)
    # An even sample by size, which keeps the extremes.
    shown = order[np.unique(np.linspace(0, values.size - 1, _DRAWN).round().astype(int))]
    fitted = f"Fitted {sample.response.label}"
    curve = replace(normal_curve(values[order]), style="points")
    guide = Series(curve.x[[0, -1]], values.std() * curve.x[[0, -1]], style="guide")
    size = np.sqrt(np.abs(values[shown]) / (values.std() or 1))
    return [
        Scatter([Series(residuals.fitted[shown], values[shown])], fitted, "Residual", rules=_ZERO),
        Scatter([curve, guide], "Normal quantile", "Residual"),
        _by_group_or_line(residuals, shown),
        Scatter([Series(residuals.fitted[shown], size)], fitted, "Root of |residual| / sd"),
    ]


def _by_group_or_line(residuals: Residuals, shown: Array) -> Panel:
    sample, values = residuals.sample, residuals.values
    term = sample.formula.treatments or sample.formula.factors
    groups = sample.row_groups(term)
    if groups.count > _BOXED:
        lines = sample.source.line_numbers(sample.rows.source_rows(shown))
        label = f"{sample.source.line_word.capitalize()} of the data"
        return Scatter([Series(lines, values[shown])], label, "Residual", rules=_ZERO)
    return replace(
        boxes(sorted_within(values, groups), groups.sizes),
        levels=sample.layout.labels(term),
        level_label=term_name(term),
        value_label="Residual",
        rules=_ZERO,
    )


ANALYSIS = Analysis(analyse)
