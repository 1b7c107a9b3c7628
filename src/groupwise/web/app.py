"""The page's requests. Each answers with the parts of the page that it changes, or an error."""

import io
import threading
from typing import Any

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
from groupwise.errors import BadInputError, GroupwiseError, shortened
from groupwise.examples import EXAMPLES
from groupwise.output.document import GREEK, printable
from groupwise.request.options import EXTENSIONS, PICTURES
from groupwise.version import __version__
from groupwise.web import design, fields, results, tables
from groupwise.web.fields import FieldError, Form
from groupwise.web.guards import guard
from groupwise.web.store import Store
from groupwise.web.uploads import new_key

page = Blueprint("page", __name__)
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
    app.jinja_env.filters |= {"printable": printable, "shortened": shortened}
    app.jinja_env.filters["kind"] = lambda block: type(block).__name__
    app.jinja_env.globals |= {"key_of": fields.key_of, "greek": GREEK}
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
    """Keep a dropped file or pasted text, and show how it is read."""
    name, pasted = request.args.get("name", ""), "pasted" in request.args
    return _opened(_store().add_bytes(name, request.get_data(), pasted))


@page.post("/open")
def open_kept() -> Response:
    """Open data that the server already has: an example, or the file that the command named."""
    if "example" in request.form:
        return _opened(_store().add_example(request.form["example"]))
    return _opened(request.form.get("data", ""))


def _opened(key: str) -> Response:
    """Show an upload for the first time, unless no option of reading could make it a table."""
    upload, form = _store().upload(key), {"data": key}
    shown = tables.previewed(upload, form)
    mendable = shown["rows"] or len(shown["sheets"]) > 1 or "'encoding'" in str(shown["error"])
    if shown["error"] and not mendable:
        # Nothing could be corrected, so the page keeps the data that it has.
        raise BadInputError(f"{upload.name}: {upload.with_own_name(shown['error'])}")
    if len(shown["sheets"]) > 1 and shown["sheet"]:
        form["sheet"] = shown["sheet"]
    if upload.example:
        form |= design.as_published(_store().table(form))
    return _table_roles_and_plan(form, shown)


@page.post("/table")
def table() -> Response:
    """Read the file again, with the user's corrections."""
    upload = _store().upload(request.form.get("data", ""))
    return _table_roles_and_plan(request.form, tables.previewed(upload, request.form))


def _table_roles_and_plan(form: Form, shown: dict[str, Any]) -> Response:
    """Return the preview `shown`, the roles and the plan; or the preview and a reading error."""
    upload = _store().upload(form["data"])
    about = {"upload": upload, "shown": shown, "form": form}
    try:
        loaded = _store().table(form)
    except FieldError as error:
        html = render_template("table.html", notes=[], **about)
        return jsonify(html=html, error=str(error), where=error.where)
    notes = loaded.survey.source.notes
    html = render_template("table.html", notes=notes, **about)
    return jsonify(
        html=html + _roles_html(loaded, form) + _plan_html(loaded, form, keep_edits=True)
    )


@page.post("/roles")
def roles() -> Response:
    """Show the roles and the plan again, as after a change of analysis."""
    loaded = _store().table(request.form)
    return jsonify(html=_roles_html(loaded, request.form) + _plan_html(loaded, request.form))


@page.post("/plan")
def plan() -> Response:
    """Show the plan again: the questions, formula and options that follow from the roles."""
    return jsonify(html=_plan_html(_store().table(request.form), request.form))


def _roles_html(loaded: tables.Loaded, form: Form) -> str:
    analysis = design.analysis_of(form)
    return render_template(
        "roles.html",
        analyses=design.ANALYSES,
        analysis=analysis,
        table=loaded,
        offered=design.offered_roles(analysis),
        guessed=design.guessed_roles(loaded, analysis),
        roles=design.roles_of(loaded, form),
    )


def _plan_html(loaded: tables.Loaded, form: Form, keep_edits: bool = False) -> str:
    draft = design.drafted(loaded, form)
    return render_template(
        "plan.html",
        draft=draft,
        values=design.call_fields(draft, form, keep_edits),
        options=fields.options_of(design.function_of(form)),
    )


@page.post("/report")
def report() -> Response:
    """Run the analysis in a worker, keep its result, and show it."""
    form = request.form
    loaded, function = _store().table(form), design.function_of(form)
    if not design.is_edited(form):
        draft = design.drafted(loaded, form)
        if question := draft.open_question:
            where = f"answer-{fields.key_of(question.text)}"
            raise FieldError(where, "Answer this first: the analysis depends on it.")
        if draft.error:
            raise FieldError("formula", draft.error)
    formula, options = form.get("formula", "").strip(), fields.stated(function, form)
    try:
        result = _store().workers.analyse(
            design.analysis_of(form), loaded.upload.path, loaded.reading, formula, options
        )
    except GroupwiseError as error:
        cause = fields.named_in(str(error), function) or "formula"
        raise FieldError(cause, loaded.upload.with_own_name(error)) from None
    results.warm_up()
    key = new_key()
    run = results.Run(function, formula, options, loaded.upload, loaded.reading, result)
    _store().runs.put(key, run)
    return jsonify(html=render_template("report.html", run=run, key=key))


@page.get(f"/results/<key>/report.<any({', '.join(set(EXTENSIONS) - set(PICTURES))}):extension>")
def download(key: str, extension: str) -> Response:
    """Send a kept result as a file."""
    run = _store().run(key)
    content = results.saved(run.result, extension, _store().folder)
    name = run.file_name(run.function.__name__, extension)
    return send_file(io.BytesIO(content), download_name=name, as_attachment=True)


@page.get(f"/results/<key>/figure-<int:number>.<any({', '.join(PICTURES)}):extension>")
def figure(key: str, number: int, extension: str) -> Response:
    """Send one figure of a kept result, in the size and with the labels that the query gives."""
    run, look = _store().run(key), results.look_of(request.args)
    content = results.saved(run.figure(number), extension, _store().folder, **look)
    return send_file(
        io.BytesIO(content), download_name=run.file_name(f"figure-{number}", extension)
    )
