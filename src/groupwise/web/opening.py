"""What becomes of the work when a file is opened: data, a saved analysis, or a field book."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePath

from groupwise.analyses.running.rerun import field_book_record, record_in
from groupwise.analyses.suggest.interview import answers_for
from groupwise.analyses.suggest.roles import Role
from groupwise.analyses.suggest.studies import STUDIES
from groupwise.data.preparing.joining import path_and_sheet
from groupwise.errors import BadInputError, GroupwiseError, listed
from groupwise.examples import EXAMPLES
from groupwise.reading.columns.source import Directory
from groupwise.reading.files.field_book import stored_book
from groupwise.request.call import options_of
from groupwise.request.record import Record
from groupwise.web.formulas import roles_in
from groupwise.web.uploads import Upload
from groupwise.web.view import View
from groupwise.web.wide import heads_of, with_value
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
        return _of_book(view, planned, key)
    if "joined" in awaited and (awaited["joined"] == upload.name or "data" not in awaited):
        return _supplied(view, "joined", key), ""
    fresh = View(view.store, Work(data=key))
    _require_table(fresh, upload)
    if "data" in awaited:
        return _supplied(view, "data", key), ""
    for reading in (work.reading, {}) if view.raw else ():
        same = View(view.store, replace(work, data=key, reading=reading, first_line=1))
        if _has_the_columns(same, view):
            return _kept(same.work)
    return fresh.work, "This is another table, so it starts afresh." if view.raw else ""


def _kept(work: Work) -> Outcome:
    lines = work.steps.get("omit") or work.reading.get("lines")
    check = " Check that the lines that are left out are still those." if lines else ""
    return work, f"This file has the same columns, so your choices are kept.{check}"


def _of_book(view: View, planned: Record, key: str) -> Outcome:
    """Return the work for a field book. A later copy of the open one keeps the user's choices."""
    work, old, earlier = _from_record(planned, key), view.work, None
    if view.upload and view.raw:
        with suppress(GroupwiseError):
            before, now = (stored_book(each.path) for each in (view.upload, view.store.upload(key)))
            if before and now and before.planned == now.planned:
                earlier = field_book_record(view.upload.path)
    if earlier is None or not _has_the_columns(View(view.store, work), view):
        said = "This is a field book, so its design is known. Press \u201cMake the report\u201d."
        return _with_roles(view, work), said
    reading = old.reading | work.reading
    if codes := [*old.reading.get("missing", ()), *work.reading.get("missing", ())]:
        reading["missing"] = list(dict.fromkeys(codes))
    if (earlier.formula, earlier.options) == (planned.formula, planned.options):
        return _kept(replace(old, data=key, reading=reading))
    work = replace(work, reading=reading, steps=old.steps, joined=old.joined, figures=old.figures)
    return _with_roles(view, work), (
        "This book has other measurements or names than before, so its formula and options are as "
        "planned. The steps under \u201cYour data\u201d are kept."
    )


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
    if work.data and work.data == view.work.data and not _can_run(view, work, record):
        work.awaited = {"data": PurePath(record.file or "its data").name, **work.awaited}
        work.data = ""
    if work.awaited:
        return work, ""
    used = [each.name for each in (new.upload, new.second) if each]
    return _with_roles(view, work), f"The analysis was opened{' on ' * bool(used)}{listed(used)}."


def _suits(upload: Upload, name: str, role: str) -> bool:
    """Whether data that are open already are those that a saved analysis is to be made of."""
    return PurePath(upload.name).name == name or (role == "data" and not upload.example)


def _can_run(view: View, work: Work, record: Record) -> bool:
    """Whether data that were open before have what a saved analysis names."""
    new = View(view.store, work)
    if work.awaited:  # without the second table, only the name can tell
        return PurePath(view.store.upload(work.data).name).name == PurePath(record.file or "").name
    if new.table is None or new.parsed is None:
        return new.table is not None
    names = [name for name in new.parsed.factors if name != work.options.get("wide")]
    if not work.options.get("wide"):
        names += [response.column for response in new.parsed.responses]
    return all(new.table.source.directory.find(name) is not None for name in names)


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
    heads = heads_of(new.table, new.parsed, work.options)
    given |= {name: Role.LEVEL for name in heads if name in given}
    # In `Error()` a block looks like any other unit.
    given |= {n: Role.BLOCK for n in given if (given[n], guessed[n]) == (Role.UNIT, Role.BLOCK)}
    if new.kind_of_roles in STUDIES:  # their formulas do not say which column is which
        measured = (Role.RESPONSE, Role.LEVEL, Role.BY, Role.UNUSED)
        given = {name: role if role in measured else guessed[name] for name, role in given.items()}
    for roles in (guessed, given):
        work.roles = {new.kind_of_roles: {name: role.value for name, role in roles.items()}}
        asked = with_value(new.table.survey, roles) if new.asked_as in STUDIES else roles
        try:
            answers = answers_for(new.table.survey, asked, new.asked_as, work.formula)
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
