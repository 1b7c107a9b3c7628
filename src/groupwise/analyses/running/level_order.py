"""The order of levels that the user stated, in printed tables and figures.

It is applied to finished findings, so it can change no sign, reference level or row of `.tables`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from groupwise.arrays import Array
from groupwise.data.sample import Sample
from groupwise.findings import Findings, Section
from groupwise.findings.charts import Bars, Chart, Heat, Panel, Scatter, Strip
from groupwise.findings.tables import Table
from groupwise.output.display import holds_lettered

#: The columns of our own that hold levels.
_OF_LEVELS = ("within", "level", "versus")


class LevelOrder:
    """The place of each level of every factor of some samples."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        first = samples[0]
        #: Treatments come first, as unnamed levels are likeliest to be theirs.
        self._levels: dict[str, dict[str, None]] = {
            name: {} for name in (*first.formula.treatments, *first.formula.factors, *first.subset)
        }
        for sample in samples:
            for name, factor in sample.layout.factors.items():
                self._levels[name] |= dict.fromkeys(factor.levels)
            for name, level in sample.subset.items():
                self._levels[name][level] = None
        self._places: dict[str, Mapping[str, int]] = {
            name: {level: at for at, level in enumerate(order)}
            for name, levels in self._levels.items()
            if (order := first.source.in_stated_order(name, list(levels)))
        }

    def of_samples(self, samples: Sequence[Sample]) -> list[Sample]:
        """Return the samples with each response's subsets in the stated order."""
        by = list(samples[0].subset)
        if not self._places.keys() & by:
            return list(samples)
        responses = list(dict.fromkeys(sample.response for sample in samples))
        places = [self._places.get(name) or _first_seen(list(self._levels[name])) for name in by]
        return sorted(
            samples,
            key=lambda sample: (
                responses.index(sample.response),
                [place[sample.subset[name]] for name, place in zip(by, places, strict=True)],
            ),
        )

    def shown(self, findings: Findings) -> Findings:
        """Return the findings with their sections and charts in order."""
        if not self._places:
            return findings
        sections = findings.sections or [Section("", list(findings.tables.values()))]
        return replace(
            findings,
            sections=[replace(s, parts=list(map(self._part, s.parts))) for s in sections],
            charts={kind: self._part(chart) for kind, chart in findings.charts.items()},
        )

    def _part(self, part: Any) -> Any:
        if isinstance(part, Chart):
            return part.changed(self._panels)
        return self._table(part) if isinstance(part, Table) else part

    def _keys(self, texts: Sequence[Any], heading: str) -> list[list[int]]:
        """Return what sorts these levels or combinations of levels; nothing if no order bears."""
        given = [text for text in texts if isinstance(text, str)]
        if not given:
            return []
        factors = [self._factor(given, heading)]
        split = {text: [text] for text in given}
        for sign in (":", ", "):
            if factors == [None] and len({text.count(sign) for text in given}) == 1:
                split = {text: text.split(sign) for text in given}
                names = iter(heading.split(sign))
                factors = [
                    self._factor(part, next(names, ""))
                    for part in zip(*split.values(), strict=True)
                ]
        if not any(name in self._places for name in factors):
            return []
        keys = []
        for at, name in enumerate(factors):
            own = [split[text][at] if text in split else "" for text in texts]
            place = self._places.get(name or "") or _first_seen(own)
            keys.append([place.get(level, len(place)) for level in own])
        return keys

    def _factor(self, levels: Sequence[str], heading: str) -> str | None:
        """Return the factor that has these levels: the one that the heading names, if it has."""
        having = [name for name, own in self._levels.items() if own.keys() >= set(levels)]
        return heading if heading in having else next(iter(having), None)

    def _order(self, levels: Sequence[str], heading: str) -> Array | None:
        keys = self._keys(levels, heading)
        return np.lexsort(keys[::-1]) if keys else None

    def _table(self, table: Table) -> Table:
        """Sort a table's rows by its columns of text, up to the last that has a stated order."""
        body = len(table) - table.view.closing
        keys: list[list[int]] = []
        passed: list[list[int]] = []
        for name in table.columns:
            if table.about(name).kind != "text":
                break
            texts = list(table[name][:body])
            if name == "level" and any(holds_lettered(table, each) for each in table.own):
                # Stacked tables for a paper have closing rows, such as p, below each subset.
                known = {level for levels in self._levels.values() for level in levels}
                texts = [x if x in known or known >= set(x.split(":")) else None for x in texts]
            holds_levels = name in table.own or name in _OF_LEVELS
            if holds_levels and (own := self._keys(texts, table.heading(name))):
                keys, passed = [*keys, *passed, *own], []
            elif name == "level":  # its rows keep their order, such as that of the means
                break
            else:
                place = _first_seen(texts)
                passed.append([place[text] for text in texts])
        return table.take(np.r_[np.lexsort(keys[::-1]), body : len(table)]) if keys else table

    def _panels(self, panels: Sequence[Panel]) -> list[Panel]:
        titles = [panel.title.rpartition(" = ") for panel in panels]
        order = None
        if len({name for name, _, _ in titles}) == 1:
            order = self._order([level for _, _, level in titles], titles[0][0])
        return [self._panel(panels[at]) for at in (range(len(panels)) if order is None else order)]

    def _panel(self, panel: Panel) -> Panel:
        if (
            isinstance(panel, Bars)
            and (order := self._order(panel.series, panel.legend)) is not None
        ):
            panel = panel.turned().take(order).turned()
            panel = replace(panel, in_order=(*panel.in_order, panel.legend))
        if isinstance(panel, Strip | Bars):
            if (order := self._order(panel.levels, panel.level_label)) is not None:
                return replace(panel.take(order), in_order=(*panel.in_order, panel.level_label))
        elif isinstance(panel, Scatter):
            if (order := self._order([s.name for s in panel.series], panel.legend)) is not None:
                panel = replace(panel, series=[panel.series[at] for at in order])
            if (order := self._order(panel.x_levels, panel.x_label)) is not None:
                return replace(panel.take(order), in_order=(panel.x_label,))
        elif isinstance(panel, Heat):
            return panel.take(
                self._order(panel.rows, panel.row_label),
                self._order(panel.columns, panel.column_label),
            )
        return panel


def _first_seen(texts: Sequence[Any]) -> dict[Any, int]:
    return {text: at for at, text in enumerate(dict.fromkeys(texts))}
