"""A note is a typed fact: what it is, how much it matters, what it touches, and what ends it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from groupwise.findings.codes import MEANINGS


class Severity(StrEnum):
    """In the order in which they are shown."""

    #: A conclusion of this result may be wrong.
    DOUBT = "doubt"
    #: Worth knowing, but the conclusions stand.
    CAUTION = "caution"
    #: What was done.
    INFO = "info"


@dataclass(frozen=True)
class Change:
    """Another formula, or other options, that might end a note. The runner tries it."""

    formula: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)


class Remedy(dict[str, Any]):
    """The whole call, to the same function on the same data, that was found to end a note."""

    @property
    def formula(self) -> str:
        return str(self["formula"])

    @property
    def options(self) -> dict[str, Any]:
        return dict(self["options"])


@dataclass(frozen=True)
class Note:
    """Something that the reader must know. `code` is stable; `message` may be reworded."""

    code: str
    message: str
    severity: Severity
    #: The names of the terms that it touches; empty for all.
    terms: tuple[str, ...] = ()
    remedy: Remedy | None = field(default=None, compare=False)
    #: Best first. The first that works becomes the remedy.
    _changes: tuple[Change, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        # Neither a ValueError nor a GroupwiseError, which callers catch as bad input.
        if self.code not in MEANINGS:
            raise AssertionError(f"Declare the note code {self.code!r} in findings/codes.py.")

    def __str__(self) -> str:
        return self.message


def info(code: str, message: str, terms: Iterable[str] = (), *changes: Change) -> Note:
    """Return a note that changes no conclusion, and asks nothing of the reader."""
    return Note(code, message, Severity.INFO, tuple(terms), None, changes)


def caution(code: str, message: str, terms: Iterable[str] = (), *changes: Change) -> Note:
    """Return a note on something to do or know before publishing."""
    return Note(code, message, Severity.CAUTION, tuple(terms), None, changes)


def doubt(code: str, message: str, terms: Iterable[str] = (), *changes: Change) -> Note:
    """Return a note that a conclusion may be wrong, with the changes that may mend it."""
    return Note(code, message, Severity.DOUBT, tuple(terms), None, changes)


def as_caution(note: Note) -> Note:
    """For a doubt of something that no conclusion rests on."""
    return caution(note.code, note.message, note.terms) if note.severity is Severity.DOUBT else note


def doubts_in(notes: Iterable[Note]) -> list[Note]:
    """Return those of the notes that are doubts."""
    return [note for note in notes if note.severity is Severity.DOUBT]


def touching(notes: Iterable[Note], terms: Iterable[str]) -> list[Note]:
    """Return the notes that bear on any of these terms, or on the whole result."""
    chosen = set(terms)
    return [note for note in notes if not note.terms or chosen.intersection(note.terms)]


def gravest_first(notes: Iterable[Note]) -> list[Note]:
    """Each message once, at its gravest."""
    said: dict[tuple[str, str], Note] = {}
    for note in sorted(notes, key=lambda note: list(Severity).index(note.severity)):
        said.setdefault((note.code, note.message), note)
    return list(said.values())


def has_not_converged(notes: Iterable[Note]) -> bool:
    """Return whether the notes are of a fit whose numbers mean nothing."""
    return any(note.code == "not-converged" for note in notes)
