"""The way back from the scale of an analysis to the data's own units."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from groupwise.arrays import Array
from groupwise.request.formula import Transform


@dataclass(frozen=True)
class Link:
    """A transformation of the response, or the link of a model, as a comparison needs it."""

    #: Fills "on the ... scale".
    words: str
    back: Callable[[Array], Array]
    #: Raised to a difference, this gives a ratio. None where there is no such ratio.
    base: float | None = None
    mean_heading: str = "Back mean"
    ratio_heading: str = "Ratio"
    #: What a sentence calls a mean that has come back.
    typical: str = "typical value"
    #: What the reader must know of the means that come back.
    remark: str = (
        "Back-transformed means are typical values, such as geometric means, and not averages."
    )
    #: It is a model's link, so the data themselves were never on its scale.
    of_model: bool = False
    #: What comes back is a share, which is shown in per cents; and a ratio is of odds.
    in_per_cents: bool = False

    @property
    def per(self) -> int:
        """What a mean that has come back is multiplied by, to be shown."""
        return 100 if self.in_per_cents else 1

    def shown(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.back(values) * self.per

    @classmethod
    def of(cls, scale: "Transform | Link | None") -> "Link | None":
        if not isinstance(scale, Transform):
            return scale
        if scale.is_plain_logarithm:
            return cls(scale.words, scale.back, scale.base, "Geom. mean", typical="geometric mean")
        return cls(scale.words, scale.back)

    def ratios(self, differences: Array) -> Array:
        assert self.base is not None
        with np.errstate(over="ignore"):
            return np.asarray(self.base**differences)


LOG = Link(
    "log",
    np.exp,
    np.e,
    mean_heading="Mean",
    typical="mean",
    remark="Means are averaged over other terms on that scale, so can lie below plain averages.",
    of_model=True,
)
LOGIT = Link(
    "logit",
    expit,
    np.e,
    mean_heading="Per cent",
    ratio_heading="Odds ratio",
    typical="mean",
    remark=(
        "Per cents are averaged over other terms on that scale. An odds ratio compares "
        "p / (1 - p), and is further from 1 than the ratio of the per cents."
    ),
    of_model=True,
    in_per_cents=True,
)
