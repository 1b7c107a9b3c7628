"""The findings for each response and subset, as one set of tables, notes and charts."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.data.cells import Partition
from groupwise.data.sample import Sample
from groupwise.data.validity import subset_words
from groupwise.errors import listed
from groupwise.findings import Findings, Note, Section
from groupwise.findings.charts import Chart, Panel
from groupwise.findings.notes import gravest_first
from groupwise.findings.tables import Table, stacked

#: More panels than this would be too small to read on a page.
_CHARTED = 12


@dataclass(frozen=True)
class Part:
    """The findings of one response in one subset, or of several that were fitted together."""

    #: Each table holds equally many rows for each of these samples, in turn.
    samples: Sequence[Sample]
    findings: Findings
    name: str

    def covers(self, other: "Part") -> bool:
        """Return whether it analyses any of the same values, in whatever form."""
        columns = {sample.response.column for sample in other.samples}
        return self.samples[0].subset == other.samples[0].subset and any(
            sample.response.column in columns for sample in self.samples
        )


def joined(parts: Sequence[Part], samples: Sequence[Sample]) -> Findings:
    """Stack the parts' tables under columns that name them, and merge their notes and charts."""
    several = samples[0].formula.has_several_responses
    position = {id(sample): at for at, sample in enumerate(samples)}
    keys = {"response": [sample.response.label for sample in samples]} if several else {}
    for name in samples[0].subset:
        column = f"{name}_level" if name in keys else name
        keys[column] = [sample.subset[name] for sample in samples]

    def join(name: str) -> Table:
        having = [
            (part, part.findings.tables[name]) for part in parts if name in part.findings.tables
        ]
        owner = np.concatenate(
            [
                np.repeat([position[id(s)] for s in part.samples], len(table) // len(part.samples))
                for part, table in having
            ]
        )
        order = np.argsort(owner, kind="stable")
        table = stacked(table for _, table in having).take(order)
        owner = owner[order]
        table = table.led_by({k: np.array(v, dtype=object)[owner] for k, v in keys.items()})
        if several and name == "tests" and "p" in table.columns and len(table):
            subsets = [subset_words(sample.subset) for sample in samples]
            p = np.concatenate([_p_to_quote(part.findings.tables) for part, _ in having])[order]
            subset = np.unique(subsets, return_inverse=True)[1][owner]
            table = _with_false_discovery(table, p, subset)
        return table

    names = dict.fromkeys(name for part in parts for name in part.findings.tables)
    kinds = dict.fromkeys(kind for part in parts[:_CHARTED] for kind in part.findings.charts)
    sections = [section for part in parts for section in _named_sections(part)]
    return Findings(
        parts[0].findings.title,
        {name: join(name) for name in names},
        _joined_notes(parts),
        {kind: _joined_chart(parts, kind) for kind in kinds},
        sections,
        [trait for part in parts for trait in part.findings.traits],
        headlines=[row for part in parts for row in part.findings.headlines],
    )


def _named_sections(part: Part) -> Iterator[Section]:
    """Yield a part's sections with its name in their titles. Later untitled ones stay so."""
    subset = subset_words(part.samples[0].subset)

    def named(piece: Any) -> Any:
        # A figure is known by its caption, so each subset's can have its own size and labels.
        is_figure = subset and isinstance(piece, Chart)
        return replace(piece, caption=f"{subset}: {piece.caption}") if is_figure else piece

    for at, own in enumerate(part.findings.sections):
        section = replace(own, parts=list(map(named, own.parts)))
        if section.title:
            yield replace(section, title=f"{section.title} ({part.name})")
        else:
            yield section if at else replace(section, title=f"For {part.name}")


def _p_to_quote(tables: Mapping[str, Table]) -> Array:
    """Return the p-values of the table `tests`, corrected for sphericity where there is need."""
    tests = tables["tests"]
    if "sphericity" not in tables:
        return tests["p"]
    corrected = dict(zip(tables["sphericity"]["term"], tables["sphericity"]["p_hf"], strict=True))
    return np.array([corrected.get(*row) for row in zip(tests["term"], tests["p"], strict=True)])


def _with_false_discovery(table: Table, p: Array, subset: Array) -> Table:
    """Add `p_fdr`: p adjusted across the responses, for each term in each subset."""
    numbers: dict[str, int] = {}
    term = np.array([numbers.setdefault(name, len(numbers)) for name in table["term"]])
    families = Partition.by([subset, term], len(table))
    adjusted = np.empty(len(table))
    for rows in families.split():
        adjusted[rows] = ADJUSTMENTS["fdr"](p[rows])
    return table.with_columns(p_fdr=adjusted)


def _joined_notes(parts: Sequence[Part]) -> list[Note]:
    """Return each note once. One that not every part has says where it applies."""
    where = defaultdict(list)
    for part in parts:
        for note in part.findings.notes:
            where[note].append(part.name)
    return gravest_first(
        note
        if len(names) == len(parts)
        else replace(note, message=f"For {listed(names)}: {note.message}")
        for note, names in where.items()
    )


def _joined_chart(parts: Sequence[Part], kind: str) -> Chart:
    having = [part for part in parts if kind in part.findings.charts]
    shown = having[:_CHARTED]

    def panels() -> list[Panel]:
        return [
            replace(panel, title=", ".join(filter(None, [part.name, panel.title])))
            for part in shown
            for panel in part.findings.charts[kind].panels
        ]

    # Each sentence once: what is true of one response's panels may not be of another's.
    captions = (part.findings.charts[kind].caption for part in shown)
    caption = " ".join(dict.fromkeys(s for c in captions for s in re.split(r"(?<=\.) ", c)))
    if len(having) > _CHARTED:
        caption += f" Only the first {_CHARTED} analyses are drawn."

    def pick(response: str) -> Chart | None:
        own = [part for part in having if any(s.response.label == response for s in part.samples)]
        if len(own) == 1 and not own[0].samples[0].subset:
            return own[0].findings.charts[kind].of_response(response)
        return _joined_chart([_alone(part, kind, response) for part in own], kind) if own else None

    return Chart(caption, panels, pick)


def _alone(part: Part, kind: str, response: str) -> Part:
    """Return a part with only this chart of this response, named by its subset."""
    chart = part.findings.charts[kind].of_response(response)
    findings = replace(part.findings, charts={kind: chart} if chart else {})
    return Part(part.samples, findings, subset_words(part.samples[0].subset))
