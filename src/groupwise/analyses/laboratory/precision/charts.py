"""Mandel's h and k as bars grouped by laboratory, and precision against the mean."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from groupwise.analyses.laboratory.precision.material import Material
from groupwise.analyses.laboratory.precision.study import Study
from groupwise.analyses.laboratory.screening import MARKS, Screen, critical_h, critical_k
from groupwise.arrays import Array
from groupwise.findings.charts import Bars, Chart, Rule, Scatter, Series

#: More bars than this are too thin to read, and more figures would swamp the record.
_BARS_ON_A_PAGE, _MOST_FIGURES = 50, 12
_LINES = (
    "Lines are critical values (the commonest, if they differ between materials). "
    "* marks a straggler and ** an outlier"
)


def charts(study: Study, alpha: float) -> dict[str, Chart]:
    """Return the charts of h and k and, with several materials, of precision against the mean."""
    # ISO 5725-2 draws both of these; any other level is the user's own.
    alphas = (0.05, 0.01) if alpha in (0.05, 0.01) else (alpha,)
    found = {
        "h": Chart(
            f"Mandel's h: how far each laboratory's mean lies from the others'. {_LINES}, by "
            "Grubbs's test.",
            lambda: [_h_panel(study, alphas)],
        ),
        "k": Chart(
            f"Mandel's k: each laboratory's spread against that of all. {_LINES}, by Cochran's "
            "test.",
            lambda: [_k_panel(study, alphas)],
        ),
    }
    if len(study.usable) > 1:
        found["precision"] = Chart(
            "Standard deviations against each material's mean. If they rise with it, no one "
            "figure states the method's precision.",
            lambda: [_against_the_mean(study)],
        )
    return found


def printed(study: Study, found: Mapping[str, Chart]) -> list[Chart]:
    """Return the charts for a page, with h and k split into several figures if bars are many."""
    count = len(study.laboratories)
    figures = min(math.ceil(count * len(study.materials) / _BARS_ON_A_PAGE), count, _MOST_FIGURES)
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


def _h_panel(study: Study, alphas: Sequence[float]) -> Bars:
    upper = _rules(study, alphas, lambda material, alpha: critical_h(material.p, alpha))
    rules = [*upper, *(Rule(-rule.at, rule.label, rule.dashed) for rule in upper)]
    return _bars(study, "Mandel's h", lambda m: m.h, lambda m: m.screens_of_h, rules)


def _k_panel(study: Study, alphas: Sequence[float]) -> Bars:
    rules = _rules(study, alphas, lambda material, alpha: critical_k(material.n, alpha))
    return _bars(study, "Mandel's k", lambda m: m.k, lambda m: [m.screen_of_k], rules)


def _rules(
    study: Study, alphas: Sequence[float], critical: Callable[[Material, float], float]
) -> list[Rule]:
    """Return a line for each alpha, at the critical value that most materials share."""
    rules = []
    for alpha in alphas:
        values = (critical(material, alpha) for material in study.materials)
        for value, _ in Counter(filter(np.isfinite, values)).most_common(1):
            rules.append(Rule(value, f"{100 * alpha:g}%", dashed=alpha > min(alphas)))
    return rules


def _bars(
    study: Study,
    label: str,
    values: Callable[[Material], Array],
    screens: Callable[[Material], Sequence[Screen]],
    rules: Sequence[Rule],
) -> Bars:
    """Return a bar for each laboratory and material, with stars from the screening tests."""
    labs = study.laboratories
    row_of = {lab: row for row, lab in enumerate(labs)}
    heights = np.full((len(labs), len(study.materials)), np.nan)
    marks = np.full(heights.shape, None, dtype=object)
    for column, material in enumerate(study.materials):
        rows = [row_of[lab] for lab in material.laboratories]
        heights[rows, column] = values(material)
        for screen in screens(material):
            if screen.cell is not None:
                marks[rows[screen.cell], column] = MARKS.get(screen.verdict)
    return Bars(
        labs,
        study.lab_column,
        label,
        heights,
        series=[material.name for material in study.materials if material.name],
        legend=study.material_column,
        letters=marks if any(marks.flat) else None,
        rules=rules,
    )


def _against_the_mean(study: Study) -> Scatter:
    materials = sorted(study.usable, key=lambda material: material.mean)
    means = np.array([material.mean for material in materials])
    series = [
        Series(means, np.array([m.sd_repeatability for m in materials]), "Repeatability", "both"),
        Series(
            means, np.array([m.sd_reproducibility for m in materials]), "Reproducibility", "both"
        ),
    ]
    response = study.sample.response
    label = "Mean" if response.is_summary else f"Mean {response.label}"
    return Scatter(series, label, "Standard deviation", rules=[Rule(0)])
