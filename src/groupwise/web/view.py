"""All that follows from a work: its table, roles, questions, record and result."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from groupwise import api
from groupwise.analyses.suggest.candidate import Answer
from groupwise.analyses.suggest.interview import Question, interview, roles_for
from groupwise.analyses.suggest.proposals import Proposal
from groupwise.analyses.suggest.roles import Role, playing
from groupwise.analyses.suggest.studies import STUDIES
from groupwise.data.preparing.prepared import PreparedData
from groupwise.errors import BadInputError, GroupwiseError, SeveralSheetsError, unknown
from groupwise.findings import Note
from groupwise.output.result import Result
from groupwise.request.formula import Formula, term_name
from groupwise.request.preparation import Preparation
from groupwise.request.record import Record
from groupwise.request.titles import TITLES, choice_title
from groupwise.web import menus, tables, wide
from groupwise.web.fields import Option, options_of
from groupwise.web.formulas import OPTION_OF_ROLE, understood
from groupwise.web.levels import LevelEditor
from groupwise.web.results import Run
from groupwise.web.store import Store
from groupwise.web.tables import Loaded
from groupwise.web.uploads import Upload
from groupwise.web.work import FieldError, Work, key_of

#: A column with more levels gets no list of them to edit.
_MOST_LEVELS = 100
#: The analyses whose columns have roles of their own. All others share those of a report.
_OWN_ROLES = (*STUDIES, "multisite", "curve")


@dataclass(frozen=True)
class Draft:
    """The questions that the roles raise, and the call that follows from the answers so far."""

    questions: Sequence[Question] = ()
    proposal: Proposal | None = None
    #: Why the roles make no formula that runs.
    error: str = ""

    @property
    def open_question(self) -> Question | None:
        """The first question that has no answer yet."""
        return next((question for question in self.questions if not question.chosen), None)


class View:
    """One work, and what follows from it. Each part is worked out when it is first needed."""

    def __init__(self, store: Store, work: Work) -> None:
        self.store, self.work = store, work

    @property
    def function(self) -> Callable[..., Result]:
        if self.work.analysis not in api.BY_NAME:
            raise unknown(self.work.analysis, "an analysis", list(api.BY_NAME))
        return api.BY_NAME[self.work.analysis]

    def takes(self, argument: str) -> bool:
        return argument in inspect.signature(self.function).parameters

    @cached_property
    def upload(self) -> Upload | None:
        return self.store.upload(self.work.data) if self.work.data and self.takes("data") else None

    @cached_property
    def second(self) -> Upload | None:
        """The table to join."""
        return self.store.upload(self.work.joined) if self.work.joined else None

    def worded(self, message: object) -> str:
        """Return a message with the page's labels, and the user's names for their files."""
        return menus.in_page_words(self.store.with_own_names(message), self.own_words)

    @cached_property
    def own_words(self) -> set[str]:
        """The user's names for columns and levels, some of which may be those of options too."""
        if not self.upload:
            given = [self.work.options.get(name) for name in ("treatments", "responses", "sites")]
            return set(re.findall(r"\w+", repr(given)))
        words = {*re.findall(r"\w+", self.formula), *self.preview["sheets"]}
        words |= {*self.work.steps.get("labels", {}).values(), *self.unlisted_names}
        return words.union(*(table.words for table in (self.raw, self.table) if table))

    # The table

    @cached_property
    def _as_read(self) -> tuple[object, ...]:
        """What the table depends on. The file that the command named may be saved again."""
        return self.work.data, self.upload and self.upload.stamp, repr(self.work.reading)

    @cached_property
    def preview(self) -> dict[str, Any]:
        upload, work = self.upload, self.work
        assert upload is not None
        return self.store.kept(
            ("preview", self._as_read, work.first_line),
            lambda: tables.previewed(upload, work.reading, work.first_line),
        )

    @cached_property
    def _read(self) -> Loaded | GroupwiseError | None:
        upload = self.upload
        if upload is None:
            return None
        try:
            return self.store.kept(
                ("read", self._as_read), lambda: tables.read(upload, self.work.reading)
            )
        except GroupwiseError as error:
            return error

    @property
    def raw(self) -> Loaded | None:
        """The table as it was read, if it could be."""
        return self._read if isinstance(self._read, Loaded) else None

    @property
    def reading_error(self) -> str:
        is_error = isinstance(self._read, GroupwiseError) and not self.sheets_to_choose
        return self.worded(self._read) if is_error else ""

    @cached_property
    def sheets_to_choose(self) -> dict[str, list[list[str]]]:
        """The first rows of each sheet, if the user must say which is meant."""
        if self.upload and isinstance(self._read, SeveralSheetsError):
            return tables.glimpses(self.upload, self.preview["sheets"])
        return {}

    @cached_property
    def steps(self) -> Preparation:
        given = dict(self.work.steps)
        sheet = given.pop("join", None)  # a table's own values, or else the sheet of the upload
        join: Any = sheet if isinstance(sheet, dict) else None
        if self.second:
            join = f"{self.second.path}[{sheet}]" if sheet else str(self.second.path)
        return Preparation.of(**given, join=join)

    def _after(self, steps: Preparation) -> Loaded:
        raw = self.raw
        assert raw is not None
        if not steps.stated:
            return raw
        key = "prepared", self._as_read, repr(steps.stated), self.second and self.second.stamp
        return self.store.kept(key, lambda: Loaded(PreparedData(raw.source, steps).open()))

    @cached_property
    def _prepared(self) -> Loaded | GroupwiseError | None:
        try:
            return self.raw and self._after(self.steps)
        except GroupwiseError as error:
            return error

    @property
    def table(self) -> Loaded | None:
        """The table after its preparation, if that could be made."""
        return self._prepared if isinstance(self._prepared, Loaded) else None

    @property
    def steps_error(self) -> str:
        return self.worded(self._prepared) if isinstance(self._prepared, GroupwiseError) else ""

    @property
    def notes(self) -> Sequence[Note]:
        """The notes on reading and preparing."""
        table = self.table or self.raw
        return table.source.notes if table else ()

    @cached_property
    def kept_cells(self) -> dict[int, list[str]] | None:
        """By line, for the preview's rows that are kept: the cells of any added columns."""
        if not (self.raw and self.table):
            return None
        lines = [row["line"] for row in self.preview["rows"]]
        return self.table.cells_from(len(self.raw.source.names), lines)

    def level_editor(self, column: str) -> LevelEditor | None:
        """Return the editor of a column's levels; None if it is derived or has too many."""
        if self.table is None or column in self.steps.derive:
            return None
        levels = self._after(Preparation(join=self.steps.join)).levels(column)
        order = self.table.source.prepared.orders.get(column, ())
        is_few = 0 < len(levels) <= _MOST_LEVELS
        return LevelEditor(self.steps, column, levels, order) if is_few else None

    # The design

    @property
    def kind_of_roles(self) -> str:
        return self.work.analysis if self.work.analysis in _OWN_ROLES else "report"

    @property
    def asked_as(self) -> str:
        """The analysis whose questions are asked."""
        return self.work.analysis if self.work.analysis in menus.CARDS else "report"

    @cached_property
    def roles(self) -> dict[str, Role]:
        """Each column's role: the one that the work holds, or else the guess."""
        if self.table is None:
            return {}
        roles = self._held(self.table.roles, "report")
        if self.kind_of_roles != "report":
            guessed = roles_for(self.table.survey, roles, self.kind_of_roles)
            if self.kind_of_roles in STUDIES:
                guessed = wide.with_repeats(self.table, guessed)
            roles = self._held(guessed, self.kind_of_roles)
        return roles

    def _held(self, guessed: Mapping[str, Role], kind: str) -> dict[str, Role]:
        held = self.work.roles.get(kind, {})
        return {name: Role(held.get(name, role)) for name, role in guessed.items()}

    def is_idle(self, column: str) -> bool:
        """Whether a column of labels has one level left, as when one year is kept."""
        measured = (Role.RESPONSE, Role.COUNT, Role.YES_OR_NO, Role.N, Role.SD, Role.SE, Role.SIGN)
        assert self.table is not None
        survey = self.table.survey
        return survey[column].levels == 1 < survey.rows and self.roles[column] not in measured

    @cached_property
    def acting_roles(self) -> dict[str, Role]:
        return {n: Role.UNUSED if self.is_idle(n) else role for n, role in self.roles.items()}

    @cached_property
    def words_among_numbers(self) -> dict[str, list[str]]:
        """For each column that is to be analysed as numbers, any cells that are none."""
        table = self.table
        if playing(self.roles, Role.SIGN, Role.LIMIT):  # 'ND' may then be a value
            return {}
        measured = playing(self.roles, Role.RESPONSE, Role.COUNT, Role.LEVEL, Role.COVARIATE)
        return {n: words for n in measured if table and (words := table.words_among_numbers(n))}

    @cached_property
    def draft(self) -> Draft:
        table, answers = self.table, self.work.answers
        if table is None or not self.takes("formula"):
            return Draft()
        analysis = self.asked_as

        def agrees(answer: Answer) -> bool:
            return answers.get(answer.question) == answer.text

        def drafted() -> Draft:
            ask = wide.study_interview if analysis in STUDIES else interview
            try:
                questions, found = ask(table.survey, self.acting_roles, analysis, agrees)
            except GroupwiseError as error:
                return Draft(error=str(error))
            answered = all(question.chosen for question in questions)
            return Draft(questions, found, found.refusal if answered else "")

        asked = repr((self.steps.stated, self.acting_roles, analysis, answers))
        return self.store.kept(("draft", self._as_read, asked), drafted)

    @property
    def built(self) -> str:
        """The formula that the roles and answers give."""
        return self.draft.proposal.formula if self.draft.proposal else ""

    @property
    def formula(self) -> str:
        return self.work.formula or self.built

    @cached_property
    def parsed(self) -> Formula | None:
        return understood(self.formula)

    @property
    def clashes(self) -> bool:
        """Whether the roles have changed in a way that the user's own formula cannot follow."""
        return bool(self.work.formula and self.built and self.built != self.work.replaces)

    @cached_property
    def fields(self) -> dict[str, Option]:
        formula, table = self.parsed, self.table
        if formula is None or table is None:
            return options_of(self.function, {})
        terms = [t for t in formula.terms if t not in formula.error_terms + formula.block_terms]
        if len(formula.treatments) > 1:
            terms.append(formula.treatments)
        names: dict[str, Sequence[str]] = dict.fromkeys(
            ("random", "repeated", "ranges"), formula.factors
        )
        names |= dict.fromkeys(("factor", "variances"), tuple(dict.fromkeys(map(term_name, terms))))
        names |= {"within": formula.treatments, "dose": formula.treatments}
        compared = str(self._own.get("factor") or "")
        with suppress(GroupwiseError):
            if ":" not in compared:
                factors = [compared] if compared in formula.factors else formula.treatments
                levels = [level for name in factors for level in table.levels(name)]
                if self._own.get("wide") in factors:
                    heads = wide.heads_of(table, formula, self._own)
                    levels += [n for n in heads if self.roles.get(n) is Role.LEVEL] or heads
                names |= dict.fromkeys(("control", "checks"), tuple(dict.fromkeys(levels)))
        return options_of(self.function, names)

    @property
    def _own(self) -> dict[str, Any]:
        """The options of the roles, and over them the user's."""
        if proposal := self.draft.proposal:
            return {**proposal.options, **self.work.options}
        # The roles give no formula, but these still hold for one that the user writes.
        options: dict[str, Any] = {}
        for role, option in OPTION_OF_ROLE.items():
            if names := list(playing(self.acting_roles, role)):
                options[option] = names[0] if role is Role.DOSE else names
        return options | self.work.options

    @cached_property
    def options(self) -> dict[str, Any]:
        """The options that this analysis takes, and that are not at their defaults."""
        known = {name: value for name, value in self._own.items() if name in self.fields}
        return {n: v for n, v in known.items() if v is not None and v != self.fields[n].default}

    @property
    def asked(self) -> Sequence[str]:
        """The options that are asked for in the open."""
        if self.work.analysis == "report" and self.parsed and not self.parsed.factors:
            return ("value",)
        return menus.ASKED.get(self.work.analysis, ())

    @property
    def folded(self) -> list[str]:
        """The other options, less those that a role says as well."""
        by_role = [name for name in OPTION_OF_ROLE.values() if not self.work.options.get(name)]
        return [name for name in self.fields if name not in (*self.asked, *by_role)]

    @property
    def stated_in_words(self) -> str:
        """The options that are set, and not to be seen in the open."""
        stated = {name: value for name, value in self.options.items() if name not in self.asked}
        return "; ".join(f"{TITLES[n]}: {choice_title(n, v)}" for n, v in stated.items())

    @property
    def unlisted_names(self) -> dict[str, str]:
        """What a wide table's formula names that is no column, each with the label of its field."""
        if not (self.parsed and self.parsed.responses and "wide" in self.options):
            return {}
        names = {self.parsed.responses[0].column: "The values are called"}
        if self.options["wide"] in self.parsed.factors:
            names[self.options["wide"]] = "The columns differ by"
        return names

    # The result

    @cached_property
    def record(self) -> Record:
        """What is asked, with the server's paths."""
        work, options = self.work, self.options
        if self.takes("treatments"):
            options = {"treatments": work.options.get("treatments"), **options}
        if self.upload is None:
            return Record(work.analysis, None, options, figures=tuple(work.figures))
        reading = dict(work.reading)
        with suppress(BadInputError):  # `require_ready` refuses it
            if columns := self._columns_to_read():
                reading["columns"] = columns
        return Record(
            work.analysis,
            self.formula if self.takes("formula") else None,
            options,
            str(self.upload.path),
            reading,
            self.steps,
            tuple(work.figures),
        )

    def _columns_to_read(self) -> list[str]:
        if self.table is None or self.parsed is None:
            return []
        return wide.columns_to_read(self.table, self.roles, self.parsed, self.options, self.steps)

    @property
    def signature(self) -> str:
        """A key to all that a result depends on."""
        stamps = [upload.stamp for upload in (self.upload, self.second) if upload]
        return key_of(replace(self.record, figures=()), stamps)

    @property
    def where_refused(self) -> str:
        """The part of the page that an analysis's refusal belongs beside."""
        return "words" if self.words_among_numbers else "formula"

    def require_ready(self) -> None:
        """Refuse to analyse while anything is open, and say where."""
        if self.work.awaited:
            raise FieldError("drop", f"Choose {' and '.join(self.work.awaited.values())} first.")
        if self.takes("treatments") and not self.work.options.get("treatments"):
            raise FieldError("treatments", "Name the treatments first.")
        if self.takes("data") and self.table is None:
            raise BadInputError(self.steps_error or self.reading_error or "Choose the data first.")
        if self.clashes:
            raise FieldError("clash", "Answer this first: which formula is meant?")
        if not self.work.formula and (question := self.draft.open_question):
            where = f"answer-{key_of(question.text)}"
            raise FieldError(where, "Answer this first: the analysis depends on it.")
        if not self.work.formula and self.draft.error:
            raise FieldError(self.where_refused, self.draft.error)
        self._columns_to_read()

    @cached_property
    def run(self) -> Run | None:
        """The result that is shown, with the work's figures."""
        return self.store.dressed(self.work.report, self.work.figures)

    @property
    def is_stale(self) -> bool:
        """Whether the choices or the data have changed since the shown result was made."""
        return self.run is None or self.clashes or self.run.signature != self.signature
