"""Only this user's own page may ask, and what it shows can run nothing."""

import secrets

from flask import Flask, Response, request

HOST = "127.0.0.1"
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
#: A figure or a saved report carries its own styles and pictures, and needs no script.
_POLICY_OF_A_FILE = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox"
_HEADERS = {
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(app: Flask, token: str, port: int) -> None:
    """Make `app` refuse a request from another host or origin, or without the secret `token`.

    Every response also gets headers that forbid scripts from anywhere else.
    """
    names = (HOST, "localhost")
    hosts = {f"{name}:{port}" for name in names}
    if port == 80:  # which a browser leaves out
        hosts.update(names)

    @app.before_request
    def admit() -> Response | None:
        host = request.headers.get("Host", "")
        if host not in hosts:  # another site's name may have been pointed at this computer
            return _refusal(f"This page answers only at {HOST}.")
        if request.headers.get("Origin", f"http://{host}") != f"http://{host}":
            return _refusal("This page does not answer other sites.")
        given = request.path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode("utf-8", "replace"), token.encode()):
            return _refusal(
                "Open the whole address that 'groupwise serve' printed when it started."
            )
        return None

    @app.after_request
    def restrict(response: Response) -> Response:
        is_file = request.endpoint in ("page.figure", "page.download", "page.data")
        response.headers["Content-Security-Policy"] = _POLICY_OF_A_FILE if is_file else _POLICY
        response.headers.update(_HEADERS)
        return response


def _refusal(message: str) -> Response:
    return Response(message, 403, mimetype="text/plain")
