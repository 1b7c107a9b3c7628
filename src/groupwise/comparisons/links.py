"""The way back from the scale of an analysis to the data's own units."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from groupwise.arrays import Array
from groupwise.formula import Transform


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
