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
from groupwise.errors import BadInputError
from groupwise.examples import EXAMPLES

#: Each is started only when the others are busy.
_MOST = 6


class Workers:
    def __init__(self) -> None:
        self._pool = _new_pool()
        self._warm = False

    def warm_up(self) -> None:
        """Starts one, and loads its libraries, while the user looks for the file."""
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
        pool = self._pool
        try:
            return pool.submit(_analyse, analysis, path, reading, formula, options).result()
        except BrokenProcessPool:
            if self._pool is pool:
                self._pool = _new_pool()
            raise BadInputError(
                "The analysis was stopped: groupwise was closed, or the model needs more memory."
            ) from None

    def stop(self) -> None:
        kill_workers()
        self._pool.shutdown(cancel_futures=True)


def kill_workers() -> None:
    for child in multiprocessing.active_children():
        child.kill()


def _new_pool() -> ProcessPoolExecutor:
    # A fork would copy the locks that the server's threads hold.
    return ProcessPoolExecutor(_MOST, multiprocessing.get_context("spawn"), _follow_the_server)


def _follow_the_server() -> None:
    """A worker leaves Ctrl+C to the server, and does not outlive it."""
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
