"""The variance of a gauge study's readings, split by source: from mean squares or from ranges."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from groupwise.analyses.laboratory.gauge.large_sample import sd_limits
from groupwise.analyses.laboratory.gauge.study import Study
from groupwise.arrays import Array
from groupwise.distributions import range_moments
from groupwise.errors import NotApplicableError
from groupwise.findings.tables import Table
from groupwise.fits.base import Fit
from groupwise.fits.choice import fit_of
from groupwise.request.formula import RESIDUAL, term_name
from groupwise.request.options import Options

_SOURCES = ("gauge", "repeatability", "reproducibility", "operator", "interaction", "part", "total")
_WITH_LIMITS = ("gauge", "repeatability", "part", "total")
#: A variance that is this small a share of the total is rounding error.
_NOTHING = 1e-22

_Summable = TypeVar("_Summable", float, Array)


@dataclass(frozen=True)
class Components:
    """The variance components of a gauge study, and the shares that are judged."""

    #: By source, as they were estimated: some may be negative.
    estimates: Mapping[str, float]
    #: For the standard deviations of some sources.
    limits: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    #: The analysis of variance that gave them, if one did.
    tests: Table | None = None
    interaction_p: float = np.nan
    is_pooled: bool = False

    @cached_property
    def variances(self) -> dict[str, float]:
        """The variance of each source and of their sums, with negative estimates taken as 0."""
        least = _NOTHING * max(self.estimates.values())
        return _with_sums({k: v if v > least else 0.0 for k, v in self.estimates.items()})

    @property
    def negative(self) -> list[str]:
        """The sources whose variance was estimated below 0, by more than rounding."""
        least = _NOTHING * max(self.estimates.values())
        return [source for source, variance in self.estimates.items() if variance < -least]

    def sd(self, source: str) -> float:
        return float(np.sqrt(self.variances[source]))

    def percent_of_study(self, source: str) -> float:
        """Return a source's standard deviation as a percentage of the total's."""
        return 100 * self.sd(source) / self.sd("total")

    def percent_of_tolerance(self, source: str, tolerance: float | None) -> float:
        return share_of_tolerance(self.sd(source), tolerance)

    @property
    def categories(self) -> float:
        """The number of distinct categories, 1.41 sd(part) / sd(gauge); NaN if sd(gauge) is 0.

        The AIAG manual rounds sqrt(2) to 1.41, and the result down.
        """
        if not self.sd("gauge"):
            return np.nan
        return float(max(1, np.floor(round(1.41 * self.sd("part") / self.sd("gauge"), 10))))


def share_of_tolerance(sd: float, tolerance: float | None) -> float:
    """Return six standard deviations as a percentage of the tolerance; NaN if there is none."""
    return np.nan if tolerance is None else 600 * sd / tolerance


def _with_sums(estimated: Mapping[str, _Summable]) -> dict[str, _Summable]:
    """Add reproducibility, gauge and total to the sources, in the order of the table.

    Variances add up in this way, and so do their weights on the mean squares.
    """
    found = dict(estimated)
    if "operator" in found:
        found["reproducibility"] = found["operator"] + found.get("interaction", 0)
    found["gauge"] = found["repeatability"] + found.get("reproducibility", 0)
    found["total"] = found["gauge"] + found["part"]
    return {source: found[source] for source in _SOURCES if source in found}


def by_means(study: Study, pool: float, alpha: float) -> Components:
    """Estimate the components by analysis of variance, with every factor random.

    The interaction is pooled with the residual if its p exceeds `pool`.
    """
    sample, formula = study.sample, study.sample.formula
    options = Options(random=formula.factors)
    fit = fit_of(sample, options, "mean")
    if study.is_crossed:
        _require_overlap(study, fit)
    interaction_p = fit.p[term_name(formula.factors)] if study.is_crossed else np.nan
    is_pooled = bool(interaction_p > pool)
    if is_pooled:
        additive = replace(formula, terms=(study.part_term, study.operator_term))
        fit = fit_of(replace(sample, formula=additive), options, "mean")

    source_of = {RESIDUAL: "repeatability"}
    if study.is_crossed:
        source_of[term_name(formula.factors)] = "interaction"
    source_of[term_name(study.operator_term)] = "operator"
    source_of[term_name(formula.term(study.part_term))] = "part"
    found = fit.tables["components"]
    estimates = {
        source_of[t]: float(v) for t, v in zip(found["term"], found["variance"], strict=True)
    }
    limits = {}
    if study.is_balanced and estimates["repeatability"]:
        weights = _with_sums({source_of[term]: each for term, each in _weights(fit).items()})
        for source in _WITH_LIMITS:
            limits[source] = sd_limits(weights[source], fit.tests["ms"], fit.tests["df"], alpha)
    return Components(estimates, limits, fit.tests, interaction_p, is_pooled)


def _require_overlap(study: Study, fit: Fit) -> None:
    """Refuse operators who fall into sets that share no part, which adds df to the interaction."""
    df = dict(zip(fit.tests["term"], fit.tests["df"], strict=True))
    usual = study.sample.layout.size - study.parts - study.operators + 1
    is_estimable = all(df.values()) and np.isfinite(fit.tables["components"]["variance"]).all()
    if not is_estimable or df[term_name(study.sample.formula.factors)] > usual:
        raise NotApplicableError(
            f"The levels of {study.operator!r} have too few of {study.part!r} in common for "
            "operators to be told from parts. Have every operator measure the same parts; or, "
            "if each had their own, write 'operator / part'."
        )


def _weights(fit: Fit) -> dict[str, Array]:
    """Each term's component as weights on the mean squares of a balanced study.

    It is the term's mean square less its error's, over the readings at each of its levels.
    """
    design, layout = fit.design, fit.sample.layout
    row = dict(zip(fit.tests["term"], np.eye(len(fit.tests)), strict=True))
    weights = {RESIDUAL: row[RESIDUAL]}
    for term in design.terms:
        (error,) = [term_name(each) for each in design.errors_of(term)] or [RESIDUAL]
        readings = layout.total / layout.count(term)
        weights[term_name(term)] = (row[term_name(term)] - row[error]) / readings
    return weights


def by_ranges(study: Study) -> Components:
    """Estimate the components by the average and range method of the AIAG manual.

    With d and v the mean and variance of a normal range, in place of the manual's K1 to K3:

        repeatability   = (mean range of the cells / d)^2
        part            = (range of the parts' means)^2 / (d^2 + v)
        reproducibility = the same for operators, less repeatability / (parts * repeats)
    """
    if study.is_nested:
        raise NotApplicableError(
            "Method 'range' has no form for a nested study. Use method 'mean'."
        )
    if not study.is_balanced:
        raise NotApplicableError(
            "Method 'range' needs every operator to measure every part equally often, and here "
            "some readings are lacking. Use method 'mean'."
        )
    layout, cell_means = study.sample.layout, study.sample.cells.mean[:, 0]

    def from_one_range(factor: str) -> float:
        means = layout.partition([factor]).mean(cell_means, layout.n)
        d, v = range_moments(means.size)
        return float(np.ptp(means) ** 2 / (d**2 + v))

    repeats = int(study.repeats[0])
    repeatability = float(study.ranges.mean() / range_moments(repeats)[0]) ** 2
    estimates = {"repeatability": repeatability, "part": from_one_range(study.part)}
    if study.operator is not None:
        in_a_mean = repeatability / (study.parts * repeats)
        estimates["reproducibility"] = from_one_range(study.operator) - in_a_mean
    return Components(estimates)
