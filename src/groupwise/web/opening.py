"""What becomes of the work when a file is opened: data, a saved analysis, or a field book."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePath

from groupwise.analyses.running.rerun import field_book_record, record_in
from groupwise.analyses.suggest.interview import answers_for
from groupwise.data.preparing.joining import path_and_sheet
from groupwise.errors import BadInputError, GroupwiseError, listed
from groupwise.examples import EXAMPLES
from groupwise.reading.columns.source import Directory
from groupwise.request.call import options_of
from groupwise.request.record import Record
from groupwise.web.formulas import roles_in
from groupwise.web.uploads import Upload
from groupwise.web.view import View
from groupwise.web.work import Work

#: The work that follows, and what the user is to be told of it.
Outcome = tuple[Work, str]


def opened(view: View, key: str) -> Outcome:
    """Return the work after this upload is opened. Nothing changes if it is of no use."""
    upload = view.store.upload(key)
    if upload.name.lower().endswith(".toml"):
        return _of_saved(view, upload)
    if upload.example:
        example = EXAMPLES[upload.example]
        record = Record(example.analysis, example.formula, example.options)
        return _with_roles(view, _from_record(record, key)), ""
    work, awaited = view.work, view.work.awaited
    if not awaited and (planned := field_book_record(upload.path)):
        said = "This is a field book, so it is analysed as it was planned."
        return _with_roles(view, _from_record(planned, key)), said
    if "joined" in awaited and (awaited["joined"] == upload.name or "data" not in awaited):
        return _supplied(view, "joined", key), ""
    fresh = View(view.store, Work(data=key))
    _require_table(fresh, upload)
    if "data" in awaited:
        return _supplied(view, "data", key), ""
    for reading in (work.reading, {}) if view.raw else ():
        same = View(view.store, replace(work, data=key, reading=reading, first_line=1))
        if _has_the_columns(same, view):
            lines = work.steps.get("omit") or reading.get("lines")
            check = " Check that the lines that are left out are still those." if lines else ""
            return same.work, f"This file has the same columns, so your choices are kept.{check}"
    return fresh.work, "This is another table, so it starts afresh." if view.raw else ""


def _require_table(fresh: View, upload: Upload) -> None:
    """Refuse an upload that no option of reading could make a table."""
    shown, table = fresh.preview, fresh.raw
    if upload.pasted and not (
        table and len(table.names) > 1 and any(c.numeric for c in table.survey.columns.values())
    ):
        raise BadInputError(
            "What was pasted is no table, so nothing has changed. Copy cells with the names of "
            "their columns, and at least one column of numbers."
        )
    has_cells = any(any(row["cells"]) for row in shown["rows"]) or fresh.sheets_to_choose
    if shown["error"] and not has_cells and "'encoding'" not in shown["error"]:
        raise BadInputError(f"{upload.name}: {shown['error']}")


def _has_the_columns(new: View, old: View) -> bool:
    """Whether new data have every column that the old work uses."""
    if new.raw is None or old.raw is None:
        return False
    directory = Directory(new.raw.names)
    used = {name for name, role in old.roles.items() if role != "unused"}
    used = (used | set(old.steps.columns_read)) & set(old.raw.names) or set(old.raw.names)
    return all(directory.find(name) is not None for name in used)


def _from_record(record: Record, data: str) -> Work:
    steps = record.preparation.stated
    if isinstance(steps.get("join"), str):
        steps["join"] = path_and_sheet(steps["join"])[1]
    return Work(
        data=data,
        reading=dict(record.reading),
        steps=steps,
        analysis=record.analysis,
        formula=record.formula or "",
        options=dict(record.options),
        figures=[dict(figure) for figure in record.figures],
    )


def _of_saved(view: View, saved: Upload) -> Outcome:
    """Return the work in a saved analysis. Only one that the command named may lead to files."""
    record = record_in(saved.path)
    work = _from_record(record, "")
    new = View(view.store, work)
    options_of(new.function, {k: v for k, v in record.options.items() if k != "treatments"})
    for role, path in _files_of(record) if new.takes("data") else ():
        name = PurePath(path).name or "its data"
        if saved.is_named and Path(path).is_file():
            setattr(work, role, view.store.add_file(Path(path)))
        elif (key := getattr(view.work, role)) and _suits(view.store.upload(key), name, role):
            setattr(work, role, key)
        else:
            work.awaited[role] = name
    if work.awaited:
        return work, ""
    used = [each.name for each in (new.upload, new.second) if each]
    return _with_roles(view, work), f"The analysis was opened{' on ' * bool(used)}{listed(used)}."


def _suits(upload: Upload, name: str, role: str) -> bool:
    """Whether data that are open already are those that a saved analysis is to be made of."""
    return PurePath(upload.name).name == name or (role == "data" and not upload.example)


def _files_of(record: Record) -> Iterator[tuple[str, str]]:
    yield "data", record.file or ""
    if isinstance(record.preparation.join, str):
        yield "joined", path_and_sheet(record.preparation.join)[0]


def _supplied(view: View, role: str, key: str) -> Work:
    """Return the work with a file that its saved analysis was waiting for."""
    work = replace(view.work, awaited={k: v for k, v in view.work.awaited.items() if k != role})
    setattr(work, role, key)
    if work.awaited.get("joined") == view.store.upload(key).name:  # another sheet of the same book
        work.joined, work.awaited = key, {}
    return work if work.awaited else _with_roles(view, work)


def _with_roles(view: View, work: Work) -> Work:
    """Return a record's work with the roles and answers that lead to its formula, if any do."""
    new = View(view.store, work)
    if new.table is None or new.parsed is None:
        return work
    guessed, given = new.roles, roles_in(new.parsed, work.options, new.table.names)
    is_study = new.kind_of_roles in ("precision", "gauge")
    for roles in [guessed] if is_study or work.options.get("wide") else [guessed, given]:
        work.roles = {new.kind_of_roles: {name: role.value for name, role in roles.items()}}
        try:
            answers = answers_for(new.table.survey, roles, new.asked_as, work.formula)
        except GroupwiseError:
            continue
        work.answers = {answer.question: answer.text for answer in answers}
        if View(view.store, work).built == work.formula:
            break
    draft = View(view.store, work).draft
    if draft.proposal:
        work.replaces = draft.proposal.formula
        work.options = dict.fromkeys(draft.proposal.options) | work.options
    return work
