"""The width of text, and names made to fit a space without becoming alike. Lengths are points."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise

from groupwise.output.display import printable

#: From one line of text to the next, as a multiple of its size.
LEADING = 1.2
#: The width of bold text, as a multiple of that of ordinary text.
_BOLDER = 1.15
#: The characters of each width in ems, in DejaVu Sans, rounded up. The fonts that a viewer may put
#: in its place are no wider.
_WIDTHS = {
    0.32: " ',.IJijl",
    0.40: "()-/:;[\\]ft|",
    0.48: '!"r',
    0.56: "*?L_`csz",
    0.64: "$0123456789EFPSTYabdeghknopquvxy{}",
    0.72: "ABCKRVXZ",
    0.80: "&DGHNOQU",
    0.88: "#+<=>M^w~\u2212",
    1.04: "%@Wm\u2026",
}
_KNOWN = {letter: size for size, letters in _WIDTHS.items() for letter in letters}
#: A piece that a shortened name keeps or drops whole: a number, some letters, or one sign.
_WORD = re.compile(r"(?:\d+(?:[.,]\d+)*|[^\W\d_]{1,14}|.) ?")
#: A piece that stays on one line, up to and with the separators after it.
_UNBROKEN = re.compile(r".+?(?:[ :_/]+|$)")


def width(text: str, size: float, bold: bool = False) -> float:
    """Return the width of a text's longest line, in type of this size."""
    widest = max(sum(map(_letter_width, line)) for line in text.split("\n"))
    return widest * size * (_BOLDER if bold else 1)


def widest(texts: Sequence[str], size: float, bold: bool = False) -> float:
    return max((width(text, size, bold) for text in texts), default=0)


def height(text: str, size: float) -> float:
    """Return the height of all a text's lines, in type of this size."""
    return (text.count("\n") + 1) * size * LEADING if text else 0


def tallest(texts: Sequence[str], size: float) -> float:
    return max((height(text, size) for text in texts), default=0)


@cache
def _letter_width(letter: str) -> float:
    if unicodedata.combining(letter):
        return 0
    if unicodedata.east_asian_width(letter) in "WF":
        return 1.04
    return _KNOWN.get(unicodedata.normalize("NFD", letter)[0], 0.84 if letter.isupper() else 0.72)


def fits(names: Sequence[str], room: float, size: float, lines: int) -> bool:
    """Say whether every name fits on `lines` lines of width `room`, with no word broken."""
    return all(
        widest([word.rstrip() for word in _UNBROKEN.findall(name)], size) <= room
        and len(_lines(name, room / size)) <= lines
        for name in map(_plain, names)
    )


def label(text: str, room: float, size: float, lines: int = 3) -> str:
    """Return one text wrapped, and shortened if need be, to `lines` lines of width `room`."""
    return labels((text,), room, size, lines)[text]


@lru_cache(maxsize=64)
def labels(names: tuple[str, ...], room: float, size: float, lines: int) -> dict[str, str]:
    """Return each name's label, on at most `lines` lines of width `room`. No two are alike.

    A name that is too long keeps the words that tell it from the others. Where even that leaves two
    alike, they are numbered.
    """
    words = {name: _WORD.findall(_plain(name)) for name in names}
    sharing = Counter(word for each in words.values() for word in _numbered_words(each))
    forks = _forks(words)
    ems = max(room / size, 3)
    shown = {name: _shortened(words[name], forks[name], sharing, ems, lines) for name in words}
    alike = Counter(shown.values())
    if len(alike) < len(shown):  # all are numbered, so that no number can pass for a name
        for number, name in enumerate(words, start=1):
            tag = f"({number}) "
            left = max(ems - width(tag, 1), 3)
            shown[name] = tag + _shortened(words[name], forks[name], sharing, left, lines)
    return shown


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", printable(name)).split())


def _numbered_words(words: Sequence[str]) -> list[tuple[str, int]]:
    """Pair each word with how often it has come so far, as a second '60' tells something new."""
    seen: Counter[str] = Counter()
    counted = []
    for word in map(str.strip, words):
        seen[word] += 1
        counted.append((word, seen[word]))
    return counted


def _forks(words: dict[str, list[str]]) -> dict[str, set[int]]:
    """Return, for each name, the positions of the words at which it parts from its neighbours.

    The neighbours are those in alphabetical order, which share its longest beginnings.
    """
    forks: dict[str, set[int]] = {name: set() for name in words}
    for one, other in pairwise(sorted(words, key=words.__getitem__)):
        pairs = zip(words[one], words[other], strict=False)
        place = next((at for at, (a, b) in enumerate(pairs) if a != b), None)
        if place is not None:
            forks[one].add(place)
            forks[other].add(place)
    return forks


def _shortened(
    words: list[str], forks: set[int], sharing: Counter[tuple[str, int]], ems: float, lines: int
) -> str:
    """Return a name on `lines` lines of width `ems`, with an ellipsis for the words left out.

    Words are kept in order of worth: those at `forks`, then those that fewest names share
    (`sharing` counts them), then the signs that join levels, then whatever else fits.
    """

    def text(kept: set[int]) -> list[str]:
        pieces = [
            word if at in kept else "\u2026 "
            for at, word in enumerate(words)
            if at in kept or at - 1 in kept or at == 0
        ]
        return _lines(re.sub(r"(?<!\u2212) \u2026", "\u2026", "".join(pieces)).rstrip(), ems)

    whole = _lines("".join(words), ems)
    if len(whole) <= lines:
        return "\n".join(whole)
    common = max(sharing.values())
    holders = [sharing[word] for word in _numbered_words(words)]
    telling = sorted(
        (at for at in range(len(words)) if holders[at] < common or at in forks),
        key=lambda at: (at not in forks, holders[at]),
    )
    signs = [at for at, word in enumerate(words) if word.strip() in ("\u2212", ":")]
    kept: set[int] = set()
    for at in [*telling, *signs]:
        if len(text(kept | {at})) <= lines:
            kept.add(at)
    # What room is left goes to the words that follow those, such as units, then to the beginning.
    following = [range(at + 1, min(at + 4, len(words))) for at in telling if at in kept]
    for run in [*(run[:1] for run in following), range(1), *following, range(len(words))]:
        for at in run:
            if len(text(kept | {at})) > lines:
                break
            kept.add(at)
    if kept:
        return "\n".join(text(kept))
    start = _lines("".join(words[min(telling, default=0) :]), ems - 1)
    return "\n".join(start[:lines]) + "\u2026"


def _lines(text: str, ems: float) -> list[str]:
    """Wrap text to a width in ems. Only a word that is longer than a line is itself broken."""
    lines = [""]
    for word in _UNBROKEN.findall(text):
        for piece in [word] if width(word.rstrip(), 1) <= ems else word:
            if lines[-1] and width((lines[-1] + piece).rstrip(), 1) > ems:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]
