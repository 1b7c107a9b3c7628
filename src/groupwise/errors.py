"""The four kinds of error, and the wording that their messages share."""

import re
import sys
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from importlib.util import find_spec
from typing import SupportsIndex


class GroupwiseError(ValueError):
    """An analysis could not be made. The message names the cause and a remedy."""


class BadInputError(GroupwiseError):
    """The file, the formula or an option is wrong in itself, whatever method is asked for."""


class SeveralSheetsError(BadInputError):
    """A workbook has several sheets, and it is not known which one is meant."""


class NotApplicableError(GroupwiseError):
    """The input is sound, but this method is not defined for its design or its values."""


class UnusedOptionError(NotApplicableError):
    """An option was given that would have no effect. The message names it first, in quotes."""


class TooLargeError(GroupwiseError):
    """The method applies, but the work is past one of the limits in `groupwise.limits`."""


class NotConvergedError(GroupwiseError):
    """The method applies, but its iteration found no solution."""


def reworded(error: GroupwiseError, message: str) -> GroupwiseError:
    """Return an error of the same kind as `error`, with another message."""
    for kind in (UnusedOptionError, NotApplicableError, TooLargeError, NotConvergedError):
        if isinstance(error, kind):
            return kind(message)
    return BadInputError(message)


def listed(items: Iterable[object], most: int = 8, joiner: str = "and") -> str:
    """Return items as running text, such as 'a, b and c', cut short after the first `most`."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return f" {joiner} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted(items: Iterable[object], most: int = 8, joiner: str = "and") -> str:
    """Return items as `listed` does, each shortened and in quotes."""
    return listed((repr(shortened(str(item))) for item in items), most, joiner)


def shortened(text: str, most: int = 60) -> str:
    """Return the text in at most `most` characters, ending in '...' if it was cut."""
    return text if len(text) <= most else text[: most - 3] + "..."


def counted(count: SupportsIndex, noun: str) -> str:
    """Return a count with its noun, such as '1 row' or '1,200 rows'."""
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


def suggestion(name: str, choices: Sequence[str]) -> str:
    """Return ' Did you mean ...?' with the nearest choice, or nothing if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(name.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def unknown(name: object, what: str, choices: Sequence[str], most: int = 30) -> BadInputError:
    """Return the error that `name` is not `what` (such as 'a column'), listing the choices."""
    return BadInputError(
        f"{name!r} is not {what}.{suggestion(str(name), choices)} "
        f"Choose from {quoted(choices, most, 'or')}."
    )


def first_sentence(text: str) -> str:
    """Return a message's first sentence, which gives the cause without the remedy."""
    return text.split(". ")[0].rstrip(".") + "."


def capitalised(text: str) -> str:
    """Return the text with a capital first letter, and the rest as it was."""
    return text[:1].upper() + text[1:]


def installing(package: str) -> str:
    """Return the advice on how to add a package, for the Python that is running.

    That is seldom the one that `python` names, and one that uv has set up has no pip.
    """
    if find_spec("pip") is None:
        return (
            f"put --with {package} straight after uvx, uv run or uv tool install, and start again; "
            f"or in an environment of your own, uv pip install {package}"
        )
    if re.fullmatch(r"[\w.:/\\-]+", sys.executable):
        return f"{sys.executable} -m pip install {package}"
    return f'"{sys.executable}" -m pip install {package} (in PowerShell, put & before it)'
