"""Iterations on small matrices run on one thread.

NumPy and SciPy each bring their own pool of threads, which spin while idle. Work that passes to and
fro between the two then takes several times as long.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

#: From this many equations, more threads gain more than they cost.
_LARGE = 1_000


@contextmanager
def threads_for(equations: int) -> Iterator[None]:
    """Hold BLAS to one thread inside the block, unless there are very many `equations`."""
    # The limit holds for the whole process, so only one thread may set it and put it back.
    if equations >= _LARGE or threading.current_thread() is not threading.main_thread():
        yield
        return
    with _pools().limit(limits=1, user_api="blas"):
        yield


@cache
def _pools() -> Any:
    import scipy.linalg  # noqa: F401 (only pools that are loaded are found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
