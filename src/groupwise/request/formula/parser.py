"""The grammar of a formula: operators on sets of terms, and what may stand where."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from groupwise import limits
from groupwise.errors import BadInputError, quoted
from groupwise.request.formula.model import RESIDUAL, Formula, Slope, Term, term_name
from groupwise.request.formula.tokens import QUOTE_HINT, Cursor, Token, written
from groupwise.request.formula.variables import (
    Covariate,
    Response,
    read_covariate,
    read_measured,
    read_response,
)


def parse(text: str) -> Formula:
    """Return the parsed formula, or raise an error that underlines the fault in its text.

    The operators are those of Wilkinson and Rogers (1973), Appl. Statist. 22, 392-399, as R writes
    them.
    """
    if not isinstance(text, str):
        raise BadInputError("The formula must be text, such as 'yield ~ variety | block'.")
    limits.FORMULA_LENGTH.check(len(text), "The formula")
    return _Parser(text).formula()


@dataclass(frozen=True)
class _Random:
    """Marks a term of `(1 | ...)`, to keep it apart from a fixed term of the same factors."""


_Term = frozenset[str | Covariate | _Random]
_Terms = list[_Term]


def _add(left: _Terms, right: _Terms) -> _Terms:
    """Return the terms of `left + right`, each once."""
    terms = list(dict.fromkeys(left + right))
    limits.TERMS.check(len(terms), "The formula")
    return terms


def _interact(left: _Terms, right: _Terms) -> _Terms:
    """Return the terms of `left : right`: each on the left joined with each on the right."""
    return _add([], [one | other for one in left for other in right])


def _cross(left: _Terms, right: _Terms) -> _Terms:
    """Return the terms of `left * right`, which is left + right + left:right."""
    return _add(left + right, _interact(left, right))


def _nest(left: _Terms, right: _Terms) -> _Terms:
    """Return the terms of `left / right`: left, and right within all of left's factors."""
    return _add(left, _interact([frozenset().union(*left)], right))


def _remove(left: _Terms, right: _Terms) -> _Terms:
    return [term for term in left if term not in right]


#: The operators by precedence, loosest first.
_OPERATORS: tuple[dict[str, Callable[[_Terms, _Terms], _Terms]], ...] = (
    {"+": _add, "-": _remove},
    {"*": _cross, "/": _nest},
    {":": _interact},
)


class _Parser(Cursor):
    """A recursive-descent parser. Each method reads the piece of grammar that it is named for."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.depth = 0
        self.factors: dict[str, None] = {}
        self.covariates: dict[Covariate, None] = {}
        self.error_terms: _Terms = []
        self.field: tuple[str, ...] = ()
        self.random_slope: tuple[_Term, Covariate] | None = None

    def formula(self) -> Formula:
        if not any(token.kind in "~`" for token in self.tokens):
            raise BadInputError(
                "The formula has no '~'. Write the response, '~', then the factors, such as "
                "'yield ~ variety | block'. In a shell, put it in quotes."
            )
        responses = [read_response(self)]
        while self.take("+"):
            responses.append(read_response(self))
        tilde = self.peek()
        self.expect("~", "'~'")
        treatments = self.expression()
        blocks = self.expression() if self.take("|") else []
        self.expect("end", "'+', '*', ':', '/', '-' or the end")
        self.refuse_covariates(blocks, "after '|'")
        formula = self.assemble(tuple(dict.fromkeys(responses)), treatments, blocks, tilde)
        self.check_names(formula)
        self.check_slopes(formula)
        return formula

    def expression(self, level: int = 0) -> _Terms:
        """Read terms joined by the operators of `_OPERATORS[level]` or tighter ones."""
        if level == len(_OPERATORS):
            return self.power()
        terms = self.expression(level + 1)
        while (operator := _OPERATORS[level].get(self.peek().kind)) is not None:
            self.position += 1
            terms = operator(terms, self.expression(level + 1))
        return terms

    def power(self) -> _Terms:
        """Read an operand and any '^n', which crosses it with itself up to order n."""
        terms = base = self.operand()
        if self.take("^"):
            if not re.fullmatch("[1-9]", self.peek().text):
                self.fail("After '^' give the highest order of interaction, from 1 to 9.")
            for _ in range(int(self.peek().text) - 1):
                terms = _cross(terms, base)
            self.position += 1
        return terms

    def operand(self) -> _Terms:
        """Read a factor, a covariate, a bracket, `Error()`, `(1 | ...)` or a bare 1."""
        token = self.peek()
        if token.kind == "(":
            return self.random() if self.holds_bar() else self.bracketed()
        if self.function() == "Error":
            return self.error()
        if self.function() == "field":
            return self.place()
        if self.enter("covariate"):
            covariate = read_covariate(self)
            self.covariates.setdefault(covariate)
            return [frozenset([covariate])]
        if self.at_one() and self.starts_a_sum() and self.peek(1).kind in ("+", "|", "end"):
            self.position += 1
            return []  # the overall mean, which is always there
        if token.kind == "name":
            self.reject_foreign_syntax(token)
        name = self.name()
        self.factors.setdefault(name)
        return [frozenset([name])]

    def at_one(self) -> bool:
        return (self.peek().kind, self.peek().text) == ("name", "1")

    def starts_a_sum(self) -> bool:
        """Whether the next token follows '~', '+' or '|', outside any bracket."""
        return not self.depth and self.peek(-1).kind in ("~", "+", "|")

    def reject_foreign_syntax(self, token: Token) -> None:
        """Raise if a name is R's syntax that has no place here: a function, a number or '.'."""
        if self.function() == "offset":
            self.fail("An exposure goes with the counts: write 'count(y, exposure) ~ ...'.")
        if self.function():
            self.fail(
                "This function cannot stand after '~': every name there is a factor, even if it "
                "holds numbers, unless it is written as covariate(x) or covariate(log(x)). "
                f"{QUOTE_HINT}"
            )
        if token.text.isdigit() or token.text == ".":
            self.fail(
                "Name each factor after '~'; the overall mean is always in the model. "
                "A column named by a number needs back quotes."
            )

    def bracketed(self) -> _Terms:
        """Read the terms up to ')', starting at an opening bracket or at the bar within one."""
        self.position += 1
        self.depth += 1
        limits.FORMULA_DEPTH.check(self.depth, "The formula")
        terms = self.expression()
        self.expect(")", "')'")
        self.depth -= 1
        return terms

    def holds_bar(self) -> bool:
        """Whether the bracket that opens here has a '|' of its own."""
        depth = 0
        for at in range(self.position, len(self.tokens)):
            kind = self.tokens[at].kind
            depth += {"(": 1, ")": -1}.get(kind, 0)
            if depth == 0 or (depth == 1 and kind == "|"):
                return depth == 1
        return False

    def error(self) -> _Terms:
        terms = self.units("Error()", "y ~ a * c + Error(block / a)", skip=1)
        self.error_terms += terms
        return terms

    def place(self) -> _Terms:
        """Read `field(row, col)`, which adds no term."""
        usage = (
            "Write field(row, col) once, added on its own, with the two columns of a plot's place."
        )
        if self.field or not self.starts_a_sum():
            self.fail(usage)
        self.enter("field")
        names = [self.name()]
        while self.take(","):
            names.append(self.name())
        if len(set(names)) != 2 or len(names) > 2 or self.peek(1).kind in ("*", "/", ":", "^"):
            self.fail(f"{usage} For several fields, use 'by'.")
        self.expect(")", "')'")
        self.field = tuple(names)
        return []

    def random(self) -> _Terms:
        """Read `(1 | unit)`, or `(x | unit)`, which is the same as `(1 + x | unit)`."""
        if not self.starts_a_sum():
            self.fail("(1 | ...) must be added on its own, as in 'y ~ a + (1 | block)'.")
        start, sloped = self.position, None
        self.position += 1
        has_one = self.at_one() and self.take("name")
        if not has_one or self.take("+"):
            if self.random_slope or self.peek().text == "0":
                self.fail("One random slope can be fitted, with its intercept: write '(x | unit)'.")
            sloped = read_covariate(self) if self.enter("covariate") else read_measured(self)
        if self.peek().kind != "|" or self.peek(1).kind == "|":
            self.fail(
                "Write '(1 | unit)', or '(x | unit)' for one random slope. Blocks need no brackets."
            )
        skip, self.position = self.position - start, start
        terms = self.units("(1 | ...)", "y ~ a + (1 | block)", skip)
        if sloped and len(terms) != 1:
            self.refuse(
                "A random slope belongs to one unit, as in '(x | block:plot)'.", sloped.column
            )
        if sloped:
            self.random_slope = terms[0], sloped
        return [term | {_Random()} for term in terms]

    def units(self, what: str, example: str, skip: int) -> _Terms:
        """Read the terms in `Error()` or `(1 | ...)`, after skipping `skip` opening tokens."""
        misplaced = f"{what} must be added on its own, as in '{example}'."
        if not self.starts_a_sum():
            self.fail(misplaced)
        self.position += skip
        terms = self.bracketed()
        if self.peek().kind in ("*", "/", ":", "^"):
            self.fail(misplaced)
        self.refuse_covariates(terms, f"inside {what}")
        return terms

    def refuse_covariates(self, terms: _Terms, where: str) -> None:
        for covariate in self.covariates:
            if any(covariate in term for term in terms):
                self.refuse(
                    f"A covariate cannot stand {where}: blocks and random terms have levels, and "
                    f"no slopes. Add it beside the treatments: 'y ~ a + {covariate.text} | block'.",
                    covariate.column,
                )

    def factors_of(self, term: _Term) -> Term:
        return tuple(name for name in self.factors if name in term)

    def named(self, terms: _Terms) -> tuple[Term, ...]:
        """Return the terms as tuples of factors, each once, lowest degree first."""
        return tuple(dict.fromkeys(sorted(map(self.factors_of, terms), key=len)))

    def assemble(
        self, responses: tuple[Response, ...], right: _Terms, blocks: _Terms, tilde: Token
    ) -> Formula:
        """Sort the terms that were read into fixed, block, error and slope terms of a Formula."""
        sloped = [term for term in right if not term.isdisjoint(self.covariates)]
        treatments = [term for term in right if term not in sloped]
        random = [term for term in treatments + blocks if _Random() in term]
        errors = [term for term in self.error_terms if term in treatments + blocks] + random
        is_one_group = self.text[tilde.end :].strip() == "1"
        if not (random or sloped or is_one_group or [t for t in treatments if t not in errors]):
            raise BadInputError("The formula has no factor to test. Name one after '~'.")
        fixed = self.named([term for term in treatments + blocks if term not in errors])
        for both in self.named(random):
            if both in fixed:
                self.refuse(f"{term_name(both)!r} is both fixed and random. Name it once.", both[0])
        for both in self.named([t for t in blocks if t in treatments and t not in errors]):
            self.refuse(f"{min(both)!r} is both a treatment and a block. Name it once.", min(both))
        terms = tuple(dict.fromkeys(self.named(blocks) + self.named(treatments)))
        limits.TERMS.check(len(terms), "The formula")
        kept_blocks = [t for t in blocks if len(self.factors_of(t)) == 1 or t not in errors]
        return Formula(
            text=self.text,
            responses=responses,
            every_response=any(t.kind == "name" and t.text == "." for t in self.tokens),
            factors=tuple(name for name in self.factors if any(name in term for term in terms)),
            terms=terms,
            block_terms=self.named(kept_blocks),
            error_terms=self.named(errors),
            left_side=self.text[: tilde.start].strip(),
            right_side=self.text[tilde.end :].strip(),
            places=self.places,
            covariates=tuple(c for c in self.covariates if any(c in term for term in sloped)),
            slopes=tuple(
                Slope(self.factors_of(term), tuple(c.name for c in self.covariates if c in term))
                for term in sorted(sloped, key=len)
            ),
            asks_for_reml=bool(random),
            field=self.field,
            random_slope=self.random_slope
            and Slope(self.factors_of(self.random_slope[0]), (self.random_slope[1].name,)),
        )

    def check_names(self, formula: Formula) -> None:
        """Raise if a column has two roles, or a name would be ambiguous in the tables."""
        measured = {covariate.column: covariate.name for covariate in formula.covariates}
        responses = {response.column for response in formula.responses}
        if "." in measured:
            self.refuse("'.' can stand only for responses. Name each covariate.", ".")
        for name in (*formula.factors, *measured, *formula.field):
            if name in responses:
                self.refuse(f"{name!r} is on both sides of '~'. Name it once.", name)
            if name == RESIDUAL:
                self.refuse(f"{name!r} names the error in every table. Rename that column.", name)
        for name in formula.factors:
            if name in measured or name in measured.values():
                self.refuse(f"{name!r} is both a factor and a covariate. Name it once.", name)
        if formula.every_response and len(formula.responses) > 1:
            self.refuse("'.' already means every other numeric column. Use it alone.", ".")
        labels: dict[str, Response] = {}
        for response in formula.responses:
            if labels.setdefault(response.label, response) != response:
                message = f"Two responses would both be called {response.label!r}."
                self.refuse(f"{message} Analyse them in separate calls.", response.column)

    def check_slopes(self, formula: Formula) -> None:
        """Raise if the covariates stand in a form that is not fitted."""
        if self.random_slope and (sloped := self.random_slope[1]) not in formula.covariates:
            if sloped.column in formula.factors:
                self.refuse(
                    f"{sloped.column!r} is a factor, and has no slope. Write {sloped.text} for it; "
                    f"or let its effects vary, with '(1 | unit) + (1 | unit:{sloped.column})'.",
                    sloped.column,
                )
            self.refuse(f"A random slope needs a mean slope: add '+ {sloped.text}'.", sloped.column)
        fixed = [set(term) for term in formula.terms if term not in formula.error_terms]
        for slope in formula.slopes:
            if len(slope.covariates) > 1:
                raise BadInputError(
                    f"The product of the covariates {quoted(slope.covariates)} is not fitted. "
                    "Join them with '+', or work the product out in a column of its own."
                )
            # Lines that must meet would do so wherever the covariate's zero happens to be.
            if slope.factors and not any(term.issuperset(slope.factors) for term in fixed):
                self.refuse(
                    f"The slopes {slope.name!r} need {term_name(slope.factors)!r} as a fixed term "
                    f"too: add '+ {':'.join(map(written, slope.factors))}'. "
                    "For a random slope, write '(x | unit)'.",
                    slope.factors[0],
                )
        if formula.covariates and any(response.is_summary for response in formula.responses):
            self.refuse(
                "A covariate needs single values, and a table of means has none. Leave it out.",
                formula.covariates[0].column,
            )
