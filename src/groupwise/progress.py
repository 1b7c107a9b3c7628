"""How far long work has got, for a terminal or a page that is waiting for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_LISTENER: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


@contextmanager
def told_to(listener: Callable[[str], None]) -> Iterator[None]:
    """Pass to `listener` whatever is said of the progress of the work inside the block."""
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def say(words: str) -> None:
    """Say how far the work has got, if anyone is listening."""
    if listener := _LISTENER.get():
        listener(words)
