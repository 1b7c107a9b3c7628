"""The table `overview`: a row for each term of each response and subset."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from groupwise.comparisons.adjust import ADJUSTMENTS
from groupwise.data.sample import Sample
from groupwise.findings import Note
from groupwise.findings.notes import doubts_in, touching
from groupwise.findings.overview import DIFFERS, IN_DOUBT, NO_TEST, NOT_SHOWN, Headline
from groupwise.findings.tables import Table


def headlines_of(
    sample: Sample,
    p: Mapping[str, float],
    groups: Mapping[str, Table],
    notes: Sequence[Note],
    alpha: float,
    sentence: str = "",
) -> list[Headline]:
    """Return a row for each term in `p`. `groups` has the sorted means of those compared alone."""
    rows = []
    for term, own in p.items():
        status = NO_TEST if np.isnan(own) else DIFFERS if own < alpha else NOT_SHOWN
        if touching(doubts_in(notes), [term]):
            status = IN_DOUBT
        ends = _ends(groups[term]) if term in groups else (None, None)
        rows.append(
            Headline(
                sample.response.label,
                sample.subset,
                term,
                sample.layout.total,
                own,
                *ends,
                status,
                sentence,
            )
        )
    return rows or [
        Headline(sample.response.label, sample.subset, n=sample.layout.total, sentence=sentence)
    ]


def _ends(groups: Table) -> tuple[str | None, str | None]:
    """Return the highest and the lowest level of those whose means are known, if they differ."""
    name = next((name for name in ("back_mean", "mean") if name in groups.columns), None)
    heights = groups[name] if name else -np.arange(len(groups), dtype=float)
    if np.isnan(heights).all() or np.nanmax(heights) == np.nanmin(heights):
        return None, None
    return groups["level"][np.nanargmax(heights)], groups["level"][np.nanargmin(heights)]


def overview_of(headlines: Sequence[Headline]) -> Table:
    """Return the table. Each term's p is adjusted across the responses, or else across subsets."""
    has_several = len({row.response for row in headlines}) > 1
    families = defaultdict(list)
    for at, row in enumerate(headlines):
        families[row.term, tuple(row.subset.values()) if has_several else ()].append(at)
    columns = {
        n: [getattr(row, n) for row in headlines]
        for n in ("term", "n", "p", "highest", "lowest", "status")
    }
    p = np.array(columns["p"])
    p_fdr = np.empty(p.size)
    for rows in families.values():
        p_fdr[rows] = ADJUSTMENTS["fdr"](p[rows])
    table = Table.of(
        "Overview. p (FDR) allows for the number of analyses.",
        **{name: columns[name] for name in ("term", "n", "p")},
        p_fdr=p_fdr,
        **{name: columns[name] for name in ("highest", "lowest", "status")},
    )
    names = dict.fromkeys(name for row in headlines for name in row.subset)
    keys = {"response": [row.response for row in headlines]}
    for name in names:
        keys[f"{name}_level" if name in keys else name] = [
            row.subset.get(name, "") for row in headlines
        ]
    same = [
        name
        for name, values in (keys | {"term": columns["term"]}).items()
        if len(set(values) - {None}) == 1
    ]
    return table.led_by(keys).shown_as(headings={"response": "Response"}, hidden=same)
