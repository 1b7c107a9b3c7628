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
    """name(y + constant); or, for "asin", asin(sqrt(y / divisor))."""

    name: str
    constant: float = 0.0
    divisor: float = 1.0

    @property
    def base(self) -> float | None:
        """None unless it is some logarithm."""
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
        """As a formula spells it, such as 'log(mites + 1)'."""
        if self.constant:
            inner = f"{inner} {'+' if self.constant > 0 else '-'} {_numeral(abs(self.constant))}"
        if self.divisor != 1:
            inner = f"{inner} / {_numeral(self.divisor)}"
        return f"asin(sqrt({inner}))" if self.name == "asin" else f"{self.name}({inner})"

    @property
    def words(self) -> str:
        """To fill 'on the ... scale': 'log', or 'log(y + 1)' where the name is not all."""
        return self.of("y") if self.constant or self.name == "asin" else self.name

    def accepts(self, y: Any) -> Any:
        """For a number, an array or an engine's expression: where the function is finite."""
        if self.name == "asin":
            return (y >= 0) & (y <= self.divisor)
        return y >= -self.shift if self.name == "sqrt" else y > -self.shift

    @property
    def domain(self) -> str:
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
        """A limit that lies past the end of the scale comes back as that end."""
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
