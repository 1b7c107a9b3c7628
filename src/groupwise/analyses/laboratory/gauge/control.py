"""Shewhart's three-sigma limits for the ranges and means of a gauge study's cells."""

from dataclasses import dataclass

import numpy as np

from groupwise.analyses.laboratory.gauge.study import Study
from groupwise.arrays import Array
from groupwise.distributions import range_moments


@dataclass(frozen=True)
class ControlChart:
    """Each cell's value with its own limits, which depend on its number of readings."""

    values: Array
    lower: Array
    centre: Array
    upper: Array


def range_chart(study: Study) -> ControlChart:
    """Return the cells' ranges, with limits (d +- 3 sqrt(v)) sigma. One reading has no range.

    With equal repeats, these are D3 and D4 times the mean range.
    """
    d, v = _moments(study)
    sigma = _sigma(study)
    centre, margin = d * sigma, 3 * np.sqrt(v) * sigma
    values = np.where(study.repeats > 1, study.ranges, np.nan)
    return ControlChart(values, np.maximum(centre - margin, 0), centre, centre + margin)


def mean_chart(study: Study) -> ControlChart:
    """Return the cells' means, with limits 3 sigma / sqrt(n) either side of the grand mean.

    With equal repeats, that is A2 times the mean range.
    """
    cells = study.sample.cells
    means = cells.mean[:, 0] + cells.origin[0]
    centre = np.full(means.size, np.average(means, weights=study.repeats))
    margin = 3 * _sigma(study) / np.sqrt(study.repeats)
    return ControlChart(means, centre - margin, centre, centre + margin)


def _sigma(study: Study) -> float:
    """Estimate the repeatability's standard deviation as the mean of range / d."""
    return float(np.nanmean(study.ranges / _moments(study)[0]))


def _moments(study: Study) -> tuple[Array, Array]:
    """Return the mean d and variance v of the range of n standard normal values, for each cell."""
    sizes, index = np.unique(study.repeats, return_inverse=True)
    d, v = np.where(sizes > 1, range_moments(np.maximum(sizes, 2)), np.nan)
    return d[index], v[index]
