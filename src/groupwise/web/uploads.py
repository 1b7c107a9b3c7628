"""A file that the page was given, and the names under which the server keeps things."""

import re
import secrets
from dataclasses import dataclass
from pathlib import Path

#: In bytes. Some encrypted file systems allow only 143.
_LONGEST_NAME = 140


@dataclass(frozen=True)
class Upload:
    """A file of data: uploaded, pasted, bundled, or named by the command."""

    #: The name by which the user knows the file. It is shown, and never opened.
    name: str
    path: Path
    #: The name of the bundled data set, if it is one.
    example: str = ""
    pasted: bool = False

    #: Whether the command named it. Only then may a path in it be followed.
    is_named: bool = False

    @property
    def stamp(self) -> tuple[int, int] | None:
        """The file's size and time, which change when it is saved again."""
        try:
            return self.path.stat().st_size, self.path.stat().st_mtime_ns
        except OSError:
            return None


def new_key() -> str:
    """Return a random key that cannot be guessed."""
    return secrets.token_hex(12)


def safe_file_name(name: str) -> str:
    """Return `name` as Windows allows it for a file, or "data" if it cannot be made so.

    A report names the file that it read, so an upload keeps its name where that is harmless.
    """
    safe = re.sub(r'[<>:"|?*]', "_", name).rstrip(". ")
    is_device = re.match(r"(con(in\$|out\$)?|prn|aux|nul|com\w|lpt\w) *(\.|$)", safe, re.IGNORECASE)
    return safe if safe and not is_device and len(safe.encode()) <= _LONGEST_NAME else "data"
