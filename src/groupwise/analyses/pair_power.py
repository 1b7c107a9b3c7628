"""The power to show that one pair of treatments differs, or that it lies within a margin."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from groupwise import limits
from groupwise.comparisons.margins import claim_in_words
from groupwise.distributions import studentized_range
from groupwise.distributions._classical import t_isf
from groupwise.distributions._dunnett import LargestT
from groupwise.distributions._power import t_power
from groupwise.errors import BadInputError, UnusedOptionError
from groupwise.request.options import Options

TEST_NAMES = {"lsd": "the t test (LSD)", "tukey": "Tukey's test", "dunnett": "Dunnett's test"}


@dataclass(frozen=True)
class Pair:
    """Two of several equal groups, their true difference, and the test that will compare them."""

    groups: int
    test: str
    alpha: float
    sigma: float
    difference: float
    margin: float | None
    side: str

    @classmethod
    def of(cls, options: Options, groups: int, test: str) -> Self:
        """Return the pair that the options state. With a margin, no difference means 0."""
        if options.sigma is None:
            raise BadInputError(
                "Give 'sigma' too: the standard deviation between units that are treated alike, in "
                "the response's units. An earlier trial gives it, as the root of its residual mean "
                "square."
            )
        if options.side != "both" and test == "tukey":
            raise UnusedOptionError("'side' applies only with test 'lsd' or 'dunnett'.")
        difference = options.difference or 0
        return cls(
            groups, test, options.alpha, options.sigma, difference, options.margin, options.side
        )

    @property
    def test_name(self) -> str:
        return TEST_NAMES[self.test]

    @property
    def aim(self) -> str:
        """What is to be shown, as words to follow 'power'."""
        if self.margin is None:
            sided = "" if self.side == "both" else ", one-sided"
            return f"to find a difference of {abs(self.difference):g}{sided}"
        claim = claim_in_words(self.margin, None, self.side)
        return f"to show that a true difference of {self.difference:g} is {claim}"

    def require_within_margin(self) -> None:
        """Refuse a true difference that no number of replicates would show to be within it."""
        if self.margin is not None and min(self._distances(self.margin)) <= 0:
            raise BadInputError(
                f"A true difference of {self.difference:g} is not "
                f"{claim_in_words(self.margin, None, self.side)}, so no trial can show that it is. "
                "Give a wider 'margin', or a smaller 'difference'."
            )

    def power(self, replicates: float, df: float) -> float:
        """Return the power with an error on `df`, where se = sigma sqrt(2 / replicates)."""
        critical = self._critical(df)

        def in_errors(distance: float) -> float:
            return float(np.clip(distance / self.sigma, -1e100, 1e100) * np.sqrt(replicates / 2))

        if self.margin is not None:
            return t_power(critical, df, *map(in_errors, self._distances(self.margin)))
        shift = in_errors(abs(self.difference))
        wrong_way = t_power(critical, df, -shift) if self.side == "both" else 0
        return min(t_power(critical, df, shift) + wrong_way, 1.0)

    def _distances(self, margin: float) -> list[float]:
        """Return how far the truth lies inside each edge of the margin that is tested."""
        inside = {"high": margin + self.difference, "low": margin - self.difference}
        return [distance for side, distance in inside.items() if self.side in (side, "both")]

    def _critical(self, df: float) -> float:
        """Return the value that t must pass, as `compare` finds it."""
        k = self.groups
        if self.margin is not None and self.side == "both":
            pairs = {"lsd": 1, "tukey": k * (k - 1) // 2, "dunnett": k - 1}[self.test]
            return float(t_isf(self.alpha / pairs, df))
        if self.test == "lsd" or k == 2:
            return float(t_isf(self.alpha / self._tails, df))
        if self.test == "tukey":
            return float(studentized_range.isf(self.alpha, k, df) / np.sqrt(2))
        return float(self._against_control.isf(self.alpha, np.array([float(df)]))[0])

    @property
    def _tails(self) -> int:
        return 2 if self.side == "both" else 1

    @cached_property
    def _against_control(self) -> LargestT:
        limits.DUNNETT_GROUPS.check(self.groups, "This plan")
        return LargestT((np.eye(self.groups - 1) + 1) / 2, self._tails, seed=0)
