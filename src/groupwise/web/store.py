"""What the server keeps: files, and the latest tables and results. Requests name them by key."""

import re
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from groupwise.errors import BadInputError
from groupwise.examples import example_path
from groupwise.web.results import Run
from groupwise.web.uploads import Upload, new_key, safe_file_name
from groupwise.web.work import key_of
from groupwise.web.workers import Workers

_Item = TypeVar("_Item")
#: These bound the memory in use. A forgotten table is simply read again, but a forgotten result
#: breaks the links of an open tab, so more of those are kept.
_MOST_TABLES, _MOST_RESULTS = 24, 120


class _Cache(Generic[_Item]):
    """A cache for several threads, which forgets the least recently used item when it is full."""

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


class Store:
    """All that the server holds between requests. Uploads are written into `folder`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.workers = folder, Workers()
        self._tables: _Cache[Any] = _Cache(_MOST_TABLES)
        self._runs: _Cache[Run] = _Cache(_MOST_RESULTS)
        self._uploads: dict[str, Upload] = {}

    def add_bytes(self, name: str, content: bytes, pasted: bool) -> str:
        """Keep an uploaded file in a folder of its own, and return its key."""
        plain = "".join(filter(str.isprintable, re.split(r"[/\\]", name)[-1]))[-120:]
        path = self.folder / new_key() / safe_file_name(plain)
        path.parent.mkdir()
        path.write_bytes(content)
        return self._add(Upload(plain or "data", path, pasted=pasted))

    def add_example(self, name: str) -> str:
        """Register a bundled data set, and return its key."""
        return self._add(Upload(f"{name}.csv", example_path(name), example=name))

    def add_file(self, path: Path) -> str:
        """Register the file that `groupwise serve` was started with, and return its key."""
        return self._add(Upload(str(path), path.absolute(), is_named=True))

    def _add(self, upload: Upload) -> str:
        key = new_key()
        self._uploads[key] = upload
        return key

    def upload(self, key: str) -> Upload:
        """Return the upload with this key."""
        if key not in self._uploads:
            raise BadInputError("These data are no longer here. Choose the file again.")
        return self._uploads[key]

    def with_own_names(self, message: object) -> str:
        """Return a message with the user's names for their files in place of the server's paths."""
        text = str(message)
        for upload in list(self._uploads.values()):
            text = text.replace(str(upload.path), upload.name)
        return text

    def kept(self, key: Hashable, make: Callable[[], _Item]) -> _Item:
        """Return what `make` gives, or what it gave when it was last asked under this key."""
        item: _Item | None = self._tables.get(key)
        if item is None:
            item = make()
            self._tables.put(key, item)
        return item

    def add_run(self, run: Run) -> str:
        key = new_key()
        self._runs.put(key, run)
        return key

    def run(self, key: str) -> Run:
        """Return the finished analysis with this key."""
        run = self._runs.get(key)
        if run is None:
            raise BadInputError("This report is no longer kept. Make it again.")
        return run

    def dressed(self, key: str, figures: Sequence[Mapping[str, Any]]) -> Run | None:
        """Return a finished analysis with these figures, and keep it under `key_of` the two."""
        plain, run = self._runs.get(key), self._runs.get(key_of(key, figures))
        if plain is not None and run is None:
            run = replace(plain, result=plain.result._with_figures(figures))
            self._runs.put(key_of(key, figures), run)
        return run
