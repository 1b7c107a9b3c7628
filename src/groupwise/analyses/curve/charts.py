"""The figures of a study of curves: the curves themselves, their doses, and their residuals."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from groupwise.analyses.curve.checks import Residuals
from groupwise.analyses.curve.study import Study
from groupwise.analyses.curve.tables import per_cent
from groupwise.arrays import Array
from groupwise.distributions._classical import t_isf
from groupwise.findings.charts import Chart, Panel, Rule, Scatter, Series, Strip
from groupwise.model.curves.binomial import Binomial
from groupwise.model.curves.criteria import Squares
from groupwise.request.formula import term_name

#: Up to so many curves share a panel; and at most so many are drawn, each in its own.
_TOGETHER, MOST_DRAWN = 4, 12
#: With more values than this, means are drawn; and more residuals than this are thinned.
_MOST_VALUES, _MOST_RESIDUALS = 300, 2_000
#: Doses whose highest is this many times their lowest suit a log axis, for an S-shaped curve.
_WIDE = 6


def charts_of(study: Study, residuals: Residuals | None) -> dict[str, Chart]:
    charts = {"curve": Chart(_caption(study), _quietly(lambda: _curve_panels(study)))}
    if len(study.assay.levels) > 1 and _is_shown(study).any():
        caption = (
            f"The {study.chief.quantity.name} of each curve that has one within its doses, with "
            f"{per_cent(study.alpha)} limits."
        )
        charts["doses"] = Chart(caption, _quietly(lambda: [_dose_panel(study)]))
    if residuals is not None:
        caption = "Residuals against the curve and the dose. A sound fit shows no wave or funnel."
        charts["residuals"] = Chart(caption, lambda: _residual_panels(study, residuals))
    return charts


def _quietly(build: Callable[[], list[Panel]]) -> Callable[[], list[Panel]]:
    """Let what a curve does not give be NaN, with no warning, as it is during the analysis."""
    return np.errstate(all="ignore")(build)


def _is_shown(study: Study) -> Array:
    """Mark the curves whose chief dose is fit to be drawn."""
    chief = study.chief
    return np.asarray(~chief.is_outside & ~study.is_meaningless & ~np.isnan(chief.estimate.value))


def _has_units(study: Study) -> bool:
    return bool(study.sample.formula.block_terms or study.sample.formula.error_terms)


def _shows_values(study: Study) -> bool:
    sample = study.sample
    is_plain = sample.has_rows and not (_has_units(study) or sample.response.is_yes_or_no)
    return is_plain and sample.layout.total <= _MOST_VALUES


def _caption(study: Study) -> str:
    points = "the values" if _shows_values(study) else "the mean at each dose"
    if _has_units(study) and study.setting.held is None:
        points += ", adjusted for blocks"
    caption = (
        f"Points are {points}. Lines are the fitted {study.fit.shape.name} curves, in "
        f"{per_cent(study.alpha)} bands."
    )
    if _is_shown(study).any():
        caption += f" A diamond marks the {study.chief.quantity.name}."
    if not study.inference.is_found.all():
        caption += " A line with no band is one of many that fit about as well."
    if len(study.assay.levels) > MOST_DRAWN:
        caption += f" Only the first {MOST_DRAWN} curves are drawn: choose others with 'where'."
    return caption


def _is_log(study: Study) -> bool:
    doses = study.assay.curves.dose
    return study.fit.shape.name == "log-logistic" and doses.max() >= _WIDE * doses[doses > 0].min()


def _dose_label(study: Study) -> str:
    return study.assay.dose + (f", {study.assay.unit}" if study.assay.unit else "")


def _points(study: Study) -> tuple[Array, Array]:
    """Return the point of each value that is drawn, and the value."""
    criterion, origin = study.fit.criterion, study.setting.origin
    if _shows_values(study):
        rows = study.sample.rows
        return study.assay.point[rows.cell.index], rows.values
    if isinstance(criterion, Binomial):
        events, sizes = (
            np.bincount(criterion.point, v) for v in (criterion.events, criterion.sizes)
        )
        return np.arange(events.size), events / sizes
    assert isinstance(criterion, Squares)
    means = criterion.mean
    if criterion.rank < means.size:  # blocks hide some means, which the curves then stand in for
        score, information = criterion.derivatives(study.fit.fitted)
        means = study.fit.fitted + np.linalg.lstsq(information, score, rcond=1e-10)[0]
    return np.arange(means.size), means + origin


def _curve_panels(study: Study) -> list[Panel]:
    fit, assay, origin, is_log = study.fit, study.assay, study.setting.origin, _is_log(study)
    x, dose = fit.curves.x, study.chief.estimate.value
    grid = np.linspace(x[:, 0], x[:, -1], 121, axis=1)
    if is_log:
        lowest = np.where(x > 0, x, np.inf).min(axis=1)
        grid = np.column_stack([x[:, 0], np.geomspace(lowest, x[:, -1], 120, axis=1)])
    line = fit.at(grid)
    variance, df = study.inference.precision(fit.gradient(grid))
    margin = np.nan_to_num(t_isf(study.alpha / 2, df) * np.sqrt(variance))
    lower, upper = line - margin, line + margin
    if study.setting.held is not None:  # on the logit, the band stays between 0 and 1
        odds = np.exp(np.minimum(margin / np.maximum(line * (1 - line), 1e-12), 20))
        lower, upper = (line * o / (1 - line + line * o) for o in (1 / odds, odds))
    marks, (point, values) = fit.at(np.nan_to_num(dose)[:, None])[:, 0] + origin, _points(study)
    series = []
    for at, level in enumerate(assay.levels[:MOST_DRAWN]):
        own = np.isin(point, fit.curves.point[at, fit.curves.is_real[at]])
        has_band = study.inference.is_found[at] and margin[at].any()
        series.append(
            Series(
                fit.curves.dose[point[own]],
                values[own],
                level or "",
                line=(grid[at], line[at] + origin),
                band=(lower[at] + origin, upper[at] + origin) if has_band else None,
                marked=[(float(dose[at]), float(marks[at]))] if _is_shown(study)[at] else [],
            )
        )
    legend, label = term_name(assay.factors), study.sample.response.label
    whole = Scatter(series, _dose_label(study), label, legend=legend, log_x=is_log)
    if len(series) <= _TOGETHER:
        return [whole]
    return [
        replace(
            whole, series=[replace(each, name="")], title=f"{legend} = {each.name}", shares_y=True
        )
        for each in series
    ]


def _dose_panel(study: Study) -> Strip:
    reading, shown = study.chief, np.flatnonzero(_is_shown(study))
    value, is_log = reading.estimate.value, _is_log(study)
    shown = shown[np.argsort(value[shown], kind="stable")]
    intervals = np.column_stack([reading.limits[:, 0], value, reading.limits[:, 1]])[shown]
    if is_log:
        intervals = np.where(intervals > 0, intervals, -np.inf)
    label, legend = (
        f"{reading.quantity.name} of {_dose_label(study)}",
        term_name(study.assay.factors),
    )
    levels = [str(study.assay.levels[at]) for at in shown.tolist()]
    return Strip(levels, legend, label, intervals=intervals, log=is_log, in_order=(legend,))


def _residual_panels(study: Study, residuals: Residuals) -> list[Panel]:
    order = np.argsort(residuals.values)
    shown = order[np.unique(np.linspace(0, order.size - 1, _MOST_RESIDUALS).round().astype(int))]
    point, values = residuals.point[shown], residuals.values[shown] / np.sqrt(residuals.variance)
    fitted, dose = study.fit.fitted[point] + study.setting.origin, study.assay.curves.dose[point]
    label, zero = "Standardised residual", (Rule(0),)
    return [
        Scatter(
            [Series(fitted, values)], f"Fitted {study.sample.response.label}", label, rules=zero
        ),
        Scatter(
            [Series(dose, values)], _dose_label(study), label, rules=zero, log_x=_is_log(study)
        ),
    ]
