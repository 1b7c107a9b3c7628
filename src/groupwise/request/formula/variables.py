"""The measured columns of a formula, responses and covariates, and how they are written."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeVar

from groupwise.errors import quoted
from groupwise.request.formula.tokens import QUOTE_HINT, Cursor, written
from groupwise.request.formula.transforms import NAMES, Transform

Form = Literal["value", "count", "proportion", "mean_sd", "mean_se", "censored"]


class _Usage(NamedTuple):
    """How a form of response is written: the numbers of further columns that it may take."""

    form: Form
    companions: tuple[int, ...]
    example: str


_USAGES = {
    "count": _Usage("count", (0, 1), "count(y) or count(y, exposure)"),
    "proportion": _Usage("proportion", (0, 1), "proportion(y, n), or proportion(y) for yes and no"),
    "cbind": _Usage("proportion", (1,), "cbind(successes, failures); for several responses, y + z"),
    "mean_sd": _Usage("mean_sd", (2,), "mean_sd(mean, sd, n)"),
    "mean_se": _Usage("mean_se", (2,), "mean_se(mean, se, n)"),
    "censored": _Usage(
        "censored", (1, 2), "censored(value, remark) or censored(value, remark, limit)"
    ),
}


@dataclass(frozen=True)
class Response:
    """One response of a formula: its column, any transformation, and its form such as count()."""

    column: str
    transform: Transform | None = None
    form: Form = "value"
    #: The further columns inside the form's brackets, in order.
    companions: tuple[str, ...] = ()
    #: Whether a proportion's companion holds the failures, as in cbind(), and not the trials.
    of_failures: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column, *self.companions)

    @property
    def is_counted(self) -> bool:
        return self.form in ("count", "proportion")

    @property
    def is_yes_or_no(self) -> bool:
        return self.form == "proportion" and not self.companions

    @property
    def is_summary(self) -> bool:
        return self.form in ("mean_sd", "mean_se")

    @property
    def label(self) -> str:
        """What one value is, for prose and axes: 'log(y)', or 'mites per leaf'."""
        if self.of_failures:
            return f"{self.column} / ({' + '.join(self.columns)})"
        if self.is_counted:
            return (" per " if self.form == "count" else " / ").join(self.columns)
        return self.transform.of(self.column) if self.transform else self.column

    @property
    def text(self) -> str:
        return self.around(written(self.column))

    def around(self, inner: str) -> str:
        """Return the response as a formula spells it, with `inner` in the column's place."""
        if self.form != "value":
            form = "cbind" if self.of_failures else self.form
            inner = f"{form}({', '.join([inner, *map(written, self.companions)])})"
        return self.transform.of(inner) if self.transform else inner


@dataclass(frozen=True)
class Covariate:
    """A measured column after '~', which gets a slope and no levels."""

    column: str
    transform: Transform | None = None

    @property
    def name(self) -> str:
        return self.transform.of(self.column) if self.transform else self.column

    @property
    def text(self) -> str:
        return f"covariate({self.around(written(self.column))})"

    def around(self, inner: str) -> str:
        """Return `inner`, which stands for the column, within any transformation."""
        return self.transform.of(inner) if self.transform else inner


def read_response(cursor: Cursor) -> Response:
    """Read one response at the cursor, with its form and any transformation."""
    response, transform = _transformed(cursor, _form)
    if transform and (response.is_counted or response.is_summary):
        cursor.refuse(
            f"{response.form}() cannot be transformed: it sets the scale of the analysis. "
            f"Write '{response.text}' alone.",
            response.column,
        )
    return replace(response, transform=transform)


def read_measured(cursor: Cursor) -> Covariate:
    """Read a column with any transformation, as it stands before the bar of a random slope."""
    return Covariate(*_transformed(cursor, _column))


def read_covariate(cursor: Cursor) -> Covariate:
    """Read a covariate and its closing bracket, from just inside 'covariate('."""
    column, transform = _transformed(cursor, _column)
    if cursor.peek().kind in ("+", ",", "*", ":", "^"):
        cursor.fail("covariate() takes one column. For two, write 'covariate(x) + covariate(z)'.")
    cursor.expect(")", "')'")
    return Covariate(column, transform)


_Inner = TypeVar("_Inner")


def _transformed(
    cursor: Cursor, inner: Callable[[Cursor], _Inner]
) -> tuple[_Inner, Transform | None]:
    """Read what `inner` reads, within a transformation if there is one. Return the two."""
    name = cursor.function()
    if name is None or name not in NAMES:
        return inner(cursor), None
    cursor.enter(name)
    constant, divisor = 0.0, 1.0
    if name == "asin":
        if not cursor.enter("sqrt"):
            cursor.fail("Write the arcsine as asin(sqrt(y)), or asin(sqrt(y / 100)) for per cents.")
        found = inner(cursor)
        if cursor.take("/"):
            divisor = cursor.number()
            if divisor < 1e-99:
                cursor.fail("The divisor must be above 0, as in asin(sqrt(y / 100)).")
        cursor.expect(")", "')'")
    elif cursor.at_number() and cursor.peek(1).kind == "+" and not cursor.at_number(2):
        constant = cursor.number()
        cursor.take("+")
        found = inner(cursor)
    else:
        found = inner(cursor)
        if cursor.take("+"):
            constant = cursor.number(fraction=True)
        elif cursor.take("-"):
            constant = -cursor.number(fraction=True)
    cursor.expect(")", "')'")
    return found, Transform(name, constant, divisor)


def _form(cursor: Cursor) -> Response:
    """Read a bare column, or a form such as 'proportion(y, n)'."""
    name = next((name for name in _USAGES if cursor.enter(name)), None)
    if name is None:
        return Response(_column(cursor, f" A response may also be {quoted(_USAGES, joiner='or')}."))
    usage = _USAGES[name]
    if cursor.function():
        cursor.fail(f"{name}() takes the names of columns: {usage.example}. {QUOTE_HINT}")
    column, companions = cursor.name(), []
    while cursor.take(","):
        if cursor.at_number() or (cursor.peek().kind, cursor.peek().text) == ("name", "."):
            cursor.fail(
                f"{name}() takes the names of columns: {usage.example}. "
                "Put this in a column of its own, even if it is the same in every row."
            )
        companions.append(cursor.name())
    if len(companions) not in usage.companions and cursor.peek().kind == ")":
        cursor.fail(f"{name}() has the wrong number of columns. Write {usage.example}.")
    cursor.expect(")", "',' or ')'")
    if len({column, *companions}) <= len(companions):
        cursor.refuse(f"{name}() names a column twice. Write {usage.example}.", column)
    return Response(column, None, usage.form, tuple(companions), name == "cbind")


def _column(cursor: Cursor, otherwise: str = "") -> str:
    """Read a column's name, refusing a function. `otherwise` is added to that refusal."""
    function = cursor.function()
    if function in NAMES:
        cursor.fail("Only one transformation can be applied. Work the other out in a new column.")
    if function is not None:
        cursor.fail(
            f"{quoted([function])} is not a transformation. Use "
            f"{quoted([*NAMES[:-1], 'asin(sqrt(y))'], joiner='or')}.{otherwise} {QUOTE_HINT}"
        )
    return cursor.name()
