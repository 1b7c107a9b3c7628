"""The steps of a preparation in their order, from one source to another."""

from collections.abc import Mapping
from dataclasses import replace

from groupwise.data.preparing import choosing
from groupwise.data.preparing.deriving import derive
from groupwise.data.preparing.joining import as_recorded, join
from groupwise.data.preparing.table import Table
from groupwise.errors import BadInputError, counted, listed
from groupwise.findings.notes import gravest_first, info
from groupwise.reading.columns.levels import levels_meant
from groupwise.reading.columns.order import in_natural_order
from groupwise.reading.columns.source import Derivation, Prepared, Source, folded, place
from groupwise.request.preparation import Preparation


def prepared(source: Source, steps: Preparation, second: Source | None) -> Source:
    """Return the source after the steps. `second` is the source of the table to join."""
    table = Table.of(source)
    total = table.count() if steps.where or steps.omit else 0
    if second is not None:
        join(table, second)
    for column, names in steps.recode.items():
        _recode(table, column, names)
    if steps.omit:
        choosing.omit(table, steps.omit)
    # Rows go as early as they can, so that what they hold cannot stop the arithmetic.
    new = {folded(name): name for name in steps.derive}
    conditions = sorted(steps.where, key=lambda condition: not condition.names_values)
    for condition in conditions:
        if folded(condition.column) not in new:
            choosing.where(table, condition)
    derived: dict[int, Derivation] = {}
    for name, text in steps.derive.items():
        at, made = derive(table, name, text)
        derived[at] = made.after(derived)
        for condition in conditions:
            if new.get(folded(condition.column)) == name:
                choosing.where(table, condition)
    if steps.omit and not table.count():
        raise BadInputError("'omit' leaves no row. Name fewer lines.")

    orders = {name: _order(table, name, order) for name, order in steps.levels.items()}
    for name, called in steps.labels.items():
        table.notes.append(info("labelled", f"{called!r} is the column {name!r}."))
    recorded = steps if second is None else replace(steps, join=as_recorded(second) or steps.join)
    earlier = source.prepared
    done = Prepared(
        recorded,
        {**earlier.orders, **orders},
        {**earlier.labels, **steps.labels},
        {**earlier.derived, **derived},
        " ".join(filter(None, [earlier.in_words, _in_words(table, steps, total)])),
        second.file if second else None,
        is_whole=not earlier.steps.stated,
    )
    return replace(
        table.result() if steps.changes_rows else source,
        notes=gravest_first([*source.notes, *table.notes]),
        scanned=[*source.scanned, *([second.path] if second and second.path else [])],
        prepared=done,
    )


def _levels(table: Table, at: int) -> list[str]:
    return in_natural_order({level for (level,) in table.combinations([at]).levels if level})


def _recode(table: Table, column: str, names: Mapping[str, str]) -> None:
    at = table.position(column)
    levels = _levels(table, at)
    renamed = {own: new for old, new in names.items() for own in levels_meant(old, levels, column)}
    table.rename_levels(at, renamed)
    changes = listed((f"{old!r} is now {new!r}" for old, new in renamed.items()), 20)
    left = len({renamed.get(level, level) for level in levels})
    fewer = f" That leaves {left} of its {len(levels)} levels." if left < len(levels) else ""
    table.notes.append(info("recoded", f"In {column!r}, {changes}.{fewer}"))


def _order(table: Table, column: str, order: tuple[str, ...] | str) -> tuple[str, ...]:
    """Return the levels that a step of `levels` puts first, as the data write them."""
    at = table.find(column)
    if at is None:  # it may be the factor across a wide table, which only the analysis names
        found = [] if isinstance(order, str) else list(order)
    elif isinstance(order, str):
        found = table.in_order_of_appearance(at)
    else:
        levels = _levels(table, at)
        found = [level for text in order for level in levels_meant(text, levels, column)]
    how = "as in the file" if isinstance(order, str) else f"in the order {listed(found, 12)}"
    if at is not None and len(found) < len(_levels(table, at)):
        how = f"with {listed(found, 12)} first"
    table.notes.append(info("ordered", f"The levels of {column!r} are shown {how}."))
    return tuple(dict.fromkeys(found))


def _in_words(table: Table, steps: Preparation, total: int) -> str:
    """Return what the Methods say of the values that were worked out and the rows left out."""
    sentences = []
    if steps.derive:
        worked = listed((f"{name} = {text}" for name, text in steps.derive.items()), 20)
        sentences.append(f"The calculated values were {worked}.")
    reasons = [f"those with {listed(steps.where, 20)}"] if steps.where else []
    if steps.omit:
        reasons.append(
            f"{'less' if reasons else 'all but'} {place(table.source.line_word, steps.omit)}"
        )
    if reasons:
        used = f"{table.count():,} of the {counted(total, 'row')}"
        sentences.append(f"The analysis used {used}: {', '.join(reasons)}.")
    return " ".join(sentences)
