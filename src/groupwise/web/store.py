"""What the server keeps: files, and the latest tables and results. Requests name them by key."""

import re
import secrets
import threading
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from groupwise.errors import BadInputError
from groupwise.examples import example_path
from groupwise.web.workers import Workers

if TYPE_CHECKING:
    from groupwise.web.results import Run
    from groupwise.web.tables import Loaded

_Item = TypeVar("_Item")
_MOST_TABLES, _MOST_RESULTS = 8, 40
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


class Latest(Generic[_Item]):
    """Forgets what has gone unused for longest."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, threading.Lock()
        self._items: OrderedDict[Hashable, _Item] = OrderedDict()

    def get(self, key: Hashable) -> _Item | None:
        with self._lock:
            if key in self._items:
                self._items.move_to_end(key)
            return self._items.get(key)

    def put(self, key: Hashable, item: _Item) -> None:
        with self._lock:
            self._items[key] = item
            if len(self._items) > self._most:
                self._items.popitem(last=False)


def new_key() -> str:
    return secrets.token_hex(12)


def _file_name(name: str) -> str:
    """A report names the file that it read, so an upload keeps its name where that is harmless."""
    safe = re.sub(r'[<>:"|?*]', "_", name).rstrip(". ")
    is_device = re.match(r"(con(in\$|out\$)?|prn|aux|nul|com\w|lpt\w) *(\.|$)", safe, re.IGNORECASE)
    return safe if safe and not is_device and len(safe.encode()) <= _LONGEST_NAME else "data"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder, self.workers = folder, Workers()
        self.tables: Latest[Loaded] = Latest(_MOST_TABLES)
        self.runs: Latest[Run] = Latest(_MOST_RESULTS)
        self._uploads: dict[str, Upload] = {}

    def add_bytes(self, name: str, content: bytes, pasted: bool) -> str:
        plain = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1]))[-120:]
        path = self.folder / new_key() / _file_name(plain)
        path.parent.mkdir()
        path.write_bytes(content)
        return self._add(Upload(plain or "data", path, pasted=pasted))

    def add_example(self, name: str) -> str:
        return self._add(Upload(f"{name}.csv", example_path(name), example=name))

    def add_file(self, path: Path) -> str:
        """The one that the command named."""
        return self._add(Upload(str(path), path.absolute()))

    def _add(self, upload: Upload) -> str:
        key = new_key()
        self._uploads[key] = upload
        return key

    def upload(self, key: str) -> Upload:
        if key not in self._uploads:
            raise BadInputError("These data are no longer here. Choose the file again.")
        return self._uploads[key]

    def run(self, key: str) -> "Run":
        run = self.runs.get(key)
        if run is None:
            raise BadInputError("This report is no longer kept. Make it again.")
        return run
