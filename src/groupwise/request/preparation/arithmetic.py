"""The expression of a derived column, parsed into a tree. Nothing in it is run as Python."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from groupwise import limits
from groupwise.errors import quoted
from groupwise.request.formula.tokens import QUOTE_HINT, Cursor

FUNCTIONS = ("log", "log2", "log10", "exp", "sqrt", "abs")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?(?=[-+*/^),\s]|$)")


@dataclass(frozen=True)
class Operation:
    """One of + - * / ^ with its two operands, or a function with its one."""

    sign: str
    operands: tuple["Expression", ...]


#: A number, a column's name, or an operation.
Expression = float | str | Operation


def parsed(text: str) -> Expression:
    """Return the tree of an expression such as '(after - before) / days'."""
    cursor = _Cursor(text.replace("\u2212", "-"))
    limits.EXPRESSION.check(len(cursor.tokens), "This expression")
    tree = cursor.sum()
    if cursor.peek().kind == ",":
        cursor.fail("Write numbers with a point for decimals, whatever the file has.")
    cursor.expect("end", "one of + - * / ^")
    return tree


def columns_in(tree: Expression) -> Iterator[str]:
    """Yield the name of each column that an expression uses."""
    if isinstance(tree, str):
        yield tree
    elif isinstance(tree, Operation):
        for operand in tree.operands:
            yield from columns_in(operand)


def only_scales(tree: Expression) -> bool:
    """Whether an expression is one column, multiplied or divided by positive numbers."""
    if not isinstance(tree, Operation) or tree.sign not in ("*", "/"):
        return isinstance(tree, str)
    left, right = tree.operands
    if only_scales(left) and _is_positive(right):
        return True
    return tree.sign == "*" and _is_positive(left) and only_scales(right)


def _is_positive(tree: Expression) -> bool:
    """Whether an expression has no column, and is plainly above zero, as 1000 and 10^-3 are."""
    if not isinstance(tree, Operation):
        return isinstance(tree, float) and tree > 0
    if tree.sign == "^":
        return _is_positive(tree.operands[0]) and not any(columns_in(tree))
    return tree.sign in ("+", "*", "/") and all(map(_is_positive, tree.operands))


class _Cursor(Cursor):
    """Reads arithmetic, with a method for each level of precedence."""

    subject = "expression"

    def sum(self) -> Expression:
        tree = self._product()
        while (sign := self.peek().kind) in ("+", "-") and self.take(sign):
            tree = Operation(sign, (tree, self._product()))
        return tree

    def _product(self) -> Expression:
        tree = self._signed()
        while (sign := self.peek().kind) in ("*", "/") and self.take(sign):
            if self.peek().kind == "*":
                self.fail("Write a power with '^', as in 'x^2'.")
            tree = Operation(sign, (tree, self._signed()))
        return tree

    def _signed(self) -> Expression:
        """Read a power with any signs before it: -x^2 is -(x^2), and 2^3^2 is 2^(3^2)."""
        if self.take("-"):
            return Operation("*", (-1.0, self._signed()))
        if self.take("+"):
            return self._signed()
        base = self._operand()
        return Operation("^", (base, self._signed())) if self.take("^") else base

    def _operand(self) -> Expression:
        if number := _NUMBER.match(self.text, self.peek().start):
            while self.peek().start < number.end():  # 1e-3 is three tokens
                self.position += 1
            return float(number[0])
        function = self.function()
        if function is not None and function not in FUNCTIONS:
            self.fail(
                f"{quoted([function])} is not a function here. Use "
                f"{quoted(FUNCTIONS, joiner='or')}. {QUOTE_HINT}"
            )
        if not (self.enter(function) if function else self.take("(")):
            return self.name()
        inner = self.sum()
        self.expect(")", "')'")
        return Operation(function, (inner,)) if function else inner
