"""Comparison procedures that test stretches of the ordered means, the widest first.

A stretch is a run of neighbouring means, and its span is their number. It is tested at the level 1
- (1 - alpha)^e, where the procedure gives the exponent e for each span. A pair differs only if
every stretch that covers it is significant.
"""

from collections.abc import Sequence

import numpy as np

from groupwise import limits
from groupwise.arrays import Array
from groupwise.comparisons.pairs import Pairs, Verdicts
from groupwise.data.ranks import midranks
from groupwise.distributions._classical import chi2_isf, chi2_sf, f_isf, f_sf
from groupwise.distributions._numerics import along
from groupwise.distributions._range import log_cdf, log_hazard, quantile_at
from groupwise.errors import NotApplicableError

#: Past so many means, the law of the range is interpolated over the spans, as closely as this.
_MANY, _CLOSE = 40, 1e-7


def by_stepwise_range(pairs: Pairs) -> Verdicts:
    """Refer each stretch's q = t sqrt(2) to the studentized range of its span.

    The exponent makes this the SNK test (Keuls 1952), Duncan's (1955) or REGWQ (Einot and Gabriel
    1975).
    """
    spans, exponents = _spans(pairs)
    q = pairs.t * np.sqrt(2)
    stretch_p = _interpolated_p(pairs, q) if pairs.k > _MANY else None
    if stretch_p is None:
        span, stretch_p = pairs.second - pairs.first + 1, np.zeros(q.size)
        for size, exponent in zip(spans, exponents, strict=True):
            # Taking the largest over shorter spans keeps the least range from falling as spans
            # grow. With a constant level it cannot fall.
            rows = span >= size if np.ptp(exponents) else span == size
            at_size = -np.expm1(log_cdf(q[rows], size, pairs.df[rows]) / exponent)
            stretch_p[rows] = np.maximum(stretch_p[rows], at_size)
    critical_rows = []
    if pairs.even:
        levels = -np.expm1(exponents * np.log1p(-pairs.options.alpha))
        points = np.maximum.accumulate(_points(pairs))
        least_ranges = points * pairs.se[0] / np.sqrt(2)
        critical_rows = list(zip(spans, levels, points, least_ranges, strict=True))
    return Verdicts(q, _largest_covering_p(pairs, stretch_p), critical_rows=critical_rows)


def _interpolated_p(pairs: Pairs, q: Array) -> Array | None:
    """Return each stretch's p from the range's law at a few spans; None if that is too rough."""
    (spans, exponents), bounded = _spans(pairs), np.clip(q, 1e-8, 1e100)
    table = along(
        lambda y: log_hazard(bounded, 1 + np.exp(y), pairs.df), np.log(spans - 1.0), _CLOSE
    )
    if table is None:
        return None
    (basis, series), span, largest = table, pairs.second - pairs.first + 1, np.empty(q.size)
    for rows in np.array_split(np.argsort(span), 1 + q.size // 2_000):
        own = spans[: span[rows].max() - 1, None]
        logs = basis[: own.size] @ series[:, rows] - np.log(exponents[: own.size, None])
        largest[rows] = np.where(own <= span[rows], logs, -np.inf).max(axis=0)
    return np.asarray(-np.expm1(-np.exp(largest)))


def _points(pairs: Pairs) -> Array:
    """Return the point of the studentized range that each span is tested against."""
    spans, near = _spans(pairs)[0], [0.0]

    def point(span: float) -> Array:
        log_kept = pairs.procedure.exponent(span, pairs.k) * np.log1p(-pairs.options.alpha)
        found = quantile_at(np.array([log_kept]), span, pairs.df[:1], near=near[0])
        near[0] = found[0]
        return found

    # The two longest spans may have levels of their own.
    table = (
        along(lambda y: point(1 + np.exp(y)), np.log(spans[:-2] - 1.0), _CLOSE)
        if pairs.k > _MANY
        else None
    )
    if table is None:
        return np.concatenate([point(span) for span in spans.tolist()])
    return np.concatenate([(table[0] @ table[1])[:, 0], *map(point, spans[-2:].tolist())])


def by_stepwise_f(pairs: Pairs) -> Verdicts:
    """Test each stretch of s means by F on s - 1 and the error's df (REGWF).

    Einot and Gabriel (1975), J. Amer. Statist. Assoc. 70, 574-583.
    """
    spans, exponents = _spans(pairs)
    span = pairs.second - pairs.first + 1
    f = _stretch_f(pairs)
    stretch_p = _at_level(f_sf(f, span - 1, pairs.df), exponents[span - 2])
    levels = -np.expm1(exponents * np.log1p(-pairs.options.alpha))
    points = f_isf(levels, spans - 1, pairs.df[0])
    critical_rows = [(*row, np.nan) for row in zip(spans, levels, points, strict=True)]
    return Verdicts(f, _largest_covering_p(pairs, stretch_p), critical_rows=critical_rows)


def by_stepwise_h(pairs: Pairs) -> Verdicts:
    """Rank each stretch of s groups afresh, and refer its H to chi-squared on s - 1 df (MSKW).

    Helsel and Hirsch (2002), Statistical Methods in Water Resources, chapter 7.
    """
    spans, exponents = _spans(pairs)
    span = pairs.second - pairs.first + 1
    values = pairs.estimates.values
    limits.RERANKED.check(pairs.first.size * pairs.estimates.n.sum() / 3, "This test")
    h = np.array(
        [kruskal_h(values[i : j + 1]) for i, j in zip(pairs.first, pairs.second, strict=True)]
    )
    stretch_p = _at_level(chi2_sf(h, span - 1), exponents[span - 2])
    levels = -np.expm1(exponents * np.log1p(-pairs.options.alpha))
    critical_rows = [
        (*row, np.nan) for row in zip(spans, levels, chi2_isf(levels, spans - 1), strict=True)
    ]
    return Verdicts(
        h, _largest_covering_p(pairs, stretch_p), df=span - 1, critical_rows=critical_rows
    )


def by_clusters(pairs: Pairs) -> Verdicts:
    """Split the ordered means into clusters, until no split is significant.

        lambda = pi B / (2 (pi - 2) s0^2),    s0^2 = (sum (mean - average)^2 + df v) / (g + df)

    B is the largest sum of squares between two parts of a cluster of g means, and v is the variance
    of a mean: half that of a difference, averaged over the cluster's pairs. lambda is referred to
    chi-squared on g / (pi - 2) df.

    Scott and Knott (1974), Biometrics 30, 507-512.
    """
    mean = pairs.estimates.mean
    half_variances = _square(pairs, pairs.se**2 / 2)
    df = float(pairs.df.min())
    cluster = np.zeros(pairs.k, dtype=int)
    stretches = [(0, pairs.k)]
    while stretches:
        start, end = stretches.pop()
        size = end - start
        if size < 2:
            continue
        deviations = mean[start:end] - mean[start:end].mean()
        left = np.arange(1, size)
        between = deviations.cumsum()[:-1] ** 2 * size / (left * (size - left))
        variance = half_variances[start:end, start:end].sum() / (size * (size - 1) / 2)
        pooled = variance + (deviations @ deviations - size * variance) / (size + df)
        statistic = np.pi / (2 * (np.pi - 2)) * between.max() / pooled
        if statistic > chi2_isf(pairs.options.alpha, size / (np.pi - 2)):
            cut = start + 1 + int((between >= between.max() * (1 - 1e-12)).argmax())
            cluster[cut:] += 1
            stretches += [(start, cut), (cut, end)]
    return Verdicts(differ=cluster[pairs.first] != cluster[pairs.second])


def kruskal_h(groups: Sequence[Array]) -> float:
    """Kruskal-Wallis H with ties: N - 1 times the between-group share of the ranks' variation.

    Kruskal and Wallis (1952), J. Amer. Statist. Assoc. 47, 583-621.
    """
    n = np.array([group.size for group in groups])
    ranks = midranks(np.concatenate(groups)) - (n.sum() + 1) / 2
    between = (np.add.reduceat(ranks, n.cumsum() - n) ** 2 / n).sum()
    return float((n.sum() - 1) * between / (ranks @ ranks)) if between else 0.0


def _spans(pairs: Pairs) -> tuple[Array, Array]:
    """Return the spans from 2 to k, and the procedure's exponent for each."""
    limits.STEPWISE_LEVELS.check(pairs.k, pairs.procedure.title)
    exponent = pairs.procedure.exponent
    spans = np.arange(2, pairs.k + 1)
    return spans, np.array([exponent(int(span), pairs.k) for span in spans], dtype=float)


def _at_level(tail: Array, exponent: Array) -> Array:
    """The alpha at which a stretch tested at 1 - (1 - alpha)^exponent is just significant."""
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(np.log1p(-tail) / exponent))


def _square(pairs: Pairs, values: Array) -> Array:
    """Lay a value for each pair into the upper triangle of a k by k matrix."""
    square = np.zeros((pairs.k, pairs.k))
    square[pairs.first, pairs.second] = values
    return square


def _largest_covering_p(pairs: Pairs, stretch_p: Array) -> Array:
    """Return for each pair the largest p among the stretches that cover it."""
    covering = np.maximum.accumulate(_square(pairs, stretch_p), axis=0)
    return np.maximum.accumulate(covering[:, ::-1], axis=1)[:, ::-1][pairs.first, pairs.second]


def _stretch_f(pairs: Pairs) -> Array:
    """Return Wald's F for the hypothesis that the means of each pair's stretch are equal.

    For independent, equally precise means, it is their variance over the variance of one mean.
    """
    mean, covariance = pairs.estimates.mean, pairs.estimates.covariance
    centred = covariance - covariance.mean(axis=0)
    eigenvalues = np.linalg.eigvalsh(centred - centred.mean(axis=1, keepdims=True))
    if (
        eigenvalues[1] <= 1e-10 * eigenvalues[-1]
    ):  # the first is that of the grand mean, and is zero
        raise NotApplicableError(
            f"{pairs.procedure.title} needs means that vary freely, but in this model some follow "
            "from the others. Add the interaction to the formula, or use test 'regwq' or 'tukey'."
        )
    f = np.zeros((pairs.k, pairs.k))
    for start in range(pairs.k - 1):
        rest = slice(start + 1, None)
        apart = covariance[rest, rest] + covariance[start, start]
        apart -= covariance[rest, start][:, None] + covariance[rest, start]
        # Cholesky's factor orthogonalises in order, so partial sums give every stretch from here.
        steps = np.linalg.solve(np.linalg.cholesky(apart), mean[rest] - mean[start])
        f[start, rest] = np.cumsum(steps**2) / np.arange(1, steps.size + 1)
    return f[pairs.first, pairs.second]
