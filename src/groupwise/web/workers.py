"""Analyses run in other processes: in a thread, one long step of algebra would stop every tab."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

import groupwise as gw
from groupwise.errors import TooLargeError
from groupwise.examples import EXAMPLES

#: Enough for one user's tabs. Each is started only when the others are busy.
_MOST_WORKERS = 6


class Workers:
    """A pool of processes that run analyses. It is replaced if one of them dies."""

    def __init__(self) -> None:
        self._pool = _new_pool()
        self._warm = False

    def warm_up(self) -> None:
        """Start one worker and load its libraries, while the user looks for the file."""
        if not self._warm:
            self._warm = True
            self._pool.submit(_first_report)

    def analyse(
        self,
        analysis: str,
        path: Path,
        reading: Mapping[str, Any],
        formula: str,
        options: Mapping[str, Any],
    ) -> "gw.Result":
        """Read the file and run the public function called `analysis` in a worker, and wait."""
        pool = self._pool
        try:
            return pool.submit(_analyse, analysis, path, reading, formula, options).result()
        except BrokenProcessPool:
            if self._pool is pool:
                self._pool = _new_pool()
            raise TooLargeError(
                "The analysis was stopped: groupwise was closed, or the model needs more memory."
            ) from None

    def stop(self) -> None:
        kill_workers()
        self._pool.shutdown(cancel_futures=True)


def kill_workers() -> None:
    """Kill every child process, whatever it is computing."""
    for child in multiprocessing.active_children():
        child.kill()


def _new_pool() -> ProcessPoolExecutor:
    # A fork would copy the locks that the server's threads hold.
    return ProcessPoolExecutor(
        _MOST_WORKERS, multiprocessing.get_context("spawn"), _follow_the_server
    )


def _follow_the_server() -> None:
    """Set a new worker to leave Ctrl+C to the server, and to exit when the server does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    server = multiprocessing.parent_process()

    def wait() -> None:
        if server:
            server.join()
            os._exit(0)

    threading.Thread(target=wait, daemon=True).start()


def _first_report() -> None:
    gw.report(gw.example("wheat"), EXAMPLES["wheat"].formula)


def _analyse(
    analysis: str, path: Path, reading: Mapping[str, Any], formula: str, options: Mapping[str, Any]
) -> "gw.Result":
    result: gw.Result = getattr(gw, analysis)(gw.read(path, **reading), formula, **options)
    return result
