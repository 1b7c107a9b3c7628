"""A file as it stood when it was read, so that a report can give its checksum."""

import hashlib
from contextlib import suppress
from pathlib import Path

#: A file up to this size is summed as it is read, which takes a few milliseconds.
_AT_ONCE = 2_000_000
#: Summing a larger one would take longer than its analysis.
_AT_ALL = 100_000_000


class Fingerprint:
    """A file's path, and the SHA-256 of what it held."""

    def __init__(self, path: Path) -> None:
        self.path = str(path)
        self._stamp = self._size_and_time()
        self._checksum: str | None = None
        if self._stamp[0] <= _AT_ONCE:
            self.checksum()

    def _size_and_time(self) -> tuple[float, int]:
        with suppress(OSError, ValueError):
            if (path := Path(self.path)).is_file():
                return path.stat().st_size, path.stat().st_mtime_ns
        return float("inf"), 0

    def checksum(self) -> str | None:
        """Return the SHA-256; None for a folder, a pipe, a huge file, or one that has changed."""
        is_possible = self._stamp[0] <= _AT_ALL
        if self._checksum is None and is_possible and self._size_and_time() == self._stamp:
            with suppress(OSError), Path(self.path).open("rb") as stream:
                self._checksum = hashlib.file_digest(stream, "sha256").hexdigest()
        return self._checksum
