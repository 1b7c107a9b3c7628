"""Charts of the data themselves: boxes, quantiles, normal probability and interaction."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from groupwise.arrays import Array
from groupwise.data.cells import Cells, Partition
from groupwise.data.ranks import quantiles, sorted_within
from groupwise.data.sample import Sample
from groupwise.data.summaries import pooled
from groupwise.distributions._classical import t_isf
from groupwise.findings.charts import Chart, Panel, Rule, Scatter, Series, Strip
from groupwise.request.formula import Term, term_name

#: The most points drawn for a box, and for a curve. More could not be told apart.
_POINTS = 100
_CURVE_POINTS = 300
#: With more levels than this, they are drawn in order of size.
MANY_LEVELS = 30
_BOXES = (
    "Boxes show quartiles, whiskers reach the last value within 1.5 box lengths, "
    "and points are the data (an even sample, in a large group)."
)


def data_charts(samples: Sequence[Sample], term: Term) -> dict[str, Chart]:
    """Return the charts of the data by `term`, with a panel for each response.

    Data that stay in an engine get only the charts that their cells can give.
    """
    sample = samples[0]

    def pick(kind: str, response: str) -> Chart | None:
        own = [each for each in samples if each.response.label == response]
        return data_charts(own[:1], term).get(kind) if own else None

    def chart(caption: str, panel: Callable[[Sample], Panel]) -> Chart:
        shown = samples[:12]
        titles = [each.response.label if len(samples) > 1 else "" for each in shown]
        if len(samples) > len(shown):
            caption += f" Only the first {len(shown)} responses are drawn."
        return Chart(
            caption,
            lambda: [replace(panel(s), title=t) for s, t in zip(shown, titles, strict=True)],
        )

    what = sample.response.label if len(samples) == 1 else "Each response"
    what += f" by {term_name(term)}" if term else ""
    charts = {}
    if has_spread(sample):
        charts["box"] = chart(f"{what}. {about_boxes(sample)}", partial(box_panel, term=term))
        charts["quantile"] = chart(
            f"Quantile plot of {what}.", partial(_curves, term=term, normal=False)
        )
        charts["probability"] = chart(
            f"Normal probability plot of {what}: normal data lie along a straight line.",
            partial(_curves, term=term, normal=True),
        )
    if sample.censoring is None:
        charts["means"] = chart(
            f"{what}: observed means, each with a 95% interval from its own group.",
            partial(_means_panel, term=term),
        )
        if len(sample.formula.factors) > 1:
            pair = sorted(sample.formula.factors, key=lambda name: name not in term)[:2]
            charts["interaction"] = chart(
                "Observed means: lines that are not parallel suggest an interaction.",
                partial(interaction_panel, across=(pair[1],), lines=(pair[0],)),
            )
    if len(samples) > 1:
        return {kind: replace(each, pick=partial(pick, kind)) for kind, each in charts.items()}
    return charts


def described(sample: Sample, term: Term) -> str:
    """Return the words for a response split by a term, such as 'yield by strain'."""
    return f"{sample.response.label} by {term_name(term)}" if term else sample.response.label


def shown_per(sample: Sample) -> int:
    """Return the multiplier for drawing values: 100 for proportions, and otherwise 1."""
    return 100 if sample.response.form == "proportion" else 1


def axis_label(sample: Sample) -> str:
    """Return the response's name for an axis. Proportions are drawn as per cents."""
    response = sample.response
    return f"{response.column} (%)" if response.form == "proportion" else response.label


def has_spread(sample: Sample) -> bool:
    """Whether single values are worth drawing. Answers of yes and no would lie on two lines."""
    return sample.rows_at_hand and not sample.response.is_yes_or_no


def about_boxes(sample: Sample) -> str:
    """Return the caption's sentences on how to read the boxes."""
    if sample.censoring is None:
        return _BOXES
    return f"{_BOXES} Nothing is drawn beyond a reporting limit."


def limit_rules(sample: Sample) -> tuple[Rule | None, Rule | None]:
    """Return the lines at the most inclusive lower and upper reporting limit, or None for each."""
    limits = sample.censoring
    if limits is None:
        return None, None
    ends = (limits.floor, limits.floor_label), (limits.ceiling, limits.ceiling_label)
    floor, ceiling = (
        Rule(at, f"Reporting limit ({text})", dashed=True) if text else None for at, text in ends
    )
    return floor, ceiling


def spans_decades(sample: Sample) -> bool:
    """Whether a logarithmic axis suits: positive, skewed values over a hundredfold range."""
    values = sample.rows.values
    if sample.response.transform or values.min() <= 0:
        return False
    return bool(values.max() >= 100 * values.min() and np.median(values) < values.max() / 4)


def box_panel(sample: Sample, term: Term) -> Strip:
    """Return a labelled box plot of the response for each group of `term`."""
    groups = sample.row_groups(term)
    values = sorted_within(sample.ordinal, groups) * shown_per(sample)
    panel = boxes(values, groups.sizes, spans_decades(sample))
    floor, ceiling = limit_rules(sample)
    return replace(
        panel,
        levels=sample.layout.labels(term),
        level_label=term_name(term),
        value_label=axis_label(sample),
        floor=floor,
        ceiling=ceiling,
    )


def measured_points(sample: Sample, term: Term, limits_kept: bool) -> tuple[Array, Array] | None:
    """Return the group and value of each point that a box panel would draw.

    With `limits_kept`, measured values beyond another row's reporting limit are drawn too.
    """
    values, groups = sample.ordinal, sample.row_groups(term)
    if limits_kept and sample.censoring is not None:
        beyond = sample.censoring.beyond
        values = np.where(beyond == 0, sample.rows.values, np.copysign(np.inf, beyond))
    ordered = sorted_within(values, groups) * shown_per(sample)
    return boxes(ordered, groups.sizes, spans_decades(sample)).points


def boxes(grouped: Array, sizes: Array, log: bool = False) -> Strip:
    """Return unlabelled boxes, with whiskers to the last value within 1.5 box lengths (Tukey).

    `grouped` holds each group's sorted values in turn. One beyond a limit is infinite.
    """
    quartiles = quantiles(grouped, sizes, 0.25, 0.5, 0.75)
    starts, group = sizes.cumsum() - sizes, np.repeat(np.arange(sizes.size), sizes)
    with np.errstate(invalid="ignore"):
        scaled, ends = (
            np.where(np.isinf(x), x, np.log(x)) if log else x for x in (grouped, quartiles)
        )
        fence = 1.5 * (ends[:, 2] - ends[:, 0])
        outside = (scaled < (ends[:, 0] - fence)[group]) | (scaled > (ends[:, 2] + fence)[group])
    low = np.minimum.reduceat(np.where(outside, np.inf, grouped), starts)
    high = np.maximum.reduceat(np.where(outside, -np.inf, grouped), starts)
    shown = _evenly_spaced(sizes, max(3, min(_POINTS, 6_000 // sizes.size)))
    few_strays = np.add.reduceat(outside, starts, dtype=int) <= 20
    shown = np.union1d(shown, np.flatnonzero(outside & few_strays[group]))
    shown = shown[np.isfinite(grouped[shown])]
    whole = np.column_stack(
        [np.minimum(low, quartiles[:, 0]), quartiles, np.maximum(high, quartiles[:, 2])]
    )
    return Strip((), "", "", boxes=whole, points=(group[shown], grouped[shown]), log=log)


def _evenly_spaced(sizes: Array, most: int) -> Array:
    """Return the positions of up to `most` values from each sorted group, with its extremes."""
    starts = sizes.cumsum() - sizes
    offsets = np.outer(sizes - 1, np.linspace(0, 1, most)).round().astype(int)
    return np.unique(starts[:, None] + offsets)


def normal_curve(ordered: Array, name: str = "", normal: bool = True) -> Series:
    """Return sorted values against their plotting positions, or those as normal quantiles.

    The i-th of n is at (i - 0.4) / (n + 0.2). Cunnane (1978), J. Hydrology 37, 205-222.
    """
    shown = _evenly_spaced(np.array([ordered.size]), _CURVE_POINTS)
    tails = np.r_[: min(20, ordered.size), max(ordered.size - 20, 0) : ordered.size]
    shown = np.union1d(shown, tails)
    shown = shown[np.isfinite(ordered[shown])]
    position = (shown + 0.6) / (ordered.size + 0.2)
    return Series(ndtri(position) if normal else position, ordered[shown], name, "both")


def _curves(sample: Sample, term: Term, normal: bool) -> Scatter:
    groups = sample.row_groups(term)
    parts = np.split(sorted_within(sample.ordinal, groups) * shown_per(sample), groups.starts[1:])
    return Scatter(
        [
            normal_curve(part, name, normal)
            for part, name in zip(parts, sample.layout.labels(term), strict=True)
        ],
        "Normal quantile" if normal else "Cumulative frequency",
        axis_label(sample),
        legend=term_name(term),
        rules=[rule for rule in limit_rules(sample) if rule],
        log=spans_decades(sample),
    )


def observed_means(cells: Cells, n: Array, groups: Partition) -> Array:
    """Return the plain mean of all the values in each group of cells."""
    return np.asarray(groups.mean(cells.single.mean, n) + cells.single.origin)


def observed_sds(sample: Sample, term: Term) -> Array:
    """Return the sd of all the values in each group, whatever else differs between them."""
    cells, layout = sample.cells, sample.layout
    groups = layout.partition(term)
    n = groups.sum(layout.n)
    ss = pooled(cells.single.mean, cells.single.ss, layout.n, groups, cells.origin).single.ss
    return np.asarray(np.sqrt(ss / np.where(n > 1, n - 1, np.nan)))


def _means_panel(sample: Sample, term: Term) -> Strip:
    layout = sample.layout
    groups = layout.partition(term)
    n, mean = groups.sum(layout.n), observed_means(sample.cells, layout.n, groups)
    df = np.where(n > 1, n - 1, np.nan)
    margin = t_isf(0.025, df) * observed_sds(sample, term) / np.sqrt(n)
    intervals = np.column_stack([mean - margin, mean, mean + margin])
    if sample.response.is_counted:
        most = 1 if sample.response.form == "proportion" else np.inf
        intervals = np.clip(intervals, 0, most) * shown_per(sample)
    return Strip(layout.labels(term), term_name(term), axis_label(sample), intervals=intervals)


def interaction_panel(
    sample: Sample, across: Term, lines: Term, cells: Cells | None = None
) -> Scatter:
    """Return the observed means along `across`, with a line for each level of `lines`.

    The two swap if that makes fewer lines, and there would be more than six. `cells` gives mean
    ranks to draw in place of the means.
    """
    layout = sample.layout
    if layout.count(lines) > max(layout.count(across), 6):
        across, lines = lines, across
    both = layout.partition(lines + across)
    means = observed_means(cells or sample.cells, layout.n, both)
    if cells is None:
        means = means * shown_per(sample)
    x, line = (layout.partition(term).index[both.members] for term in (across, lines))
    series = []
    for index, name in enumerate(layout.labels(lines)):
        y = np.full(layout.count(across), np.nan)  # an empty cell breaks its line
        y[x[line == index]] = means[line == index]
        series.append(Series(np.arange(y.size), y, name, "both"))
    label = f"{'Mean rank of' if cells else 'Mean'} {axis_label(sample)}"
    return Scatter(series, term_name(across), label, layout.labels(across), term_name(lines))
