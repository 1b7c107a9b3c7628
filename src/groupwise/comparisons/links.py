"""Back-transformation: from the scale of an analysis to the data's own units."""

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
    #: What a sentence calls a back-transformed mean.
    typical: str = "typical value"
    #: The note that explains the back-transformed means.
    remark: str = (
        "Back-transformed means are typical values, such as geometric means, and not averages."
    )
    #: It is a model's link, so the data themselves were never on its scale.
    of_model: bool = False
    #: Back-transformed means are proportions, shown as per cents, and ratios are odds ratios.
    in_per_cents: bool = False

    @property
    def per(self) -> int:
        """The factor by which a back-transformed mean is shown: 100 for per cents, otherwise 1."""
        return 100 if self.in_per_cents else 1

    def shown(self, values: Array) -> Array:
        """Back-transform values for display, as per cents if they are proportions."""
        with np.errstate(over="ignore"):
            return self.back(values) * self.per

    @classmethod
    def of(cls, scale: "Transform | Link | None") -> "Link | None":
        """Return the `Link` for a transformation of the response. A link or None passes through."""
        if not isinstance(scale, Transform):
            return scale
        if scale.is_plain_logarithm:
            return cls(scale.words, scale.back, scale.base, "Geom. mean", typical="geometric mean")
        return cls(scale.words, scale.back)

    def ratios(self, differences: Array) -> Array:
        """Turn differences on a logarithmic scale into ratios. The link must have a `base`."""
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
