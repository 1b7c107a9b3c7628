"""A seeded share of a very large table's rows, for the checks that need single values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import narwhals as nw
import numpy as np

from groupwise.data.rows import Request, samples_from_rows
from groupwise.data.sample import Sample
from groupwise.reading.columns.engines import collected, with_row_numbers
from groupwise.reading.columns.levels import encode
from groupwise.reading.columns.source import Source
from groupwise.request.formula import Response

#: Steps of 2^32 over the golden ratio spread evenly over any pattern in the rows' order.
_CYCLE, _STEP = 2**32, 2_654_435_769
_ROW = "row"


def thinned_sample(
    frame: Any,
    request: Request,
    source: Source,
    response: Response,
    subset: Mapping[str, str],
    share: float,
    seed: int,
) -> Sample | None:
    """Return the sample from about this share of an engine's rows; None if it cannot pick them.

    Other responses and subsets are left alone: so small a share of theirs may hold nothing.
    """
    aliases = {name: f"c{at}" for at, name in enumerate(request.positions)}
    used = frame.select(**{aliases[name]: nw.nth(at) for name, at in request.positions.items()})
    picked = _picked(used, share, seed)
    if picked is None:
        return None
    table = collected(picked.drop_nulls([aliases[name] for name in request.keys]))
    for name, level in subset.items():
        key = encode(table[aliases[name]], name)
        table = table.filter(key.codes == key.levels.index(level))
    if _ROW in table.columns:
        table = table.sort(_ROW)
        source = replace(source, lines=source.line_numbers(table[_ROW].to_numpy()))
    else:
        source = replace(source, line_word="sampled row", fetch_lines=None)
    columns = {name: table[alias] for name, alias in aliases.items()}
    alone = replace(request, responses=[response])
    return samples_from_rows(alone, columns, replace(source, merged={}, as_factor=None))[0]


def _picked(frame: Any, share: float, seed: int) -> Any:
    """Return about this share of the frame's rows, or None for an engine that has no way."""
    if frame.implementation.is_spark_like():  # numbering would gather its rows on one machine
        return nw.from_native(frame.to_native().sample(fraction=share, seed=seed))
    numbered = with_row_numbers(frame, _ROW, 0)
    if numbered is None:
        return None
    start = int(np.random.default_rng(seed).integers(_CYCLE))
    return numbered.filter((nw.col(_ROW) * _STEP + start) % _CYCLE < int(share * _CYCLE))
