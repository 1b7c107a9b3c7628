"""The page's requests. One takes a step; the others carry files to and fro."""

import io
import mimetypes
import threading
from dataclasses import asdict
from pathlib import Path

from flask import (
    Blueprint,
    Flask,
    Response,
    current_app,
    jsonify,
    render_template,
    request,
    send_file,
)
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from groupwise import limits
from groupwise.errors import BadInputError, GroupwiseError, quoted, shortened
from groupwise.examples import EXAMPLES
from groupwise.output.document import GREEK, printable
from groupwise.output.plots import Look, picture
from groupwise.output.saving import WRITERS, as_bytes
from groupwise.request.options import PICTURES
from groupwise.request.saved import as_toml
from groupwise.version import __version__
from groupwise.web import actions, fields, menus, results, tables
from groupwise.web.guards import guard
from groupwise.web.store import Store
from groupwise.web.view import View
from groupwise.web.work import Work, key_of

page = Blueprint("page", __name__)
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_TOO_LARGE = (
    f"The page takes files of up to {limits.UPLOAD_BYTES.most // 10**6} MB. "
    f"{limits.UPLOAD_BYTES.remedy}"
)


def application(store: Store, token: str, port: int, first: str = "") -> Flask:
    """Return the page's Flask application, which answers only at addresses under `token`.

    `first` is the key of the upload that a new tab opens with, if there is one.
    """
    app = Flask(__name__, static_url_path=f"/{token}/static")
    most = limits.UPLOAD_BYTES.most
    app.config.update(STORE=store, FIRST=first, MAX_CONTENT_LENGTH=most, MAX_FORM_MEMORY_SIZE=most)
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.filters |= {"printable": printable, "shortened": shortened, "quoted": quoted}
    app.jinja_env.filters["kind"] = lambda block: type(block).__name__
    app.jinja_env.globals |= {"key_of": key_of, "greek": GREEK, "menus": menus}
    app.jinja_env.globals |= {"as_text": fields.as_text, "page_of_rows": tables.SHOWN_ROWS}
    app.json.sort_keys = False  # type: ignore[attr-defined]  # derived columns have an order
    app.jinja_env.policies["json.dumps_kwargs"] = {}
    # On Windows, Python takes these from the registry, where other programs change them.
    for extension, mimetype in _TYPES.items():
        mimetypes.add_type(mimetype, extension)
    guard(app, token, port)
    app.register_blueprint(page, url_prefix=f"/{token}")
    app.register_error_handler(Exception, _error_response)
    return app


def _error_response(error: Exception) -> tuple[Response, int]:
    """Return any error as JSON: its message, and the id of the field that it belongs beside."""
    message, status = str(error), 422
    if isinstance(error, RequestEntityTooLarge):
        message, status = _TOO_LARGE, 413
    elif isinstance(error, HTTPException):
        status = error.code or 400
    elif not isinstance(error, GroupwiseError):
        current_app.logger.error("Unexpected error", exc_info=error)
        message, status = "groupwise failed here. The window that started it has the details.", 500
    return jsonify(error=message, where=getattr(error, "where", None)), status


def _store() -> Store:
    store: Store = current_app.config["STORE"]
    return store


@page.get("/")
def start() -> str:
    """Show the empty page, and begin to load the numerical libraries."""
    _store().workers.warm_up()
    threading.Thread(target=results.warm_up).start()  # while the user looks for the file
    return render_template(
        "page.html",
        examples=EXAMPLES,
        first=current_app.config["FIRST"],
        most_bytes=limits.UPLOAD_BYTES.most,
        too_large=_TOO_LARGE,
        version=__version__,
    )


@page.post("/upload")
def upload() -> Response:
    """Keep a dropped file or pasted text, and give its key."""
    name, pasted = request.args.get("name", ""), "pasted" in request.args
    return jsonify(key=_store().add_bytes(name, request.get_data(), pasted))


@page.post("/step")
def step() -> Response:
    """Take one action on a work, and draw the page that follows; after a refusal, as it was."""
    sent = request.get_json()
    work, notices, refusal = Work.of(sent["work"]), list[str](), {}
    try:
        work, notices = actions.after(
            _store(), work, sent["action"], sent["arguments"], sent["job"]
        )
    except GroupwiseError as error:
        words = View(_store(), work).worded(error)
        refusal = {"error": words, "where": getattr(error, "where", None)}
    view = View(_store(), work)
    if view.run:
        results.warm_up()
    html = render_template("work.html", view=view, work=work, notices=notices)
    return jsonify(work=asdict(work), html=html, **refusal)


@page.post("/stop")
def stop() -> Response:
    """End the process of a running analysis."""
    _store().workers.stop(request.get_json()["job"])
    return jsonify()


@page.post("/progress")
def progress() -> Response:
    """Say how far a running analysis has got."""
    return jsonify(progress=_store().workers.progress.get(request.get_json()["job"], ""))


@page.post("/analysis.toml")
def saved_analysis() -> Response:
    """Send a work as a saved analysis, which is to lie beside its data."""
    view = View(_store(), Work.of(request.get_json()["work"]))
    view.require_ready()
    uploads = [each for each in (view.upload, view.second) if each]
    text = as_toml(results.with_own_names(view.record, uploads))
    return _file(text, f"{Path(uploads[0].name).stem if uploads else 'plan'}.toml")


@page.get("/data/<key>")
def data(key: str) -> Response:
    """Send back pasted cells or an example, which the user has in no file of their own."""
    upload = _store().upload(key)
    if not (upload.pasted or upload.example):
        raise BadInputError("You have this file already.")
    return _file(upload.path.read_bytes(), upload.name)


@page.get(f"/results/<key>/report.<any({', '.join(WRITERS)}):extension>")
def download(key: str, extension: str) -> Response:
    """Send a kept result as a file."""
    run = _store().run(key)
    return _file(run.result._render(extension), run.file_name(run.record.analysis, extension))


@page.get(f"/results/<key>/figure-<int:number>.<any({', '.join(PICTURES)}):extension>")
def figure(key: str, number: int, extension: str) -> Response:
    """Send one figure of a kept result."""
    run = _store().run(key)
    content = picture(run.figure(number), Look(), extension)
    return _file(content, run.file_name(f"figure-{number}", extension), extension != "svg")


def _file(content: str | bytes, name: str, is_attachment: bool = True) -> Response:
    mimetype = _TYPES.get(Path(name).suffix, "application/octet-stream")
    return send_file(io.BytesIO(as_bytes(content, name)), mimetype, is_attachment, name)
