"""The page's server, which listens on this computer only and leaves no file or process behind."""

import logging
import secrets
import shutil
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path

from waitress.server import create_server

from groupwise import limits
from groupwise.errors import BadInputError
from groupwise.web.app import application
from groupwise.web.guards import HOST
from groupwise.web.store import Store
from groupwise.web.workers import kill_workers

#: A long analysis holds one thread, so there are more of them than of workers.
_THREADS = 16
_CONSOLE_CLOSED = 2
#: Windows holds only their addresses, so they are kept alive here.
_HANDLERS: list[object] = []


def serve(file: Path | None, port: int, browser: bool) -> None:
    """Serve the page until it is interrupted. Port 0 is any free one."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):  # the last two: its window was closed
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) is not signal.SIG_IGN:
            signal.signal(getattr(signal, name), _stop)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with (
        _listener(port) as listener,
        tempfile.TemporaryDirectory(prefix="groupwise-", ignore_cleanup_errors=True) as folder,
    ):
        token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
        store = Store(Path(folder))
        _remove_when_the_console_closes(folder)
        server = create_server(
            application(store, token, port, first=store.add_file(file) if file else ""),
            sockets=[listener],
            threads=_THREADS,
            # Above the page's own limit, whose refusal says more.
            max_request_body_size=4 * limits.UPLOAD_BYTES.most,
        )
        address = f"http://{HOST}:{port}/{token}/"
        print(address, flush=True)
        print("Open that address in a browser on this computer. Ctrl+C stops it.", file=sys.stderr)
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        try:
            server.run()
        finally:
            kill_workers()


def _stop(*_: object) -> None:
    """Exit on a signal. Workers die first, or the server would wait for their requests."""
    kill_workers()
    sys.exit()


def _remove_when_the_console_closes(folder: str) -> None:
    """Windows ends a process once its console's handlers return, so one of them must clean."""
    if sys.platform == "win32":
        import ctypes

        def handler(event: int) -> bool:
            if event >= _CONSOLE_CLOSED:  # or the user logged off, or the computer shut down
                kill_workers()
                shutil.rmtree(folder, ignore_errors=True)
            return False

        _HANDLERS.append(ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handler))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_HANDLERS[-1], True)


def _listener(port: int) -> socket.socket:
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise BadInputError(
            f"Port {port} cannot be used ({error.strerror}). Leave out --port for a free one."
        ) from None
