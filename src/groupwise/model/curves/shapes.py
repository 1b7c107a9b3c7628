"""The five curves. Each is linear in its coefficients c, once its nonlinear parameters are given.

Those are theta: first the *position*, which is the log of a dose, and then the log of any slope.
The first coefficient is always the mean at dose 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from groupwise.arrays import Array

#: A position so many times beyond the doses counts as infinitely far.
FAR = 1_000
#: The exponential of this, and its square, stay inside a float.
_LARGEST_EXPONENT = 300


@dataclass(frozen=True)
class Quantity:
    """A dose that is read off a curve, such as the ED50."""

    name: str
    #: Its value, from c and theta. Each of those has a row for each parameter.
    value: Callable[[Array, Array], Array]
    #: "position": its log is the position plus `shift`. "optimum": it also depends on the gain.
    #: "vertex": it is where a parabola has the slope `price`.
    kind: Literal["position", "optimum", "vertex"]
    shift: Callable[[Array], Array | float] = lambda theta: 0.0
    price: float = 0
    #: Whether two curves are compared by the ratio of these doses, and not their difference.
    is_relative: bool = False


class Shape(ABC):
    """A family of curves."""

    name: ClassVar[str]
    #: The mean at dose x, for a paper's methods.
    equation: ClassVar[str]
    #: The coefficients of the curve that is 1 at every dose.
    constant: ClassVar[tuple[float, ...]] = (1, 1)
    #: The length of theta.
    nonlinear: ClassVar[int] = 1
    #: The parameters that the user may hold; first those of the coefficients, in order.
    can_hold: ClassVar[tuple[str, ...]] = ("intercept", "plateau")
    #: The parameter that is the position, or its reciprocal.
    position: ClassVar[str] = "join"

    @abstractmethod
    def columns(self, x: Array, theta: Array) -> list[Array]:
        """Return what multiplies each coefficient at the doses x. `theta[i]` broadcasts with x."""

    def parameters(self, c: Array, theta: Array) -> dict[str, Array]:
        """Return the parameters as the equation has them."""
        return {"intercept": c[0], "plateau": c[1], "join": np.exp(theta[0])}

    def quantities(self, effects: Sequence[float], price: float | None) -> list[Quantity]:
        """Return the doses to report, for these per cents of the effect and this price ratio."""
        return []

    def span(self, doses: Array, is_free: Array) -> tuple[float, float]:
        """Return the least and greatest dose at which a position is sought.

        `doses` are a curve's own, in order, and `is_free` marks the coefficients to estimate.
        """
        return doses[doses > 0][0] / FAR, doses[-1] * FAR


class Constant(Shape):
    """No effect of the dose: what the other curves are tested against."""

    name, equation, constant, nonlinear, can_hold = "constant", "intercept", (1,), 0, ()

    def columns(self, x: Array, theta: Array) -> list[Array]:
        return [np.ones_like(x)]


class LogLogistic(Shape):
    """The four-parameter logistic in log dose. Its coefficients are its limits at 0 and beyond."""

    name, nonlinear, position = "log-logistic", 2, "ed50"
    equation = "bottom + (top - bottom) / (1 + (ed50 / x)^slope)"
    can_hold = ("bottom", "top", "slope")

    def columns(self, x: Array, theta: Array) -> list[Array]:
        is_dosed = x > 0
        logit = np.exp(theta[1]) * (np.log(np.where(is_dosed, x, 1)) - theta[0])
        odds = np.exp(np.clip(logit, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)) * is_dosed
        rest = 1 / (1 + odds)
        return [rest, odds * rest]

    def parameters(self, c: Array, theta: Array) -> dict[str, Array]:
        rises = c[1].real >= c[0].real
        return {
            "bottom": np.where(rises, c[0], c[1]),
            "top": np.where(rises, c[1], c[0]),
            "ed50": np.exp(theta[0]),
            "slope": np.where(rises, 1, -1) * np.exp(theta[1]),
        }

    def quantities(self, effects: Sequence[float], price: float | None) -> list[Quantity]:
        def effective(effect: float) -> Quantity:
            logit = np.log(effect / (100 - effect))
            return _effective_dose(effect, lambda theta: logit / np.exp(theta[1]))

        return [effective(effect) for effect in effects]


class Quadratic(Shape):
    """A parabola, which has no nonlinear parameter."""

    name, constant, nonlinear, can_hold = "quadratic", (1, 0, 0), 0, ("intercept",)
    equation = "intercept + linear x + quadratic x^2"

    def columns(self, x: Array, theta: Array) -> list[Array]:
        return [np.ones_like(x), x, x**2]

    def parameters(self, c: Array, theta: Array) -> dict[str, Array]:
        return {"intercept": c[0], "linear": c[1], "quadratic": c[2]}

    def quantities(self, effects: Sequence[float], price: float | None) -> list[Quantity]:
        maximum = Quantity("maximum", lambda c, _: -c[1] / (2 * c[2]), "vertex")
        if price is None:
            return [maximum]

        def optimum(c: Array, theta: Array) -> Array:
            return _if_it_pays((price - c[1]) / (2 * c[2]))

        return [maximum, Quantity("optimum", optimum, "vertex", price=price)]


class _Plateau(Shape):
    """A curve that meets its plateau at a dose, the join."""

    power: ClassVar[int]

    def columns(self, x: Array, theta: Array) -> list[Array]:
        share = np.minimum(x / np.exp(theta[0]), 1)
        if self.power == 1:
            return [1 - share, share]
        return [(1 - share) ** 2, share * (2 - share)]

    def quantities(self, effects: Sequence[float], price: float | None) -> list[Quantity]:
        join = Quantity("join", lambda _, theta: np.exp(theta[0]), "position")
        if price is None:
            return [join]

        def optimum(c: Array, theta: Array) -> Array:
            join, gain = np.exp(theta[0]), c[1] - c[0]
            dose = join if self.power == 1 else join * (1 - price * join / (2 * gain))
            return np.where((self.power * gain / join).real > price, dose, 0)

        return [join, Quantity("optimum", optimum, "optimum", price=price)]

    def span(self, doses: Array, is_free: Array) -> tuple[float, float]:
        """Beyond these ends every join fits alike."""
        lowest = doses[1] if is_free[0] else doses[doses > 0][0]
        return lowest, doses[-1] * (1 if self.power == 1 and is_free[1] else FAR)


class LinearPlateau(_Plateau):
    name, power = "linear-plateau", 1
    equation = "plateau - (plateau - intercept) (1 - min(x / join, 1))"


class QuadraticPlateau(_Plateau):
    name, power = "quadratic-plateau", 2
    equation = "plateau - (plateau - intercept) (1 - min(x / join, 1))^2"


class Mitscherlich(Shape):
    """Diminishing returns: an exponential approach to a plateau. Its position is 1 / rate."""

    name, position = "mitscherlich", "rate"
    equation = "plateau - (plateau - intercept) exp(-rate x)"

    def columns(self, x: Array, theta: Array) -> list[Array]:
        exponent = -np.minimum(x / np.exp(theta[0]), _LARGEST_EXPONENT)
        return [np.exp(exponent), -np.expm1(exponent)]

    def parameters(self, c: Array, theta: Array) -> dict[str, Array]:
        return {"intercept": c[0], "plateau": c[1], "rate": np.exp(-theta[0])}

    def quantities(self, effects: Sequence[float], price: float | None) -> list[Quantity]:
        def effective(effect: float) -> Quantity:
            return _effective_dose(effect, lambda _: np.log(-np.log1p(-effect / 100)))

        doses = [effective(effect) for effect in effects]
        if price is None:
            return doses

        def optimum(c: Array, theta: Array) -> Array:
            first_return = (c[1] - c[0]) * np.exp(-theta[0]) / price
            return np.asarray(
                np.log(np.where(first_return.real > 1, first_return, 1)) * np.exp(theta[0])
            )

        return [*doses, Quantity("optimum", optimum, "optimum", price=price)]

    def span(self, doses: Array, is_free: Array) -> tuple[float, float]:
        """At the lower end all but exp(-40) of the rise comes in the first step of dose."""
        step = np.diff(np.unique([0, *doses[:2]])).min()
        return max(step / 40, 2 * doses[0] / _LARGEST_EXPONENT), doses[-1] * FAR


def _effective_dose(effect: float, shift: Callable[[Array], Array | float]) -> Quantity:
    def value(c: Array, theta: Array) -> Array:
        return np.asarray(np.exp(theta[0] + shift(theta)))

    return Quantity(f"ED{effect:.10g}", value, "position", shift, is_relative=True)


def _if_it_pays(dose: Array) -> Array:
    return np.where(dose.real > 0, dose, 0)


SHAPES: dict[str, Shape] = {
    shape.name: shape
    for shape in (LogLogistic(), Quadratic(), LinearPlateau(), QuadraticPlateau(), Mitscherlich())
}
