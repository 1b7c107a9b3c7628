"""One column's levels on the page: which are kept, what they are called, and their order.

The page shows the levels as the file has them. Conditions and orders use their new names.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from groupwise.errors import BadInputError
from groupwise.request.preparation import Preparation
from groupwise.request.preparation.conditions import Condition


class Level(NamedTuple):
    """A level as the file has it, what it is called, and whether its rows are kept."""

    original: str
    name: str
    is_kept: bool


class LevelEditor:
    """Reads one column's part of a preparation, and gives the preparation after a change."""

    def __init__(
        self, steps: Preparation, column: str, originals: Sequence[str], order: Sequence[str]
    ) -> None:
        self._steps, self._column = steps, column
        self._own = [c for c in steps.where if c.column == column and c.names_values]
        names, place = steps.recode.get(column, {}), {name: at for at, name in enumerate(order)}
        levels = [(level, names.get(level, level)) for level in originals]
        self.levels = sorted(
            (Level(level, name, self._is_kept(name)) for level, name in levels),
            key=lambda level: place.get(level.name, len(place)),
        )

    def _is_kept(self, name: str) -> bool:
        return all((name in [c.value, *c.values]) == (c.sign == "=") for c in self._own)

    def _level(self, original: str) -> Level:
        for level in self.levels:
            if level.original == original:
                return level
        raise BadInputError(f"{self._column!r} no longer has the level {original!r}.")

    def kept(self, original: str, is_kept: bool) -> Preparation:
        name = self._level(original).name
        return self._with(
            [e._replace(is_kept=is_kept) if e.name == name else e for e in self.levels]
        )

    def renamed(self, original: str, name: str) -> Preparation:
        old, name = self._level(original), name.strip() or original
        others = [each for each in self.levels if each is not old]
        is_kept = next((each.is_kept for each in others if each.name == name), old.is_kept)
        new = Level(original, name, is_kept)
        return self._with([new if each is old else each for each in self.levels])

    def moved(self, original: str, step: int) -> Preparation:
        names = list(dict.fromkeys(level.name for level in self.levels))
        at = names.index(self._level(original).name)
        names.insert(max(at + step, 0), names.pop(at))
        return replace(self._steps, levels={**self._steps.levels, self._column: tuple(names)})

    def _with(self, levels: Sequence[Level]) -> Preparation:
        """Return the preparation that gives these levels."""
        steps, column = self._steps, self._column
        kept = {level.name: level.is_kept for level in levels}
        if not any(kept.values()):
            raise BadInputError(f"At least one level of {column!r} must be kept.")
        # A list of what to keep stays one, so that a level that is added to the file stays out.
        keeps = any(condition.sign == "=" for condition in self._own)
        listed = [name for name, is_kept in kept.items() if is_kept == keeps]
        where = [condition for condition in steps.where if condition not in self._own]
        if not all(kept.values()):
            where.append(Condition.among(column, "=" if keeps else "!=", listed))
        names = {level.original: level.name for level in levels if level.name != level.original}
        recode = {name: own for name, own in {**steps.recode, column: names}.items() if own}
        orders = dict(steps.levels)
        if isinstance(orders.get(column), tuple):
            orders[column] = tuple(kept)
        return replace(steps, where=tuple(where), recode=recode, levels=orders)
