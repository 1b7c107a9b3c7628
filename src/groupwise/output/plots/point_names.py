"""Names beside points, placed so that none overlaps another or leaves the frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.output import lettering
from groupwise.output.plots.frame import Mark, Room, Spans, Words
from groupwise.output.plots.scales import Scale
from groupwise.output.plots.style import Pen

#: How far from its point a name may stand, in points. Beyond the first, a thin line joins them.
_DISTANCES = np.array([3.5, 10, 17, 25, 35, 47])
_ANGLES = np.linspace(0, 2 * np.pi, 16, endpoint=False)
#: Half the side of the square about a marker that no name may cover.
_CLEAR = 2.5
#: With more names than this the type is smaller.
_FEW = 25
#: An arrow is avoided at this many points along it, by a name that moves about so far for it.
_ALONG, _FOR_A_SHAFT = 40, 12


class Named(NamedTuple):
    """A point of a frame, and its name or None."""

    x: float
    y: float
    name: str | None
    colour: str
    #: Whether an arrow from the origin ends here. Such names are placed last, beyond the tip.
    is_tip: bool


def point_names(points: Sequence[Named], x: Scale, y: Scale, room: Room) -> list[Mark]:
    """Return the names as marks. The outermost points choose first; one with no room is unnamed."""
    sides = np.array([room.width, room.height])
    places = np.array([(x.share(each.x), y.share(each.y)) for each in points]) * sides
    shown = np.isfinite(places).all(axis=1)
    points, places = [p for p, kept in zip(points, shown, strict=True) if kept], places[shown]
    pool = tuple(each.name for each in points if each.name)
    if not pool:
        return []
    size = min(room.size, 8 if len(pool) <= _FEW else 6.5)
    texts = lettering.labels(pool, max(room.width / 4, 6 * size), size, 2)
    tips = places[[each.is_tip for each in points]]
    centre = np.array([x.share(0), y.share(0)]) * sides if tips.size else places.mean(axis=0)
    shafts = (centre + np.linspace(0, 1, _ALONG)[:, None, None] * (tips - centre)).reshape(-1, 2)
    outward = places - centre
    # A row for each box that is taken: its middle, and half its width and height.
    taken = np.column_stack([places, np.full(places.shape, _CLEAR)])
    ways = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    ways, distances = np.tile(ways, (_DISTANCES.size, 1)), _DISTANCES.repeat(_ANGLES.size)
    marks: list[Mark] = []
    for at in np.lexsort((-np.hypot(*outward.T), [each.is_tip for each in points])):
        point, place = points[at], places[at]
        if not point.name:
            continue
        text = texts[point.name]
        half = np.array([lettering.width(text, size) + 2, lettering.height(text, size)]) / 2
        ends = place + ways * distances[:, None]
        middles = ends + half * np.clip(2 * ways, -1, 1)
        covered = _covers(middles, half, taken[:, :2], taken[:, 2:])
        covered[:, at] = False
        free = ~covered.any(axis=1) & ((middles >= half) & (middles <= sides - half)).all(axis=1)
        if not free.any():
            continue
        away = outward[at] / max(float(np.hypot(*outward[at])), 1e-9)
        crossed = _covers(middles, half, shafts, 0).reshape(len(middles), _ALONG, -1).any(axis=1)
        cost = distances - 2 * ways @ away + _FOR_A_SHAFT * np.sqrt(crossed.sum(axis=1))
        # A name that is as near to another point could be taken for that point's.
        rivals = _covers(middles, half, places, _CLEAR + 3)
        rivals[:, at] = False
        cost += 8 * rivals.any(axis=1)
        best = int(np.argmin(np.where(free, cost, np.inf)))
        taken = np.vstack([taken, [*middles[best], *half]])
        if distances[best] > _DISTANCES[0]:
            to_x, to_y = ends[best] / sides
            line = np.array([[point.x], [point.y], [x.at(to_x)], [y.at(to_y)]])
            marks.append(Spans(line[0], line[1], line[2], line[3], Pen("#999999", 0.4)))
            along = np.linspace(place, ends[best], 8)
            taken = np.vstack([taken, np.column_stack([along, np.zeros_like(along)])])
        dx, dy = middles[best] - place
        marks.append(Words(point.x, point.y, text, size, dx=dx, dy=dy, colour=point.colour))
    return marks


def _covers(middles: Array, half: Array, others: Array, their_half: Array | float) -> Array:
    """Say, for each box about one of `middles`, which of the boxes about `others` it overlaps."""
    return np.asarray((np.abs(middles[:, None] - others) < half + their_half).all(axis=2))
