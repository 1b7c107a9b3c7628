"""A compact letter display for any pattern of differences.

A letter is a set of levels of which no two differ. Sets are grown until every pair that does not
differ shares one; then redundant sets are dropped. A set is held as the bits of an integer.
"""

from collections.abc import Iterator
from string import ascii_letters

import numpy as np

from groupwise.arrays import Array


def letter_sets(alike: Array) -> Array:
    """Return a row for each letter, marking the levels that bear it.

    `alike` is true for pairs that do not differ, and on its diagonal. The levels come in order of
    their means, so the first letter falls on the first level.
    """
    k = len(alike)
    packed = np.packbits(alike, axis=1, bitorder="little")
    neighbours = [int.from_bytes(row.tobytes(), "little") for row in packed]
    sets = _without_redundant(_cover(neighbours))
    raw = np.frombuffer(b"".join(s.to_bytes(packed.shape[1], "little") for s in sets), np.uint8)
    members = np.unpackbits(raw.reshape(len(sets), -1), axis=1, count=k, bitorder="little")
    return members[np.lexsort(1 - members.T[::-1])].astype(bool)


def letters_of(members: Array) -> list[str]:
    """Return each level's letters as text, such as "ab", from the rows of `letter_sets`."""
    names = np.array([letter(index) for index in range(len(members))], dtype=object)
    return ["".join(names[column]) for column in members.T]


def letter(index: int) -> str:
    """Return the name of the letter at this position: a to z, A to Z, then a1, b1 and so on."""
    lap, place = divmod(index, len(ascii_letters))
    return ascii_letters[place] + (str(lap) if lap else "")


def _bits(members: int) -> Iterator[int]:
    """Yield the levels in a set, lowest first."""
    while members:
        lowest = members & -members
        yield lowest.bit_length() - 1
        members ^= lowest


def _cover(neighbours: list[int]) -> list[int]:
    """Grow sets of mutually alike levels, greedily, until every alike pair lies in one.

    `neighbours` holds, for each level, the set of levels that it does not differ from.
    """
    lacking = list(neighbours)  # for each level, those with which it has yet to share a letter
    sets = []
    for level in range(len(neighbours)):
        while lacking[level]:
            members, candidates = 1 << level, neighbours[level] & ~(1 << level)
            joined = [level]
            while candidates:
                # Levels that still lack a letter with this one go first, then later, then earlier.
                choices = candidates & lacking[level] or candidates >> level << level or candidates
                other = choices.bit_length() - 1
                joined.append(other)
                members |= 1 << other
                candidates &= neighbours[other] & ~members
            for member in joined:
                lacking[member] &= ~members
            sets.append(members)
    return sets


def _without_redundant(sets: list[int]) -> list[int]:
    """Drop, smallest first, each set whose pairs all lie in other sets."""
    kept = set(sets)
    for members in sorted(sets, key=lambda bits: (bits.bit_count(), bits)):
        others = [other for other in kept if other != members and other & members]
        # Those that share most come first, and then a level is soon seen to be covered.
        others.sort(key=lambda other: -(other & members).bit_count())
        if all(_covered(level, members, others) for level in _bits(members)):
            kept.remove(members)
    return list(kept)


def _covered(level: int, members: int, others: list[int]) -> bool:
    """Whether `level` shares one of the `others` with every level in `members`."""
    for other in others:
        if other >> level & 1:
            members &= ~other
            if not members:
                return True
    return False
