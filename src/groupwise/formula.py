"""Text to terms. A formula is parsed, never evaluated; columns are looked up elsewhere."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NoReturn

from groupwise import limits
from groupwise.errors import GroupwiseError, quoted

Term = tuple[str, ...]
TRANSFORMS = ("log", "log10", "log2", "log1p", "sqrt")
RESIDUAL = "Residual"

_BARE_NAME = r"[^\s`~+\-*:/|()^,]+"
_TOKEN = re.compile(rf"`(?P<quoted>(?:[^`]|``)*)`|(?P<name>{_BARE_NAME})|(?P<symbol>\S)")
_QUOTE_HINT = "Put back quotes around a name that has spaces or signs: `Yield (t/ha)`."


def written(name: str) -> str:
    """A column's name as a formula must spell it."""
    plain = re.fullmatch(_BARE_NAME, name) and not name.isdigit() and name != "."
    return name if plain else f"`{name.replace('`', '``')}`"


def term_name(term: Term) -> str:
    return ":".join(term)


@dataclass(frozen=True)
class Response:
    column: str
    transform: str | None = None

    @property
    def label(self) -> str:
        return f"{self.transform}({self.column})" if self.transform else self.column


@dataclass(frozen=True)
class Formula:
    text: str
    responses: tuple[Response, ...]
    #: The one response is `.`, which stands for every other numeric column.
    every_response: bool
    factors: tuple[str, ...]
    #: Blocks first, then by degree, then as written.
    terms: tuple[Term, ...]
    block_terms: tuple[Term, ...]
    error_terms: tuple[Term, ...]
    right_side: str
    places: dict[str, tuple[int, int]] = field(compare=False, repr=False)

    @property
    def has_several_responses(self) -> bool:
        return self.every_response or len(self.responses) > 1

    @property
    def blocks(self) -> Term:
        return self.term(name for term in self.block_terms for name in term)

    @property
    def treatments(self) -> Term:
        """The factors that are neither blocks nor confined to `Error()`."""
        plain = (term for term in self.terms if term not in self.error_terms)
        return self.term(name for term in plain for name in term if name not in self.blocks)

    def term(self, names: Iterable[str]) -> Term:
        chosen = set(names)
        return tuple(name for name in self.factors if name in chosen)

    def pointer(self, name: str) -> str:
        """The formula with `name` underlined, to end a message."""
        return _underlined(self.text, *self.places[name]) if name in self.places else ""


def parse(text: str) -> Formula:
    if not isinstance(text, str):
        raise GroupwiseError("The formula must be text, such as 'yield ~ variety | block'.")
    limits.FORMULA_LENGTH.check(len(text), "The formula")
    return _Parser(text).formula()


def _underlined(text: str, start: int, end: int) -> str:
    left = max(0, start - 50)
    end = min(end, left + 76)
    shown = "".join(c if c.isprintable() else " " for c in text[left : left + 76])
    return f"\n  {shown}\n  {' ' * (start - left)}{'^' * max(1, end - start)}"


_Terms = list[frozenset[str]]


def _add(left: _Terms, right: _Terms) -> _Terms:
    terms = list(dict.fromkeys(left + right))
    limits.TERMS.check(len(terms), "The formula")
    return terms


def _interact(left: _Terms, right: _Terms) -> _Terms:
    return _add([], [one | other for one in left for other in right])


def _cross(left: _Terms, right: _Terms) -> _Terms:
    return _add(left + right, _interact(left, right))


def _nest(left: _Terms, right: _Terms) -> _Terms:
    return _add(left, _interact([frozenset().union(*left)], right))


def _remove(left: _Terms, right: _Terms) -> _Terms:
    return [term for term in left if term not in right]


#: Loosest first.
_OPERATORS: tuple[dict[str, Callable[[_Terms, _Terms], _Terms]], ...] = (
    {"+": _add, "-": _remove},
    {"*": _cross, "/": _nest},
    {":": _interact},
)


@dataclass(frozen=True)
class _Token:
    kind: str  # "name", "quoted", "end", or the symbol itself
    text: str
    start: int
    end: int


def _tokens(text: str) -> list[_Token]:
    found = []
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        word = match[kind].replace("``", "`")
        found.append(_Token(word if kind == "symbol" else kind, word, *match.span()))
    return [*found, _Token("end", "", len(text), len(text))]


class _Parser:
    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _tokens(text)
        self.position = 0
        self.depth = 0
        self.places: dict[str, tuple[int, int]] = {}
        self.factors: dict[str, None] = {}
        self.error_terms: _Terms = []

    def peek(self, ahead: int = 0) -> _Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def take(self, kind: str) -> bool:
        found = self.peek().kind == kind
        self.position += found
        return found

    def fail(self, message: str) -> NoReturn:
        token = self.peek()
        raise GroupwiseError(message + _underlined(self.text, token.start, token.end))

    def expect(self, kind: str, wanted: str) -> None:
        if self.take(kind):
            return
        token = self.peek()
        if token.kind == "|" and self.depth:
            self.fail("'|' cannot stand inside brackets. Write '| block' or 'Error(block)'.")
        if token.kind == "`":
            self.fail("This back quote is never closed. Add another after the name.")
        if token.kind == "end":
            self.fail(f"The formula ends where {wanted} should come.")
        self.fail(f"The formula has {quoted([token.text])} where {wanted} should be. {_QUOTE_HINT}")

    def name(self) -> str:
        token = self.peek()
        if not self.take("quoted"):
            self.expect("name", "a column's name")
        self.places.setdefault(token.text, (token.start, token.end))
        return token.text

    def formula(self) -> Formula:
        if not any(token.kind in "~`" for token in self.tokens):
            raise GroupwiseError(
                "The formula has no '~'. Write the response, '~', then the factors, such as "
                "'yield ~ variety | block'. In a shell, put it in quotes."
            )
        responses = [self.response()]
        while self.take("+"):
            responses.append(self.response())
        self.expect("~", "'~'")
        right_side = self.text[self.peek().start :].strip()
        treatments = self.expression()
        blocks = self.expression() if self.take("|") else []
        self.expect("end", "'+', '*', ':', '/', '-' or the end")
        return self.assemble(list(dict.fromkeys(responses)), treatments, blocks, right_side)

    def response(self) -> Response:
        if self.peek().kind != "name" or self.peek(1).kind != "(":
            return Response(self.name())
        if self.peek().text not in TRANSFORMS:
            self.fail(
                f"{quoted([self.peek().text])} is not a transformation. "
                f"Use {quoted(TRANSFORMS, joiner='or')}. {_QUOTE_HINT}"
            )
        transform = self.peek().text
        self.position += 2
        column = self.name()
        self.expect(")", "')'")
        return Response(column, transform)

    def expression(self, level: int = 0) -> _Terms:
        if level == len(_OPERATORS):
            return self.power()
        terms = self.expression(level + 1)
        while (operator := _OPERATORS[level].get(self.peek().kind)) is not None:
            self.position += 1
            terms = operator(terms, self.expression(level + 1))
        return terms

    def power(self) -> _Terms:
        terms = base = self.operand()
        if self.take("^"):
            if not re.fullmatch("[1-9]", self.peek().text):
                self.fail("After '^' give the highest order of interaction, from 1 to 9.")
            for _ in range(int(self.peek().text) - 1):
                terms = _cross(terms, base)
            self.position += 1
        return terms

    def operand(self) -> _Terms:
        token = self.peek()
        if token.kind == "(":
            return self.bracketed()
        if token.kind == "name":
            if token.text == "Error" and self.peek(1).kind == "(":
                return self.error()
            self.reject_foreign_syntax(token)
        name = self.name()
        self.factors.setdefault(name)
        return [frozenset([name])]

    def reject_foreign_syntax(self, token: _Token) -> None:
        if self.peek(1).kind == "(":
            self.fail(
                "No function is needed after '~': every name there is a factor, even if it "
                f"holds numbers. {_QUOTE_HINT}"
            )
        if token.text.isdigit() and self.peek(1).kind == "|":
            unit = self.peek(2).text or "block"
            self.fail(
                f"For '(1 | {unit})' write '| {unit}' at the end to block on it, "
                f"or '+ Error({unit})' to make it random."
            )
        if token.text.isdigit() or token.text == ".":
            self.fail(
                "Name each factor after '~'; the overall mean is always in the model. "
                "A column named by a number needs back quotes."
            )

    def bracketed(self) -> _Terms:
        self.position += 1
        self.depth += 1
        limits.FORMULA_DEPTH.check(self.depth, "The formula")
        terms = self.expression()
        self.expect(")", "')'")
        self.depth -= 1
        return terms

    def error(self) -> _Terms:
        misplaced = "Error() must be added on its own, as in 'y ~ a * c + Error(block / a)'."
        if self.depth or self.peek(-1).kind not in ("~", "+", "|"):
            self.fail(misplaced)
        self.position += 1
        terms = self.bracketed()
        if self.peek().kind in ("*", "/", ":", "^"):
            self.fail(misplaced)
        self.error_terms += terms
        return terms

    def assemble(
        self, responses: list[Response], treatments: _Terms, blocks: _Terms, right_side: str
    ) -> Formula:
        def named(terms: _Terms) -> tuple[Term, ...]:
            ordered = sorted(terms, key=len)
            return tuple(tuple(name for name in self.factors if name in term) for term in ordered)

        def refuse(message: str, name: str) -> NoReturn:
            raise GroupwiseError(message + _underlined(self.text, *self.places[name]))

        errors = [term for term in self.error_terms if term in treatments + blocks]
        if not [term for term in treatments if term not in errors]:
            raise GroupwiseError("The formula has no factor to test. Name one after '~'.")
        for term in blocks:
            if term in treatments and term not in errors:
                refuse(f"{min(term)!r} is both a treatment and a block. Name it once.", min(term))
        terms = tuple(dict.fromkeys(named(blocks) + named(treatments)))
        limits.TERMS.check(len(terms), "The formula")
        factors = tuple(name for name in self.factors if any(name in term for term in terms))
        for name in factors:
            if any(response.column == name for response in responses):
                refuse(f"{name!r} is on both sides of '~'. Name it once.", name)
            if name == RESIDUAL:
                refuse(f"{RESIDUAL!r} names the error in every table. Rename that column.", name)
        every = any(token.kind == "name" and token.text == "." for token in self.tokens)
        if every and len(responses) > 1:
            refuse("'.' already means every other numeric column. Use it alone.", ".")
        return Formula(
            text=self.text,
            responses=tuple(responses),
            every_response=every,
            factors=factors,
            terms=terms,
            block_terms=named([term for term in blocks if len(term) == 1 or term not in errors]),
            error_terms=named(errors),
            right_side=right_side,
            places=self.places,
        )
