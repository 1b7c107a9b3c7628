"""Student's and Welch's t tests of one difference, with Hedges' g."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, nctdtr

from groupwise.arrays import Array
from groupwise.distributions._classical import t_isf, t_sf
from groupwise.distributions._numerics import root

#: Past this t the noncentral distribution loses its digits, and its normal form is as good.
_HUGE_T = 1_000


@dataclass(frozen=True)
class Difference:
    """An estimated difference, its standard error on `df`, and the sd that standardises it."""

    estimate: float
    se: float
    df: float
    sd: float

    @classmethod
    def of_one(cls, values: Array) -> "Difference":
        """Return the mean of one group, or of the differences within pairs: se = s / sqrt(n)."""
        sd = float(values.std(ddof=1))
        return cls(float(values.mean()), sd / values.size**0.5, values.size - 1, sd)

    @classmethod
    def pooled(cls, difference: float, n: Array, ss: Array) -> "Difference":
        """Return Student's form, from two groups' sizes and sums of squares."""
        df = float(n.sum() - 2)
        sd = float(np.sqrt(ss.sum() / df))
        return cls(difference, sd * float(np.sqrt((1 / n).sum())), df, sd)

    @classmethod
    def unpooled(cls, difference: float, n: Array, ss: Array) -> "Difference":
        """Return Welch's form, in which each group keeps its own variance.

            se^2 = a + b,    df = se^4 / (a^2 / (n1 - 1) + b^2 / (n2 - 1))

        Here a = s1^2 / n1 and b = s2^2 / n2. Welch (1947), Biometrika 34, 28-35.
        """
        variances = ss / (n - 1)
        parts = variances / n
        df = float(1 / ((parts / parts.sum()) ** 2 / (n - 1)).sum())
        return cls(difference, float(np.sqrt(parts.sum())), df, float(np.sqrt(variances.mean())))

    def t(self, against: float) -> float:
        return (self.estimate - against) / self.se

    def p(self, against: float, side: str) -> float:
        """Return the p-value for a difference above `against` ('high'), below it, or either."""
        t = self.t(against)
        toward = {"high": t, "low": -t, "both": abs(t)}[side]
        return float(t_sf(toward, self.df)) * (2 if side == "both" else 1)

    def limits(self, tail: float) -> tuple[float, float]:
        """Return the confidence limits that each leave `tail` outside."""
        margin = float(t_isf(tail, self.df)) * self.se
        return self.estimate - margin, self.estimate + margin

    def hedges_g(self, against: float, tail: float) -> tuple[float, float, float]:
        """Return the lower limit of g, g itself, and the upper limit.

            g = J (estimate - against) / sd,    J = G(df / 2) / (sqrt(df / 2) G((df - 1) / 2))

        G is the gamma function. Each limit is the g whose noncentral t leaves `tail` beyond the
        observed t. Hedges (1981), J. Educ. Statist. 6, 107-128.
        """
        t, df = self.t(against), self.df
        if df <= 1:  # J is zero
            return np.nan, np.nan, np.nan
        per_t = (
            np.exp(gammaln(df / 2) - gammaln((df - 1) / 2)) / np.sqrt(df / 2) * self.se / self.sd
        )
        below = np.array([1 - tail, tail])
        spread = np.sqrt(1 + t**2 / (2 * df))
        ends = t + spread * t_isf(below, np.inf)
        if abs(t) < _HUGE_T:

            def gap(shift: Array, which: Array) -> Array:
                chance = nctdtr(df, t + spread * shift, t)
                # It is NaN only far out in a tail.
                return np.asarray(below[which] - np.where(np.isnan(chance), shift < 0, chance))

            ends = t + spread * root(gap, (ends - t) / spread, step=0.5)
        return float(per_t * ends[0]), float(per_t * t), float(per_t * ends[1])
