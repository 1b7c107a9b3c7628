"""Labels in sentences, tables and axes, while keys keep the columns' names.

A column may be called 'line' or 'rate', as words in our own sentences are. So for the length of an
analysis each labelled name carries a mark, which shows afterwards where the name was used.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from groupwise.errors import capitalised, unknown
from groupwise.findings import Command, Findings, Note, Remedy, Section
from groupwise.findings.charts import Chart
from groupwise.findings.tables import Lettered, Table
from groupwise.reading.columns.source import Source, folded
from groupwise.request.call import Call
from groupwise.request.formula import Formula, written
from groupwise.request.formula.tokens import tokens
from groupwise.request.options import NAMING_COLUMNS

#: Unicode leaves the characters from here on to private use.
_FIRST_MARK = 0xF0000
_MARK = re.compile(r"[\U000f0000-\U000f0fff]|\\U000f0[0-9a-f]{3}")
#: What stands in quotes is to be typed, so it keeps the column's name.
_QUOTED = re.compile(r"((?<!\w)'[^']*'(?!\w))")
Rewrite = Callable[[str], str]


class Labels:
    """The labels of a source's columns, and the marks that stand for them."""

    def __init__(self, source: Source, formula: Formula, call: Call) -> None:
        self._source = source
        across = [call.options.wide, formula.responses[0].column] if call.options.wide else []
        for name in [*source.prepared.labels, *source.prepared.orders]:
            if source.directory.find(name) is None and name not in across:
                raise unknown(name, "a column, to label or put in order", source.names, 20)
        #: Each labelled column's mark and label, under its position or, if it has none, its name.
        self._marks = {
            self._key(name): (chr(_FIRST_MARK + at), label)
            for at, (name, label) in enumerate(source.prepared.labels.items())
            if not call.options.wide or name in (*formula.factors, *call.options.by, *across)
        }
        self._labels: dict[str, str] = {}

    def __bool__(self) -> bool:
        return bool(self._marks)

    def _key(self, name: str) -> int | str:
        position = self._source.directory.find(name)
        return folded(name) if position is None else position

    def _marked(self, name: str, key: int | str | None = None) -> str:
        mark, label = self._marks.get(self._key(name) if key is None else key, ("", ""))
        if mark:
            self._labels[name + mark] = self._labels[capitalised(name) + mark] = label
        return name + mark

    def marked(self, call: Call) -> tuple[Call, Source]:
        """Return the call and the source, with a mark after the name of each labelled column."""
        text, found = call.formula, tokens(call.formula)
        for token, following in zip(found[-2::-1], found[:0:-1], strict=True):
            is_name = token.kind == "quoted" or (token.kind == "name" and following.kind != "(")
            if is_name and self._key(token.text) in self._marks:
                text = text[: token.start] + written(self._marked(token.text)) + text[token.end :]

        def term(name: str) -> str:
            parts = [name] if isinstance(self._key(name), int) else name.split(":")
            return ":".join(self._marked(part.strip()) for part in parts)

        options = {
            name: term(value) if isinstance(value, str) else list(map(term, value))
            for name, value in call.stated.items()
            if name in NAMING_COLUMNS
        }
        source = self._source
        source = replace(
            source,
            names=[self._marked(name.strip(), at) for at, name in enumerate(source.names)],
            aliases={
                at: [self._marked(name, at) for name in names]
                for at, names in source.aliases.items()
            },
            prepared=replace(
                source.prepared,
                orders={self._marked(n): order for n, order in source.prepared.orders.items()},
            ),
        )
        return call.changed(text, options), source

    @staticmethod
    def as_names(text: str) -> str:
        return _MARK.sub("", text)

    def _as_labels(self, text: str) -> str:
        if not _MARK.search(text):
            return text
        names = re.compile("|".join(map(re.escape, sorted(self._labels, key=len, reverse=True))))
        parts = _QUOTED.split(text)
        parts[::2] = [names.sub(lambda name: self._labels[name[0]], part) for part in parts[::2]]
        return self.as_names("".join(parts))

    def shown(self, findings: Findings) -> Findings:
        """Return findings without marks: with labels where people read, and names in the keys."""
        sections = findings.sections or [Section("", list(findings.tables.values()))]
        return replace(
            findings,
            title=self._as_labels(findings.title),
            tables={
                name: self._table(table, self._as_labels if name == "text" else self.as_names)
                for name, table in findings.tables.items()
            },
            notes=self._rewritten(findings.notes),
            charts=self._rewritten(findings.charts),
            sections=self._rewritten(sections),
            responses={
                name: own
                for marked, own in findings.responses.items()
                for name in (self.as_names(marked), self._as_labels(marked))
            },
        )

    def _table(self, table: Table, cells: Rewrite) -> Table:
        keys: dict[str, str] = {}
        for name in table.columns:
            key = self.as_names(name)
            while key in keys.values() or (key != name and key in table.columns):
                key += "_level"
            keys[name] = key
        view = replace(
            table.view,
            order=tuple(keys.get(name, name) for name in table.view.order),
            headings={keys.get(k, k): self._as_labels(v) for k, v in table.view.headings.items()},
            hidden=frozenset(keys.get(name, name) for name in table.view.hidden),
            footnote=self._as_labels(table.view.footnote),
        )
        return Table(
            self._as_labels(table.caption),
            {keys[name]: _texts(values, cells) for name, values in table.columns.items()},
            {keys.get(name, name): self._rewritten(about) for name, about in table.own.items()},
            view,
        )

    def _rewritten(self, part: Any) -> Any:
        """Return any part of some findings with labels in its text."""
        match part:
            case Command():
                return Command(self.as_names(part))
            case str():
                return self._as_labels(part)
            case Table():
                return self._table(part, self._as_labels)
            case Note():
                remedy = part.remedy and Remedy(_plain(part.remedy))
                terms = tuple(map(self.as_names, part.terms))
                return Note(part.code, self._as_labels(part.message), part.severity, terms, remedy)
            case Chart():
                return part.changed(self._rewritten, self._as_labels)
            case Mapping():
                return {key: self._rewritten(each) for key, each in part.items()}
            case tuple() if hasattr(part, "_make"):
                return part._make(map(self._rewritten, part))
            case list() | tuple():
                return type(part)(map(self._rewritten, part))
            case _ if is_dataclass(part) and not isinstance(part, type):
                own = {f.name: self._rewritten(getattr(part, f.name)) for f in fields(part)}
                return replace(part, **own)
        return part


def _texts(values: Any, rewrite: Rewrite) -> Any:
    if values.dtype != object:
        return values

    def cell(value: Any) -> Any:
        if isinstance(value, Command):
            return Command(Labels.as_names(value))
        return (
            rewrite(value) if isinstance(value, str) and not isinstance(value, Lettered) else value
        )

    return np.frompyfunc(cell, 1, 1)(values)


def _plain(value: Any) -> Any:
    """Return a remedy, or one of its values, with the columns' own names."""
    if isinstance(value, Mapping):
        return {name: _plain(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return Labels.as_names(value) if isinstance(value, str) else value
