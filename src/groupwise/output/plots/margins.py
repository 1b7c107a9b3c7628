"""The lettering around a frame: its labels made to fit, and the room that they take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from groupwise.arrays import Array
from groupwise.output import lettering
from groupwise.output.plots.frame import KEY_GAP, KEY_WIDTH, Frame, Margin, Room, names_depth
from groupwise.output.plots.scales import GAP, Names, Scale
from groupwise.output.plots.style import GREY

#: How far a label may run past the ends of its frame.
_OVERHANG = 16


class Sides(NamedTuple):
    """The points that a frame's lettering takes on each side of it."""

    left: float
    right: float
    top: float
    bottom: float


def finish(frame: Frame, room: Room, titles: tuple[str, ...]) -> None:
    """Fit a frame's ticks, labels and title to its room, in place, once its scales are settled.

    `titles` are those of all the panels, which must stay distinct when they are shortened.
    """
    size, across, down = room.size, room.width + _OVERHANG, room.height + _OVERHANG
    frame.x.thin_to(room.width, size, across=True)
    frame.y.thin_to(room.height, size, across=False)
    _label_rules(frame, room)
    key = frame.shading.key if frame.shading else None
    if key:
        key.thin_to(room.height, size, across=False)
    labelled = (frame.x, across), (frame.top, across), (frame.y, down), (frame.right, down)
    for each, length in [*labelled, (key, down)]:
        if each:
            each.label = lettering.label(each.label, length, size)
    if frame.title:
        frame.title = lettering.labels(titles, across, size, 3)[frame.title]


def around(frame: Frame, room: Room) -> Sides:
    """Return the room that a finished frame's lettering takes on each side."""
    size = room.size
    left = names_depth(frame.y, size, across=False) + lettering.height(frame.y.label, size)
    bottom = names_depth(frame.x, size, across=True) + lettering.height(frame.x.label, size)
    right = frame.right.depth(size, across=False) if frame.right else 0
    if frame.shading:
        key = frame.shading.key
        right = KEY_GAP + KEY_WIDTH + names_depth(key, size, False)
        right += lettering.height(key.label, size)
    top = below_title(frame, size) + lettering.height(frame.title, size)
    # The numbers at the ends of an axis, and a long label, reach beyond the frame.
    ticks = frame.x.ticks(size)
    if ticks.texts and not ticks.turned:
        beyond = (1 - float(frame.x.share(ticks.at[-1]))) * room.width
        right = max(right, lettering.width(ticks.texts[-1], ticks.size) / 2 - beyond)
    wide = (lettering.widest([frame.x.label, frame.title], size) - room.width) / 2
    tall = (lettering.width(frame.y.label, size) - room.height) / 2
    return Sides(max(left, wide), max(right, wide), max(top, tall, size / 2), bottom)


def below_title(frame: Frame, size: float) -> float:
    """Return the distance from the top of the frame to the foot of its title."""
    return GAP + (frame.top.depth(size, across=True) if frame.top else 0)


def _label_rules(frame: Frame, room: Room) -> None:
    """Give the frame a margin that holds the labels of its reference lines."""
    named = [rule for rule in frame.rules if rule.label and np.isfinite(rule.at)]
    if not named:
        return
    size = min(room.size, 7.5)
    labels = lettering.labels(tuple(rule.label for rule in named), 7 * size, size, 3)
    texts = [labels[rule.label] for rule in named]
    names = Names([rule.at for rule in named], texts, size)
    if frame.upright:
        lengths = [lettering.height(text, size) for text in texts]
        frame.right = Margin(names, "", GREY, _shifts(names, lengths, frame.y, room.height))
    else:
        lengths = [lettering.width(text, size) + GAP for text in texts]
        frame.top = Margin(names, "", GREY, _shifts(names, lengths, frame.x, room.width))


def _shifts(names: Names, lengths: Sequence[float], scale: Scale, length: float) -> list[float]:
    """Return how far to move each text, so that none overlaps another or runs off the frame."""
    wanted = scale.share(np.array(names.at)) * length
    order = np.argsort(wanted)
    halves = np.array(lengths)[order] / 2
    places: Array = wanted[order]
    for _ in range(50):
        overlap = np.maximum(halves[1:] + halves[:-1] - np.diff(places), 0) / 2
        places = places + np.r_[0, overlap] - np.r_[overlap, 0]
        places = np.clip(places, halves - GAP, length - halves + GAP)
    return list(places[np.argsort(order)] - wanted)
