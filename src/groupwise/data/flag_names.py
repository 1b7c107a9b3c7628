"""What the name of a column of flags says that true means: detected, or below a limit."""

import re
from typing import Literal

_BELOW, _ABOVE = {"below", "under", "less", "lt"}, {"above", "over", "gt"}
_NEGATIONS = {"no", "non", "not", "un", *_BELOW}
_DETECTED = re.compile(r"(non|not|un)?(detect\w*|quantifi(ed|able))|det")
_CENSORED = re.compile(r"(non|not|un)?cens\w*|\w*cen(sored)?|b[dq]l|blo[dq]")
_LIMITS = {"lod", "loq", "lloq", "lor", "mdl", "dl", "rl"}
#: Words that say nothing of which quantity a flag belongs to.
_PLAIN = {"d", "is", "flag", "yn", "y", "n", "limit", "result", "value", "indicator", *_NEGATIONS}


def words_in(name: str) -> list[str]:
    """Return a column's name as words in lower case, parted at signs and at capitals."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def true_means(name: str) -> Literal["detected", "below"] | None:
    """Return what true means in a column of this name; None if the name does not say.

    ProUCL's D_zinc says detected, and NADA's ZincCen below. A word such as 'non' reverses that.
    """
    words = words_in(name)
    for word in words:
        if found := _DETECTED.fullmatch(word) or _CENSORED.fullmatch(word):
            is_negated = bool(found[1] or _NEGATIONS.intersection(words))
            return "detected" if (found.re is _DETECTED) != is_negated else "below"
    is_below = "<" in name or not _BELOW.isdisjoint(words)
    is_above = ">" in name or not _ABOVE.isdisjoint(words)
    if is_below != is_above and not _LIMITS.isdisjoint(words):  # as in 'below_LOQ' and '>LOD'
        return "below" if is_below == (_NEGATIONS - _BELOW).isdisjoint(words) else "detected"
    return "detected" if name[:2] in ("D_", "d_") else None


def may_flag(name: str, response: str) -> bool:
    """Return whether a name such as 'Zn_detected' speaks of nothing but this response."""
    rest = (w for w in words_in(name) if not (_DETECTED.fullmatch(w) or _CENSORED.fullmatch(w)))
    return set(rest) <= _PLAIN.union(_LIMITS, _ABOVE, words_in(response))
