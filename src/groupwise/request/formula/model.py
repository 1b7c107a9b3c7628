"""A parsed formula, and the other formulas that a remedy may make from it."""

from collections.abc import Iterable
from dataclasses import dataclass
from dataclasses import field as attribute
from functools import cached_property
from itertools import pairwise

from groupwise.errors import NotApplicableError
from groupwise.request.formula.tokens import tokens, underlined
from groupwise.request.formula.variables import Covariate, Response

#: A main effect or interaction, as the names of its factors.
Term = tuple[str, ...]
RESIDUAL = "Residual"

#: A remedy spells out the columns that `.` stands for, up to this many.
_MOST_SPELLED_OUT = 20


def term_name(term: Term) -> str:
    """Return a term as tables show it, such as 'variety:dose'."""
    return ":".join(term)


@dataclass(frozen=True)
class Slope:
    """A term that holds a covariate: a slope for each combination of `factors`."""

    factors: Term
    #: The covariates' names.
    covariates: tuple[str, ...]

    @property
    def name(self) -> str:
        return term_name(self.factors + self.covariates)


@dataclass(frozen=True)
class Formula:
    """A parsed formula: its responses, factors, terms and covariates, with the text as typed."""

    text: str
    responses: tuple[Response, ...]
    #: The one response is `.`, which stands for every other numeric column.
    every_response: bool
    factors: tuple[str, ...]
    #: The terms without a covariate: blocks first, then by degree, then as written.
    terms: tuple[Term, ...]
    block_terms: tuple[Term, ...]
    #: The terms of `Error()` and of `(1 | ...)`.
    error_terms: tuple[Term, ...]
    left_side: str
    right_side: str
    #: Where in `text` each column is first named, from start to end.
    places: dict[str, tuple[int, int]] = attribute(compare=False, repr=False)
    covariates: tuple[Covariate, ...] = ()
    #: The terms with a covariate: by degree, then as written.
    slopes: tuple[Slope, ...] = ()
    #: Whether the formula has a `(1 | ...)`.
    asks_for_reml: bool = False
    #: The columns in `field()`: each plot's row and column.
    field: tuple[str, ...] = ()
    #: The unit and the covariate of `(x | unit)`.
    random_slope: Slope | None = None
    #: What `.` was found to stand for, once the data have been seen.
    found_responses: tuple[Response, ...] = attribute(default=(), compare=False, repr=False)

    @property
    def has_several_responses(self) -> bool:
        return self.every_response or len(self.responses) > 1

    @property
    def term_names(self) -> list[str]:
        return [term_name(term) for term in self.terms]

    @property
    def is_plain(self) -> bool:
        """Whether the formula has no covariate, count, proportion, field or `(1 | ...)`."""
        counted = any(response.is_counted for response in self.responses)
        return not (self.covariates or counted or self.asks_for_reml or self.field)

    @cached_property
    def blocks(self) -> Term:
        """The factors of the terms after '|'."""
        return self.term(name for term in self.block_terms for name in term)

    @cached_property
    def treatments(self) -> Term:
        """The factors that are neither blocks nor confined to `Error()` or `(1 | ...)`."""
        plain = (term for term in self.terms if term not in self.error_terms)
        return self.term(name for term in plain for name in term if name not in self.blocks)

    @property
    def further_columns(self) -> tuple[str, ...]:
        """The columns that are neither a response nor a factor: companions, covariates, places."""
        companions = [name for response in self.responses for name in response.companions]
        others = (name for name in self.with_each_value if name not in self.factors)
        return tuple(dict.fromkeys([*companions, *others]))

    @property
    def with_each_value(self) -> list[str]:
        """The columns of numbers that every response needs: covariates, and a plot's place."""
        return list(dict.fromkeys([*(each.column for each in self.covariates), *self.field]))

    def term(self, names: Iterable[str]) -> Term:
        """Return these factors as a term, in the formula's order."""
        chosen = set(names)
        return tuple(name for name in self.factors if name in chosen)

    def pointer(self, name: str) -> str:
        """Return the formula with `name` underlined, to end a message."""
        return underlined(self.text, *self.places[name]) if name in self.places else ""

    def require_plain(self, what: str) -> None:
        """Refuse, on behalf of `what`, the forms that only a fitted model can honour."""
        if self.field:
            raise NotApplicableError(
                f"{what} cannot take field(). Leave it out, or use anova or compare by means."
            )
        if self.covariates:
            raise NotApplicableError(
                f"{what} cannot adjust for a covariate. Leave '{self.covariates[0].text}' out of "
                "the formula, or use anova or compare with method 'mean'."
            )
        for response in self.responses:
            if response.is_counted:
                instead = "a column of the rates or shares" if response.companions else "it bare"
                raise NotApplicableError(
                    f"{what} cannot take a response in {response.form}(). Give {instead}, "
                    "as plain numbers, or use anova or compare with method 'mean'."
                )
        if self.asks_for_reml:
            raise NotApplicableError(
                f"{what} cannot take a random term such as '(1 | block)', which needs REML. "
                "Write '| block' or '+ Error(block)', or use anova or compare with method 'reml'."
            )

    def with_right_side(self, text: str) -> str:
        """Return the text of a formula with the same responses, and `text` after '~'."""
        return f"{self.left_side} ~ {text}"

    def with_response(self, old: Response, new: Response) -> str:
        """Return the text of the formula with the response `new` in place of `old`.

        The other responses stay as they are; but if `.` stands for many, they are left out.
        """
        responses = self.responses
        if self.every_response:
            if old == responses[0]:
                return f"{new.around('.')} ~ {self.right_side}"
            responses = tuple(r for r in self.found_responses if r.column not in new.companions)
            if not 0 < len(responses) <= _MOST_SPELLED_OUT:
                responses = (old,)
        left = " + ".join((new if each == old else each).text for each in responses)
        return f"{left} ~ {self.right_side}"

    def with_covariate(self, factor: str) -> str:
        """Return the text of the formula with this factor read as a measurement."""
        right = self.right_side
        for token, following in reversed(list(pairwise(tokens(right)))):
            if token.kind in ("name", "quoted") and token.text == factor and following.kind != "(":
                right = right[: token.start] + Covariate(factor).text + right[token.end :]
        return self.with_right_side(right)
