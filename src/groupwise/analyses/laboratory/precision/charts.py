"""Mandel's h and k as bars grouped by laboratory, and precision against the mean."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from groupwise.analyses.laboratory.precision.material import Material
from groupwise.analyses.laboratory.precision.study import Trial
from groupwise.analyses.laboratory.screening import MARKS, Screen, critical_h, critical_k
from groupwise.arrays import Array
from groupwise.findings.charts import Bars, Chart, Rule, Scatter, Series

_BARS_ON_A_PAGE, _MOST_FIGURES = 50, 12
_LINES = (
    "Lines are critical values (the commonest, if they differ between materials). "
    "* marks a straggler and ** an outlier"
)


def charts(trial: Trial, alpha: float) -> dict[str, Chart]:
    # ISO 5725-2 draws both of these; any other level is the user's own.
    levels = (0.05, 0.01) if alpha in (0.05, 0.01) else (alpha,)
    found = {
        "h": Chart(
            f"Mandel's h: how far each laboratory's mean lies from the others'. {_LINES}, by "
            "Grubbs's test.",
            lambda: [_h_panel(trial, levels)],
        ),
        "k": Chart(
            f"Mandel's k: each laboratory's spread against that of all. {_LINES}, by Cochran's "
            "test.",
            lambda: [_k_panel(trial, levels)],
        ),
    }
    if len(trial.usable) > 1:
        found["precision"] = Chart(
            "Standard deviations against each material's mean. If they rise with it, no one "
            "figure states the method's precision.",
            lambda: [_against_the_mean(trial)],
        )
    return found


def printed(trial: Trial, found: Mapping[str, Chart]) -> list[Chart]:
    """A page has room for only so many bars: the laboratories run on in further figures."""
    count = len(trial.laboratories)
    figures = min(math.ceil(count * len(trial.materials) / _BARS_ON_A_PAGE), count, _MOST_FIGURES)
    first, *rest = np.array_split(np.arange(count), figures)
    shown = []
    for kind in ("h", "k"):
        whole = found[kind]
        shown.append(Chart(whole.caption, partial(_some_bars, whole, first)))
        shown += [
            Chart(f"Mandel's {kind}, continued.", partial(_some_bars, whole, at)) for at in rest
        ]
    return shown + [chart for kind, chart in found.items() if kind not in ("h", "k")]


def _some_bars(chart: Chart, laboratories: Array) -> list[Bars]:
    return [panel.take(laboratories) for panel in chart.panels if isinstance(panel, Bars)]


def _h_panel(trial: Trial, levels: Sequence[float]) -> Bars:
    upper = _rules(trial, levels, lambda material, alpha: critical_h(material.p, alpha))
    rules = [*upper, *(Rule(-rule.at, rule.label, rule.dashed) for rule in upper)]
    return _bars(trial, "Mandel's h", lambda m: m.h, lambda m: m.screens_of_h, rules)


def _k_panel(trial: Trial, levels: Sequence[float]) -> Bars:
    rules = _rules(trial, levels, lambda material, alpha: critical_k(material.n, alpha))
    return _bars(trial, "Mandel's k", lambda m: m.k, lambda m: [m.screen_of_k], rules)


def _rules(
    trial: Trial, levels: Sequence[float], critical: Callable[[Material, float], float]
) -> list[Rule]:
    rules = []
    for alpha in levels:
        values = (critical(material, alpha) for material in trial.materials)
        for value, _ in Counter(filter(np.isfinite, values)).most_common(1):
            rules.append(Rule(value, f"{100 * alpha:g}%", dashed=alpha > min(levels)))
    return rules


def _bars(
    trial: Trial,
    label: str,
    values: Callable[[Material], Array],
    screens: Callable[[Material], Sequence[Screen]],
    rules: Sequence[Rule],
) -> Bars:
    labs = trial.laboratories
    row_of = {lab: row for row, lab in enumerate(labs)}
    heights = np.full((len(labs), len(trial.materials)), np.nan)
    marks = np.full(heights.shape, None, dtype=object)
    for column, material in enumerate(trial.materials):
        rows = [row_of[lab] for lab in material.laboratories]
        heights[rows, column] = values(material)
        for screen in screens(material):
            if screen.cell is not None:
                marks[rows[screen.cell], column] = MARKS.get(screen.verdict)
    return Bars(
        labs,
        trial.lab_column,
        label,
        heights,
        series=[material.name for material in trial.materials if material.name],
        legend=trial.material_column,
        letters=marks if any(marks.flat) else None,
        rules=rules,
    )


def _against_the_mean(trial: Trial) -> Scatter:
    materials = sorted(trial.usable, key=lambda material: material.mean)
    means = np.array([material.mean for material in materials])
    series = [
        Series(means, np.array([m.sd_repeatability for m in materials]), "Repeatability", "both"),
        Series(
            means, np.array([m.sd_reproducibility for m in materials]), "Reproducibility", "both"
        ),
    ]
    response = trial.sample.response
    label = "Mean" if response.is_summary else f"Mean {response.label}"
    return Scatter(series, label, "Standard deviation", rules=[Rule(0)])
