"""What each thing that a user does on the page makes of the work."""

import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any

from groupwise.analyses.suggest.roles import Role
from groupwise.errors import BadInputError, GroupwiseError, UnusedOptionError, unknown
from groupwise.output.plots import Look, picture
from groupwise.request import values
from groupwise.request.preparation import Preparation
from groupwise.request.preparation.flags import preparation_from
from groupwise.request.titles import TITLES, choice_title
from groupwise.web import menus, opening
from groupwise.web.fields import as_text, number
from groupwise.web.formulas import OPTION_OF_ROLE, merged
from groupwise.web.levels import LevelEditor
from groupwise.web.results import Run
from groupwise.web.store import Store
from groupwise.web.view import View
from groupwise.web.work import FieldError, Work

#: These show, open or read data. After any other action the roles are the user's, and stay.
_LEAVE_ROLES_FREE = ("show", "open", "example", "read", "missing", "turn", "planning")


class Editor:
    """One step from a work to the next. Each public method is an action, named by the page."""

    def __init__(self, store: Store, work: Work, job: str) -> None:
        self._store, self._job = store, job
        self._before, self._work = View(store, work), deepcopy(work)
        self._notices: list[str] = []

    @property
    def _now(self) -> View:
        return View(self._store, self._work)

    # Data

    def show(self) -> None:
        """Change nothing, as after a reload or Back."""

    def open(self, key: str) -> None:
        self._work, notice = opening.opened(self._before, key)
        self._notices.append(notice)

    def example(self, name: str) -> None:
        self.open(self._store.add_example(name))

    def planning(self) -> None:
        self._work = Work(analysis="plan")

    def read(self, option: str, text: str) -> None:
        """Set an option of reading. Roles follow their columns, even if those change names."""
        reading, before = self._work.reading, self._before.raw
        if option not in menus.READING:
            raise unknown(option, "an option of reading", list(menus.READING))
        reading[option] = text.strip()
        if option == "missing":  # a comma between digits is a decimal mark
            codes = re.split(r";|(?<!\d),|,(?!\d)", text)
            reading[option] = [code.strip() for code in codes if code.strip()]
        elif option == "columns":
            reading[option] = values.names([text])
        elif option == "sheet":
            reading |= {"header": "", "lines": ""}
        self._work.reading = {name: value for name, value in reading.items() if value}
        self._work.first_line = 1
        if self._before.raw and self._now.reading_error and option != "sheet":
            raise BadInputError(self._now.reading_error)
        after = self._now.raw
        if option == "header" and before and after and len(before.names) == len(after.names):
            for roles in self._work.roles.values():
                moved = zip(before.names, after.names, strict=True)
                roles |= {
                    new: roles[old] for old, new in moved if old in roles and new not in roles
                }
        if option == "sheet" and self._work.steps.get("omit"):
            self._notices.append("The same lines are left out of this sheet. Check them.")

    def missing(self, word: str) -> None:
        """Add a code for a missing value."""
        given = self._work.reading.get("missing", [])
        self._work.reading["missing"] = [*(given if isinstance(given, list) else [given]), word]

    def turn(self, line: str) -> None:
        self._work.first_line = max(number(line or "1", int), 1)

    # Preparing

    def _prepare(self, steps: Preparation) -> None:
        """Take these steps in place of the work's, unless they fail where those did not."""
        join = {"join": self._work.steps["join"]} if "join" in self._work.steps else {}
        self._work.steps = replace(steps, join=None).stated | join
        if self._now.steps_error and not self._before.steps_error:
            raise BadInputError(self._now.steps_error)

    def _levels(self, column: str) -> LevelEditor:
        editor = self._before.level_editor(column)
        if editor is None:
            raise BadInputError(f"The levels of {column!r} cannot be edited here.")
        return editor

    def omit(self, line: int) -> None:
        steps = self._before.steps
        self._prepare(replace(steps, omit=tuple(sorted({*steps.omit} ^ {int(line)}))))

    def keep(self, column: str, level: str, is_kept: bool) -> None:
        self._prepare(self._levels(column).kept(level, is_kept))

    def rename(self, column: str, level: str, name: str) -> None:
        editor, options = self._levels(column), self._work.options
        self._prepare(editor.renamed(level, name))
        old, new = next(e.name for e in editor.levels if e.original == level), name.strip() or level
        if options.get("control") == old:
            options["control"] = new
        if options.get("checks"):
            options["checks"] = [new if check == old else check for check in options["checks"]]

    def move(self, column: str, level: str, step: int) -> None:
        self._prepare(self._levels(column).moved(level, step))

    def label(self, column: str, text: str) -> None:
        labels = {**self._before.steps.labels, column: text.strip()}
        self._prepare(replace(self._before.steps, labels={k: v for k, v in labels.items() if v}))

    def add(self, step: str, text: str) -> None:
        """Add a derived column or a condition, typed as for the command."""
        if not text.strip():
            return
        if step == "derive" and "=" not in text:
            raise BadInputError("Give the new column a name, as in 'gain = after - before'.")
        steps, new = self._before.steps, preparation_from({step: [text]})
        derive = {**steps.derive, **new.derive}
        self._prepare(replace(steps, derive=derive, where=steps.where + new.where))
        for roles in self._work.roles.values():  # it was made in order to be analysed
            roles |= {name: Role.RESPONSE.value for name in new.derive if name not in roles}

    def join(self, key: str) -> None:
        self._work.joined = key
        self._work.awaited.pop("joined", None)
        self._work.steps.pop("join", None)
        shown = View(self._store, Work(data=key)).sheets_to_choose
        for sheet in shown:  # the first sheet that can be joined
            self._work.steps["join"] = sheet
            if not self._now.steps_error:
                break
        if self._now.steps_error:
            raise BadInputError(self._now.steps_error)

    def remove(self, step: str, which: Any = None) -> None:
        """Take back a step of preparation, or one column's or condition's part of it."""
        steps = self._work.steps
        if which is None or step not in steps:
            steps.pop(step, None)
        elif step == "recode" and self._before.level_editor(which):
            for level in list(steps[step][which]):
                editor = self._now.level_editor(which)
                assert editor is not None
                self._prepare(editor.renamed(level, ""))
        elif isinstance(steps[step], dict):
            steps[step].pop(which, None)
        else:
            steps[step] = [each for each in steps[step] if each != which]
        if step == "join":
            self._work.joined = ""
        if step == "derive":
            steps.get("labels", {}).pop(which, None)

    # The design

    def analysis(self, name: str) -> None:
        self._work.analysis = name or "report"
        now, options = self._now, self._work.options
        loses_welch = options.get("method") == "welch" and "welch" not in _menu(now, "method")
        if loses_welch and "games-howell" in _menu(now, "test") and not options.get("test"):
            options |= {"method": None, "test": "games-howell"}  # the same remedy, for pairs
        if self._before.kind_of_roles != now.kind_of_roles:
            self._work.figures = []

    def role(self, column: str, role: str) -> None:
        old = self._before.roles.get(column)
        self._work.roles.setdefault(self._before.kind_of_roles, {})[column] = Role(role).value
        for each, option in OPTION_OF_ROLE.items():
            if each in (old, role):
                self._work.options.pop(option, None)

    def every_response(self) -> None:
        for column in self._before.table.columns if self._before.table else ():
            if column["kind"] == "response" and self._before.roles[column["column"]] is Role.UNUSED:
                self.role(column["column"], Role.RESPONSE)

    def answer(self, question: str, text: str) -> None:
        self._work.answers[question] = text

    def formula(self, text: str) -> None:
        self._work.formula, self._work.replaces = (
            " ".join(text.split("\n")).strip(),
            self._before.built,
        )

    def keep_formula(self) -> None:
        self._work.replaces = self._before.built

    def treatments(self, text: str) -> None:
        lines = [line for line in text.splitlines() if line.strip()]
        self._work.options["treatments"] = values.treatments(lines)

    def option(self, name: str, text: str) -> None:
        self._work.options[name] = self._before.fields[name].value(text)

    def tick(self, name: str, item: str, is_chosen: bool) -> None:
        given = self._before.options.get(name) or []
        others = [each for each in ([given] if isinstance(given, str) else given) if each != item]
        self._work.options[name] = [*others, *[item] * is_chosen] or None

    # The result

    def remedy(self, formula: str, options: dict[str, Any]) -> None:
        self.formula(formula)
        self._work.options |= dict.fromkeys(self._before.options) | options
        self._settle()
        self.make()

    def make(self) -> None:
        """Run the analysis. An option that turns out to have no effect is cleared."""
        while True:
            view = self._now
            view.require_ready()
            try:
                result = self._store.workers.analyse(replace(view.record, figures=()), self._job)
                break
            except GroupwiseError as error:
                quoted = re.findall(r"'(\w+)'", str(error))
                named = [name for name in quoted if name in view.options]
                if not (named and isinstance(error, UnusedOptionError)):
                    named += [n for n in quoted if n in view.fields and n not in view.own_words]
                    where = f"option-{named[0]}" if named else view.where_refused
                    raise FieldError(where, error) from None
                self._clear(named[0], f": {view.worded(error)}")
        if view.takes("treatments"):  # so that the plan stays as it was drawn
            self._work.options["seed"] = result._origin.record.options.get("seed")
        uploads = [each for each in (view.upload, view.second) if each]
        self._work.report = self._store.add_run(Run.of(result, self._now.signature, uploads))

    def figure(self, kind: str, option: str, value: Any) -> None:
        """Set one of a figure's options, if the figure can be drawn so."""
        run = self._before.run
        if run is None:
            raise BadInputError("This report is no longer kept. Make it again.")
        figure = run.look_of(kind) | {option: value}
        if option in ("width", "height"):
            size = dict(zip(("width", "height"), figure.get("size", ()), strict=False))
            size[option] = figure.pop(option).strip() and number(value.strip().removesuffix("mm"))
            if size.get("height") and not size.get("width"):
                raise BadInputError("Give the width as well. The height may be left empty.")
            figure["size"] = [size[name] for name in ("width", "height") if size.get(name)]
        elif option == "dpi":
            figure[option] = value.strip() and number(value)
        elif option == "colours":
            figure[option] = value.replace(",", " ").split()
        look = Look.saved({name: own for name, own in figure.items() if own})
        picture(replace(run.result._chart(kind), look={}), look, "svg")
        others = [each for each in self._work.figures if each.get("kind", run.first_kind) != kind]
        self._work.figures = [{"kind": kind, **look.stated}] * bool(look.stated) + others

    def _clear(self, name: str, why: str = ", as it no longer applies.") -> None:
        value = choice_title(name, self._now.options.get(name, self._work.options.get(name)))
        self._notices.append(f"\u201c{TITLES[name]}\u201d ({value}) was cleared{why}")
        self._work.options[name] = None

    def _settle(self) -> None:
        """Let the user's own formula and options follow whatever has changed."""
        work, now = self._work, self._now
        if now.clashes and (both := merged(work.formula, work.replaces, now.built)):
            work.formula, work.replaces = both, now.built
        if work.formula == now.built and not (now.draft.open_question or now.draft.error):
            work.formula = work.replaces = ""
        if now.table and not work.awaited:
            for name in _out_of_place(self._now):
                self._clear(name)


def _menu(view: View, option: str) -> dict[str, str]:
    return view.fields[option].menu if option in view.fields else {}


def _out_of_place(view: View) -> Iterator[str]:
    """Yield the user's options that this analysis lacks, or that name what is no longer there."""
    for name, value in view.work.options.items():
        if value is None or name not in TITLES:
            continue
        menu = {text.casefold() for text in _menu(view, name)}
        chosen = value if isinstance(value, list) else [value]
        is_gone = menu and any(as_text(each).casefold() not in menu for each in chosen)
        # A term may be written in another order than its menu has it.
        if name not in view.fields or (is_gone and ":" not in as_text(value)):
            yield name


ACTIONS: dict[str, Callable[..., None]] = {
    name: action for name, action in vars(Editor).items() if not name.startswith("_")
}


def after(
    store: Store, work: Work, action: str, arguments: list[Any], job: str
) -> tuple[Work, list[str]]:
    """Return the work after an action, and what the user is to be told of it."""
    if action not in ACTIONS:
        raise unknown(action, "an action of this page", list(ACTIONS))
    editor = Editor(store, work, job)
    before = editor._before
    if action not in _LEAVE_ROLES_FREE and before.roles:
        held = editor._work.roles.setdefault(before.kind_of_roles, {})
        held |= {name: role.value for name, role in before.roles.items()}
    ACTIONS[action](editor, *arguments)
    if action not in ("show", "turn"):
        editor._settle()
    return editor._work, list(filter(None, editor._notices))
