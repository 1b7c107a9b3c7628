"""The transformations of a column: each one's function, inverse, domain and spelling.

NumPy is imported only on use, since reading a formula must load no numerical library.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from groupwise.arrays import Array

NAMES = ("log", "log10", "log2", "log1p", "sqrt", "asin")
_BASES = {"log": math.e, "log10": 10.0, "log2": 2.0, "log1p": math.e}


@dataclass(frozen=True)
class Transform:
    """The function name(y + constant); or, for "asin", asin(sqrt(y / divisor))."""

    name: str
    constant: float = 0.0
    divisor: float = 1.0

    @property
    def base(self) -> float | None:
        """The base of the logarithm, or None if the function is no logarithm."""
        return _BASES.get(self.name)

    @property
    def shift(self) -> float:
        """All that is added before the logarithm or root is taken."""
        return self.constant + 1 if self.name == "log1p" else self.constant

    @property
    def is_plain_logarithm(self) -> bool:
        """Whether a difference, transformed back, is a ratio of the values themselves."""
        return self.base is not None and self.shift == 0

    def of(self, inner: str) -> str:
        """Return the function of `inner` as a formula spells it, such as 'log(mites + 1)'."""
        if self.constant:
            inner = f"{inner} {'+' if self.constant > 0 else '-'} {_numeral(abs(self.constant))}"
        if self.divisor != 1:
            inner = f"{inner} / {_numeral(self.divisor)}"
        return f"asin(sqrt({inner}))" if self.name == "asin" else f"{self.name}({inner})"

    @property
    def words(self) -> str:
        """The scale's name in 'on the ... scale': 'log', or 'log(y + 1)' if it has a constant."""
        return self.of("y") if self.constant or self.name == "asin" else self.name

    def accepts(self, y: Any) -> Any:
        """Mark where the function is finite, for a number, an array or an engine's expression."""
        if self.name == "asin":
            return (y >= 0) & (y <= self.divisor)
        return y >= -self.shift if self.name == "sqrt" else y > -self.shift

    @property
    def domain(self) -> str:
        """The values that the function accepts, in words such as 'above 0'."""
        if self.name == "asin":
            return f"from 0 to {_numeral(self.divisor)}"
        least = _numeral(0 - self.shift)
        return f"of {least} or more" if self.name == "sqrt" else f"above {least}"

    def forward(self, y: "Array") -> "Array":
        import numpy as np

        if self.name == "asin":
            return np.asarray(np.arcsin(np.sqrt(y / self.divisor)))
        return np.asarray(getattr(np, self.name)(y + self.constant if self.constant else y))

    def back(self, z: "Array") -> "Array":
        """Return transformed values on the original scale.

        A confidence limit that lies past the end of the scale comes back as that end.
        """
        import numpy as np

        if self.name == "asin":
            return np.asarray(np.sin(np.clip(z, 0, np.pi / 2)) ** 2 * self.divisor)
        if self.name == "sqrt":
            return np.asarray(np.maximum(z, 0) ** 2 - self.constant)
        if self.name == "log1p":
            return np.asarray(np.expm1(z) - self.constant)
        return np.asarray(_BASES[self.name] ** z - self.constant)


def _numeral(number: float) -> str:
    return repr(float(number)).removesuffix(".0")
