"""Analyses run in other processes, so that one can be stopped, and none holds up another tab."""

import multiprocessing
import os
import signal
import threading
import traceback
from multiprocessing.connection import Connection
from typing import Any

import groupwise as gw
from groupwise import api, progress
from groupwise.errors import BadInputError, GroupwiseError, TooLargeError
from groupwise.examples import EXAMPLES
from groupwise.request.record import Record

#: Enough for one user's tabs. Each is started only when the others are busy.
_MOST_WORKERS = 6


class StoppedError(BadInputError):
    """The user pressed Stop."""


class _Worker:
    """A process that turns records into results, one at a time."""

    def __init__(self) -> None:
        # A fork would copy the locks that the server's threads hold.
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_work, args=[theirs], daemon=True)
        self.process.start()
        theirs.close()


class Workers:
    """The processes that run analyses. A request names its own by a key, to stop it."""

    def __init__(self) -> None:
        self._idle: list[_Worker] = []
        self._busy: dict[str, _Worker] = {}
        self._stopped: set[str] = set()
        #: What each running job last said of how far it has got.
        self.progress: dict[str, str] = {}
        self._lock, self._room = threading.Lock(), threading.Semaphore(_MOST_WORKERS)

    def warm_up(self) -> None:
        """Start one worker and load its libraries, while the user looks for the file."""
        with self._lock:
            if not (self._idle or self._busy):
                self._idle.append(_Worker())

    def analyse(self, record: Record, job: str) -> "gw.Result":
        """Make the analysis in a worker, and wait for it."""
        with self._room:
            with self._lock:
                self._idle = [each for each in self._idle if each.process.is_alive()]
                worker = self._busy[job] = self._idle.pop() if self._idle else _Worker()
                if job in self._stopped:  # before it began
                    worker.process.kill()
            try:
                worker.pipe.send(record)
                while isinstance(sent := worker.pipe.recv(), str):
                    self.progress[job] = sent
                outcome: gw.Result | Exception = sent
            except (EOFError, OSError):
                worker.process.join()
                outcome = TooLargeError("The analysis broke off. The model may need more memory.")
            with self._lock:
                self._busy.pop(job, None)
                self.progress.pop(job, None)
                if job in self._stopped:
                    outcome = StoppedError("The analysis was stopped. Your choices are kept.")
                elif worker.process.is_alive():
                    self._idle.append(worker)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def stop(self, job: str) -> None:
        """End the process that runs this job."""
        with self._lock:
            self._stopped.add(job)
            if job in self._busy:
                self._busy[job].process.kill()


def kill_workers() -> None:
    """Kill every child process, whatever it is computing."""
    for child in multiprocessing.active_children():
        child.kill()


def _work(pipe: "Connection[Any, Any]") -> None:
    """Answer each record that comes down the pipe with its result or its error."""
    from groupwise.analyses.running.rerun import result_of

    _follow_the_server()
    if not pipe.poll():
        gw.report(gw.example("wheat"), EXAMPLES["wheat"].formula)
    while True:
        try:
            record = pipe.recv()
        except EOFError:
            return
        try:
            with progress.told_to(pipe.send):
                pipe.send(result_of(record, api.BY_NAME))
        except GroupwiseError as error:
            pipe.send(error)
        except Exception:
            pipe.send(RuntimeError(traceback.format_exc()))


def _follow_the_server() -> None:
    """Set a new worker to leave Ctrl+C to the server, and to exit when the server does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    server = multiprocessing.parent_process()

    def wait() -> None:
        if server:
            server.join()
            os._exit(0)

    threading.Thread(target=wait, daemon=True).start()
