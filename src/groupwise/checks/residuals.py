"""The tests of one stratum's residuals, and the departures that they show."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groupwise.arrays import Array
from groupwise.checks.outcomes import NO_ACCIDENT, Concern, Strength
from groupwise.data.sample import Sample
from groupwise.distributions._normality import LARGEST_SAMPLE
from groupwise.errors import counted, quoted
from groupwise.findings import Note
from groupwise.findings.notes import info
from groupwise.findings.numbers import figure, p_phrase
from groupwise.fits.base import Assumption
from groupwise.model.linear.diagnostics import Test, ppcc
from groupwise.model.linear.residual_strata import Stratum
from groupwise.request.formula import Transform, term_name
from groupwise.request.options import Options

#: Below this many residual df the checks detect almost nothing.
_FEW_DF = 10
#: More outliers than this are no slips.
_A_TAIL = 10


def means_are_near_normal(residuals: Array, n: int) -> bool:
    """Return whether a mean of n values with errors like these residuals is near normal.

    Cochran's (1977) rule is that n exceeds 25 times the squared skewness. It must also exceed 5
    times the excess kurtosis, so that symmetric heavy tails, or one huge value, cannot pass.
    """
    if n <= 30 or not residuals.size or not residuals.std():
        return False
    z = (residuals - residuals.mean()) / residuals.std()
    return bool(n > 25 * max(np.mean(z**3) ** 2, (np.mean(z**4) - 3) / 5))


@dataclass(frozen=True)
class Departure:
    """One way in which a stratum's residuals are not as the tests assume."""

    concern: Concern
    #: What it breaks. It matters only to a fit that assumes all of this.
    breaks: Assumption
    #: Such as "the non-normality".
    name: str
    #: Significant, but too small to affect the tests.
    slight: bool = False
    #: The single rows that it lies in.
    rows: tuple[int, ...] = ()


class Evidence:
    """The tests of one stratum's residuals. `terms` are the names of those that it tests."""

    def __init__(
        self, sample: Sample, stratum: Stratum, terms: list[str], options: Options
    ) -> None:
        self.sample, self.stratum, self.options = sample, stratum, options
        self.residuals, self._terms = stratum.residuals, terms
        self._subject = f"the residuals of {stratum.name}" if stratum.unit else "the residuals"

    @property
    def is_too_small(self) -> bool:
        """Whether the residuals have so few df that passing the checks says little."""
        return self.residuals.df < _FEW_DF

    @cached_property
    def normality(self) -> Test:
        return ppcc(self.residuals.free, self.options.seed)

    @cached_property
    def _enough_of_normality(self) -> Test:
        """The test of normality, with a p that is rough only where it is far from significant."""
        return ppcc(self.residuals.free, self.options.seed, 2 * self.options.alpha + 0.05)

    @cached_property
    def variances(self) -> Test:
        return self.residuals.brown_forsythe()

    @cached_property
    def additivity(self) -> Test:
        return self.residuals.nonadditivity()

    @cached_property
    def extreme_rows(self) -> Array:
        """The rows beyond 3 standard errors and unlikely in a sample this size, the worst first."""
        size = np.nan_to_num(np.abs(self.residuals.studentized))
        rows = np.flatnonzero(size > 3)
        rows = rows[self.residuals.outlier_p(rows) < 0.5]
        return rows[np.argsort(-size[rows], kind="stable")]

    @property
    def outlying_rows(self) -> Array:
        """The extreme rows that are significant after Bonferroni's adjustment."""
        return self.extreme_rows[self.residuals.outlier_p(self.extreme_rows) < self.options.alpha]

    @cached_property
    def sizes(self) -> dict[str, float]:
        """How large each departure is, by its note's code; 0 where there is none."""
        sds = self.residuals.treatment_sds
        sds = sds[sds > 0]
        return {
            "non-normal": 1 - self._enough_of_normality.statistic,
            "unequal-variances": sds.max() / sds.min() - 1 if sds.size else np.nan,
            "nonadditivity": self.additivity.statistic,
            "wrong-scale": float(np.nan_to_num(self.residuals.against_logs.statistic)),
        }

    @cached_property
    def departures(self) -> list[Departure]:
        shape, spread, curvature = self._shape(), self._spread(), self._curvature()
        scale = None if shape or spread or curvature else self._scale()
        return [each for each in (shape, spread, curvature, scale, self.outliers()) if each]

    @cached_property
    def _has_enough_for_means(self) -> bool:
        residuals = self.residuals
        return means_are_near_normal(residuals.free, residuals.treatment_cells.sizes.min())

    def _shape(self) -> Departure | None:
        residuals, (r, p) = self.residuals, self._enough_of_normality
        # Past the largest sample with a p-value, any visible departure is significant.
        if residuals.free.size > LARGEST_SAMPLE and r < 0.999:
            p = 0
        if not p < self.options.alpha:
            return None
        shape = "strongly skewed" if residuals.strongly_skewed else "not normal"
        gross = p < NO_ACCIDENT and r < 0.9 and not self._has_enough_for_means
        concern = Concern(
            "non-normal",
            f"{self._subject} are {shape}",
            self._terms,
            strength=Strength.of(p, self.options.alpha),
            supersedes=gross,
        )
        slight = (r >= 0.98 and not residuals.strongly_skewed) or self._has_enough_for_means
        return Departure(concern, Assumption.NORMAL_ERRORS, "the non-normality", slight)

    def _spread(self) -> Departure | None:
        residuals, alpha = self.residuals, self.options.alpha
        p, sds, sizes = self.variances.p, residuals.treatment_sds, residuals.treatment_cells.sizes
        if not p < alpha and residuals.blocks_mask_spread:
            # Residuals are correlated, which makes their test liberal, so it is held to less.
            p, sds = 5 * residuals.brown_forsythe(of_residuals=True).p, residuals.residual_sds
        if not p < alpha:
            return None
        low, high = np.nanmin(sds), np.nanmax(sds)
        among = f" among {self.stratum.name}" if self.stratum.unit else ""
        finding = f"the groups' variances{among} differ (sd from {figure(low)} to {figure(high)})"
        concern = Concern("unequal-variances", finding, self._terms, strength=Strength.of(p, alpha))
        slight = high < (2 if np.ptp(sizes) == 0 else 1.3) * low
        breaks = Assumption.EQUAL_VARIANCES | Assumption.NORMAL_ERRORS
        return Departure(concern, breaks, "the unequal variances", slight)

    def _curvature(self) -> Departure | None:
        f, p = self.additivity
        if not p < self.options.alpha:
            return None
        among = f" among {self.stratum.name}" if self.stratum.unit else ""
        finding = f"the effects{among} are not additive (Tukey's test, {p_phrase(p)})"
        concern = Concern(
            "nonadditivity", finding, self._terms, "", Strength.of(p, self.options.alpha)
        )
        slight = f < 0.05 * self.residuals.df
        return Departure(concern, Assumption.ADDITIVITY, "the non-additivity", slight)

    def _scale(self) -> Departure | None:
        """Return a misfit that logarithms would cure, which each other test may miss alone."""
        a_power = self.sample.response.transform in (None, Transform("sqrt"))
        if not (a_power and self.residuals.against_logs.p < NO_ACCIDENT):
            return None
        evidence = p_phrase(self.residuals.against_logs.p)
        finding = f"the formula fits the logarithms far better than the values ({evidence})"
        concern = Concern("wrong-scale", finding, self._terms)
        return Departure(concern, Assumption.ADDITIVITY | Assumption.NORMAL_ERRORS, "that misfit")

    def outliers(self) -> Departure | None:
        """Return the departure of the outlying rows or units, if there are any."""
        rows = self.outlying_rows
        if not rows.size:
            return None
        sample, unit = self.sample, self.stratum.unit
        if unit:
            labels = sample.layout.labels(unit)
            what, where = "unit", f"{term_name(unit)} {quoted(labels[at] for at in rows)}"
        else:
            what, where = "value", sample.source.place(sample.rows.source_rows(rows))
        verb = "lies" if rows.size == 1 else "lie"
        finding = f"{counted(rows.size, what)} {verb} far from the fit ({where})"
        meaning = "Check for a slip; keep what is real."
        strength = Strength.of(self.residuals.outlier_p(rows).min(), self.options.alpha)
        concern = Concern("outliers", finding, self._terms, meaning, strength)
        return Departure(
            concern,
            Assumption.NORMAL_ERRORS,
            "the outliers",
            # So many are the tail of the distribution, which the means can bear.
            slight=rows.size > _A_TAIL and self._has_enough_for_means,
            rows=() if unit else tuple(rows.tolist()),
        )


def closing_words(weakest: Evidence, is_clear: bool) -> list[Note]:
    """Say that the stratum with fewest df shows little; or, if `is_clear`, that all is well."""
    stratum, df = weakest.stratum, weakest.residuals.df
    if weakest.is_too_small:
        among = f"among {stratum.name}" if stratum.unit else "in the residual"
        message = (
            f"With only {df} df {among}, the checks can detect little there. "
            "Passing them says little; rely on what is known of such data."
        )
        return [info("too-few", message, map(term_name, stratum.terms))]
    return [info("checks-passed", "The checks find no fault in the residuals.")] if is_clear else []
