"""Shewhart's three-sigma limits for the ranges and means of a gauge study's cells."""

from dataclasses import dataclass

import numpy as np

from groupwise.analyses.laboratory.gauge.study import Study
from groupwise.arrays import Array
from groupwise.distributions import range_moments


@dataclass(frozen=True)
class Control:
    """For each cell, as they depend on its number of trials. One trial has no range."""

    values: Array
    lower: Array
    centre: Array
    upper: Array


def of_ranges(study: Study) -> Control:
    """With equal trials, the limits are D3 and D4 times the mean range."""
    d, v = _moments(study)
    sigma = _sigma(study)
    centre, reach = d * sigma, 3 * np.sqrt(v) * sigma
    values = np.where(study.trials > 1, study.ranges, np.nan)
    return Control(values, np.maximum(centre - reach, 0), centre, centre + reach)


def of_means(study: Study) -> Control:
    """With equal trials, the limits lie A2 mean ranges from the centre."""
    cells = study.sample.cells
    means = cells.mean[:, 0] + cells.origin[0]
    centre = np.full(means.size, np.average(means, weights=study.trials))
    reach = 3 * _sigma(study) / np.sqrt(study.trials)
    return Control(means, centre - reach, centre, centre + reach)


def _sigma(study: Study) -> float:
    return float(np.nanmean(study.ranges / _moments(study)[0]))


def _moments(study: Study) -> tuple[Array, Array]:
    sizes, index = np.unique(study.trials, return_inverse=True)
    d, v = np.where(sizes > 1, range_moments(np.maximum(sizes, 2)), np.nan)
    return d[index], v[index]
