"""All that a user has chosen on the page, as plain values that the browser keeps."""

import hashlib
from dataclasses import dataclass, field, fields
from typing import Any, Self, get_origin

from groupwise.errors import BadInputError


@dataclass
class Work:
    """The parts of a record, and the roles and answers from which the page writes its formula."""

    #: The keys of uploads. A request never names a path.
    data: str = ""
    joined: str = ""
    #: By the key's field above: the name of a file that a saved analysis is waiting for.
    awaited: dict[str, str] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    #: The options of `prepare`.
    steps: dict[str, Any] = field(default_factory=dict)
    analysis: str = "report"
    #: By the kind of analysis, and then by column. Until the user acts, roles follow the guess.
    roles: dict[str, dict[str, str]] = field(default_factory=dict)
    #: The chosen answer to each question.
    answers: dict[str, str] = field(default_factory=dict)
    #: The user's own formula, if any; and the one that the roles gave when it was written.
    formula: str = ""
    replaces: str = ""
    #: The user's own options. None asks for the default, whatever the roles would give.
    options: dict[str, Any] = field(default_factory=dict)
    figures: list[dict[str, Any]] = field(default_factory=list)
    #: The key of the result that is shown.
    report: str = ""
    #: The first line of the preview.
    first_line: int = 1

    @classmethod
    def of(cls, sent: Any) -> Self:
        """Return the work that the browser sent."""
        kinds = {each.name: get_origin(each.type) or each.type for each in fields(cls)}
        if not isinstance(sent, dict) or any(type(v) is not kinds.get(k) for k, v in sent.items()):
            raise BadInputError("This page is out of date. Open its address in a new tab.")
        return cls(**sent)


class FieldError(BadInputError):
    """An error that belongs beside one part of the page, named by its id."""

    def __init__(self, where: str, message: object) -> None:
        super().__init__(str(message))
        self.where = where


def key_of(*texts: object) -> str:
    """Return a hash to stand for the user's text in an id or name, which browsers may alter."""
    return hashlib.sha256(repr(texts).encode("utf-8", "replace")).hexdigest()[:16]
