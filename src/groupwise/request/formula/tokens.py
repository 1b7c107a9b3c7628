"""A formula's words and signs, each with its place, so that an error can point at one."""

import re
from dataclasses import dataclass
from typing import NoReturn

from groupwise.errors import BadInputError, quoted

QUOTE_HINT = "Put back quotes around a name that has spaces or signs: `Yield (t/ha)`."

_BARE_NAME = r"[^\s`~+\-*:/|()^,]+"
#: Shells act on back quotes, so single quotes serve too, around a name that needs some.
_IN_SINGLE = r"'(?P<single>[0-9]+|(?:[^']|'')*[\s`~+\-*:/|()^,](?:[^']|'')*)'(?![^\s~+\-*:/|()^,])"
_TOKEN = re.compile(
    rf"`(?P<quoted>(?:[^`]|``)*)`|{_IN_SINGLE}|(?P<name>{_BARE_NAME})|(?P<symbol>\S)"
)
_NUMBER = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,2})?(?=[\s+)]|$)")


def written(name: str) -> str:
    """Return a column's name as a formula must spell it, in back quotes if it needs them."""
    plain = re.fullmatch(_BARE_NAME, name) and not name.isdigit() and name != "." and name[0] != "'"
    return name if plain else f"`{name.replace('`', '``')}`"


def underlined(text: str, start: int, end: int) -> str:
    """Return two lines to end a message: the text, cut to fit 80 columns, and '^' under a span."""
    left = max(0, start - 50)
    end = min(end, left + 76)
    shown = "".join(c if c.isprintable() else " " for c in text[left : left + 76])
    return f"\n  {shown}\n  {' ' * (start - left)}{'^' * max(1, end - start)}"


@dataclass(frozen=True)
class Token:
    """One word or sign of a formula, and where it stands in the text."""

    kind: str  # "name", "quoted", "end", or the symbol itself
    text: str
    start: int
    end: int


def tokens(text: str) -> list[Token]:
    """Return the names and signs of a formula in order, closed by an "end" token."""
    found = []
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        word = match[kind].replace("``", "`")
        if kind == "single":
            kind, word = "quoted", match[kind].replace("''", "'")
        found.append(Token(word if kind == "symbol" else kind, word, *match.span()))
    return [*found, Token("end", "", len(text), len(text))]


def without_back_quotes(text: str) -> str:
    """Return a formula as a shell can take it: on one line, with names in single quotes."""
    for token in reversed(tokens(text)):
        if token.kind == "quoted":
            name = " ".join(token.text.split())
            single = "'" + name.replace("'", "''") + "'"
            spelling = single if tokens(single)[0].kind == "quoted" else written(name)
            text = text[: token.start] + spelling + text[token.end :]
    return re.sub(r"\s*[\r\n]\s*", " ", text)


class Cursor:
    """A place among a formula's tokens, which can step on, and raise errors that point there."""

    #: What its messages call the text.
    subject = "formula"

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = tokens(text)
        self.position = 0
        #: Where each column is first named.
        self.places: dict[str, tuple[int, int]] = {}

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def take(self, kind: str) -> bool:
        """Step past the next token if it is of this kind, and return whether it was."""
        found = self.peek().kind == kind
        if found:
            self.position += 1
        return found

    def function(self) -> str | None:
        """Return the next word if a bracket follows it. Anywhere else a word names a column."""
        if self.peek().kind == "name" and self.peek(1).kind == "(":
            return self.peek().text
        return None

    def enter(self, function: str) -> bool:
        """Step inside this function's bracket, if it comes next."""
        found = self.function() == function
        if found:
            self.position += 2
        return found

    def fail(self, message: str) -> NoReturn:
        """Raise the message with the next token underlined."""
        token = self.peek()
        raise BadInputError(message + underlined(self.text, token.start, token.end))

    def refuse(self, message: str, name: str) -> NoReturn:
        """Raise the message with the column `name` underlined where it first stands."""
        raise BadInputError(message + underlined(self.text, *self.places[name]))

    def expect(self, kind: str, wanted: str) -> None:
        """Step past a token of this kind, or raise an error that says `wanted` should come."""
        if self.take(kind):
            return
        token = self.peek()
        if token.kind == "|" and kind == ")":
            self.fail("'|' cannot stand inside these brackets. Write '| block' or '(1 | block)'.")
        if token.kind == "`":
            self.fail("This back quote is never closed. Add another after the name.")
        if token.kind == "end":
            self.fail(f"The {self.subject} ends where {wanted} should come.")
        found = quoted([token.text])
        self.fail(f"The {self.subject} has {found} where {wanted} should be. {QUOTE_HINT}")

    def name(self) -> str:
        """Read a column's name, bare or in back quotes, and record its place."""
        token = self.peek()
        if not self.take("quoted"):
            self.expect("name", "a column's name")
        self.places.setdefault(token.text, (token.start, token.end))
        return token.text

    def at_number(self, ahead: int = 0) -> bool:
        return _NUMBER.match(self.text, self.peek(ahead).start) is not None

    def number(self, fraction: bool = False) -> float:
        """Read a number without a sign; with `fraction`, also one such as 3/8."""
        match = _NUMBER.match(self.text, self.peek().start)
        if match is None or float(match[0]) > 1e99:
            self.fail("A number must come here, such as 1 or 0.5, with a point for decimals.")
        while self.peek().start < match.end():  # 1e-3 is three tokens
            self.position += 1
        if fraction and self.take("/"):  # as in Anscombe's sqrt(y + 3/8)
            return float(match[0]) / (self.number() or self.fail("This divides by zero."))
        return float(match[0])
