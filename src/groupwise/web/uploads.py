"""A file that the page was given, and the names under which the server keeps things."""

import re
import secrets
from dataclasses import dataclass
from pathlib import Path

#: In bytes. Some encrypted file systems allow only 143.
_LONGEST_NAME = 140


@dataclass(frozen=True)
class Upload:
    #: As the user knows it. It is shown, and never opened.
    name: str
    path: Path
    example: str = ""
    pasted: bool = False

    def in_own_words(self, message: object) -> str:
        return str(message).replace(str(self.path), self.name)


def new_key() -> str:
    return secrets.token_hex(12)


def safe_file_name(name: str) -> str:
    """A report names the file that it read, so an upload keeps its name where that is harmless."""
    safe = re.sub(r'[<>:"|?*]', "_", name).rstrip(". ")
    is_device = re.match(r"(con(in\$|out\$)?|prn|aux|nul|com\w|lpt\w) *(\.|$)", safe, re.IGNORECASE)
    return safe if safe and not is_device and len(safe.encode()) <= _LONGEST_NAME else "data"
