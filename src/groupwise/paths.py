"""Paths as users type them, on any system."""

import os
from pathlib import Path


def expanded(path: str | os.PathLike[str]) -> Path:
    """Return a path with a leading '~/' as the home folder. '~draft.txt' is only a file's name."""
    typed = Path(path)
    return Path.home().joinpath(*typed.parts[1:]) if typed.parts[:1] == ("~",) else typed
