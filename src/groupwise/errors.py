"""The four kinds of error, and the wording that their messages share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import SupportsIndex


class GroupwiseError(ValueError):
    """An analysis could not be made. The message names the cause and a remedy."""


class BadInputError(GroupwiseError):
    """The file, the formula or an option is wrong in itself, whatever method is asked for."""


class NotApplicableError(GroupwiseError):
    """The input is sound, but this method is not defined for its design or its values."""


class TooLargeError(GroupwiseError):
    """The method applies, but the work is past one of the limits in `groupwise.limits`."""


class NotConvergedError(GroupwiseError):
    """The method applies, but its iteration found no solution."""


def reworded(error: GroupwiseError, message: str) -> GroupwiseError:
    """An error of the same kind as `error`, with another message."""
    kinds = (NotApplicableError, TooLargeError, NotConvergedError)
    return next((kind for kind in kinds if isinstance(error, kind)), BadInputError)(message)


def listed(items: Iterable[object], most: int = 8, joiner: str = "and") -> str:
    """Items in running text, cut short when there are many."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most:,} more"
    return f" {joiner} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted(items: Iterable[object], most: int = 8, joiner: str = "and") -> str:
    return listed((repr(shortened(str(item))) for item in items), most, joiner)


def shortened(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 3] + "..."


def counted(count: SupportsIndex, noun: str) -> str:
    return f"{int(count):,} {noun}{'' if int(count) == 1 else 's'}"


def suggestion(name: str, choices: Sequence[str]) -> str:
    """A question that offers the nearest choice, with a leading space; or nothing."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(name.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def unknown(name: object, what: str, choices: Sequence[str], most: int = 30) -> BadInputError:
    return BadInputError(
        f"{name!r} is not {what}.{suggestion(str(name), choices)} "
        f"Choose from {quoted(choices, most, 'or')}."
    )


def first_sentence(text: str) -> str:
    """Of a message, its cause without its remedy."""
    return text.split(". ")[0].rstrip(".") + "."


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
