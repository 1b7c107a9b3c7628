"""The options 'columns' and 'lines', which cut any source down to a part of itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from groupwise.errors import BadInputError, unknown
from groupwise.findings.notes import info
from groupwise.reading.columns.outline import Dialect, among
from groupwise.reading.columns.source import Source, folded, of_columns


def narrowed(source: Source, dialect: Dialect) -> Source:
    """Return the source with only the columns and lines that the user chose."""
    source = replace(source, dialect=dialect)
    if dialect.columns:
        source = _only(
            source, sorted({at for name in dialect.columns for at in _meant(name, source)})
        )
    if dialect.lines:
        note = info("skipped", f"Only {source.line_word}s {dialect.lines} were read as data.")
        source = replace(source, notes=[*source.notes, note])
    if source.outline is not None:
        return source
    if dialect.header:
        raise BadInputError("This format names its own columns. Leave out 'header'.")
    if dialect.lines is None:
        return source
    columns = source.fetch(range(len(source.names)))
    lines = source.line_numbers(np.arange(len(columns[0])))
    chosen = among(lines, dialect.lines)
    fetch = of_columns([column.filter(chosen) for column in columns])
    return replace(source, fetch=fetch, lines=lines[chosen], engine=None, remote=False)


def _meant(name: str, source: Source) -> list[int]:
    """Return every column of this name; failing that, the column of this number."""
    exact = [at for at, own in enumerate(source.names) if own == name]
    alike = exact or [at for at, own in enumerate(source.names) if folded(own) == folded(name)]
    if alike:
        return alike
    if (position := source.directory.find(name)) is not None:
        return [position]
    if name in [str(at + 1) for at in range(len(source.names))]:
        return [int(name) - 1]
    raise unknown(name, "a column's name, or its number counted from 1", source.names)


def _only(source: Source, kept: Sequence[int]) -> Source:
    """Return the source with only the `kept` columns."""
    engine, outline, ends = source.engine, source.outline, source.ends
    if engine is not None:
        import narwhals as nw

        engine = engine.select(nw.nth(kept))
    if outline is not None:
        columns = list(outline.columns.items())
        outline = replace(outline, columns=dict(columns[at] for at in kept))
    return replace(
        source,
        names=[source.names[at] for at in kept],
        fetch=lambda positions: source.fetch([kept[at] for at in positions]),
        ends=ends and (lambda positions: ends([kept[at] for at in positions])),
        engine=engine,
        outline=outline,
        merged={new: source.merged[at] for new, at in enumerate(kept) if at in source.merged},
        left_out_above=source.left_out_above
        and {new: source.left_out_above.get(at, {}) for new, at in enumerate(kept)},
        aliases={new: source.aliases[at] for new, at in enumerate(kept) if at in source.aliases},
        index_width=sum(at < source.index_width for at in kept),
    )
