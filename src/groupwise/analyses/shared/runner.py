"""Runs an analysis on each response and subset, and joins what they find.

An analysis is a module with `analyse(sample, options)`. It may add `needs(options)`, if less
than the rows will do, and `analyse_together(samples, options)` for responses that share a layout.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.charts import Chart, Panel
from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.data.cells import Partition
from groupwise.data.loading import Needs, load
from groupwise.data.sample import Sample
from groupwise.data.validity import subset_words
from groupwise.errors import GroupwiseError, listed
from groupwise.findings import Findings, Note, Origin
from groupwise.formula import parse
from groupwise.options import Options
from groupwise.result import Result
from groupwise.tables import Table, stacked

_CHARTED = 12


@dataclass(frozen=True)
class _Part:
    #: Each table holds equally many rows for each of these samples, in turn.
    samples: Sequence[Sample]
    findings: Findings
    name: str


def run(analysis: str, data: Any, text: str, options: Options) -> Result:
    module = import_module(f"groupwise.analyses.{analysis}")
    formula = parse(text)
    needs: Needs = module.needs(options) if hasattr(module, "needs") else "rows"
    samples = load(data, formula, options.by, options.wide, needs)
    several = formula.every_response or len(formula.responses) > 1
    together = needs == "cells" and options.method == "mean" and hasattr(module, "analyse_together")

    batches = defaultdict(list)
    for sample in samples:
        batches[id(sample.layout if together else sample)].append(sample)
    parts = []
    for batch in batches.values():
        name = ", ".join(
            filter(
                None,
                [listed(s.response.label for s in batch) * several, subset_words(batch[0].subset)],
            )
        )
        try:
            if len(batch) > 1:
                findings = module.analyse_together(batch, options)
            else:
                findings = module.analyse(batch[0], options)
        except GroupwiseError as error:
            raise GroupwiseError(f"For {name}: {error}" if name else str(error)) from None
        notes = dict.fromkeys([*(n for sample in batch for n in sample.notes), *findings.notes])
        parts.append(_Part(batch, replace(findings, notes=list(notes)), name))

    rows: dict[str, int] = defaultdict(int)
    for sample in samples:
        rows[sample.response.label] += sample.layout.total
    source = samples[0].source
    origin = Origin(analysis, text, max(rows.values()), source.path, source.pandas)
    joined = _joined(parts, samples, several) if several or options.by else parts[0].findings
    return Result(joined, origin)


def _joined(parts: Sequence[_Part], samples: Sequence[Sample], several: bool) -> Findings:
    position = {id(sample): at for at, sample in enumerate(samples)}
    keys = {"response": [sample.response.label for sample in samples]} if several else {}
    for name in samples[0].subset:
        keys[name + "_level" * (name in keys)] = [sample.subset[name] for sample in samples]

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
        if several and name == "tests" and "p" in table.columns:
            subsets = [subset_words(sample.subset) for sample in samples]
            table = _with_false_discovery(table, np.unique(subsets, return_inverse=True)[1][owner])
        return table

    names = dict.fromkeys(name for part in parts for name in part.findings.tables)
    kinds = dict.fromkeys(kind for part in parts[:_CHARTED] for kind in part.findings.charts)
    sections = [
        replace(section, title=f"{section.title} ({part.name})")
        for part in parts
        for section in part.findings.sections
    ]
    return Findings(
        parts[0].findings.title,
        {name: join(name) for name in names},
        _joined_notes(parts),
        {kind: _joined_chart(parts, kind) for kind in kinds},
        sections,
    )


def _with_false_discovery(table: Table, subset: Array) -> Table:
    """Across responses, for each term in each subset."""
    numbers: dict[str, int] = {}
    term = np.array([numbers.setdefault(name, len(numbers)) for name in table["term"]])
    families = Partition.by([subset, term], len(table))
    adjusted = np.empty(len(table))
    for rows in np.split(families.order, families.starts[1:]):
        adjusted[rows] = ADJUSTMENTS["fdr"](table["p"][rows])
    return table.with_columns(p_fdr=adjusted)


def _joined_notes(parts: Sequence[_Part]) -> list[Note]:
    """A note that every part has is said once; any other says where it applies."""
    where = defaultdict(list)
    for part in parts:
        for note in part.findings.notes:
            where[note].append(part.name)
    return [
        note
        if len(names) == len(parts)
        else Note(note.code, f"For {listed(names)}: {note.message}")
        for note, names in where.items()
    ]


def _joined_chart(parts: Sequence[_Part], kind: str) -> Chart:
    having = [part for part in parts if kind in part.findings.charts]
    shown = having[:_CHARTED]

    def panels() -> list[Panel]:
        return [
            replace(panel, title=", ".join(filter(None, [part.name, panel.title])))
            for part in shown
            for panel in part.findings.charts[kind].panels
        ]

    cut = f" Only the first {_CHARTED} analyses are drawn." * (len(having) > _CHARTED)
    return Chart(shown[0].findings.charts[kind].caption + cut, panels)
