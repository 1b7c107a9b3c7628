"""Which levels differ and by how much, in words."""

import numpy as np

from groupwise.analyses.report.comparisons import Compared
from groupwise.analyses.report.level_words import LevelWords
from groupwise.arrays import Array
from groupwise.errors import counted, listed

#: So many of the pairs that differ are spelled out. The table has the rest.
_NAMED_PAIRS = 3


def widest_first(compared: Compared) -> Array:
    """Return the rows of the pairs that could be tested, the largest difference first."""
    tested = np.flatnonzero([differ is not None for differ in compared.pairs["differ"]])
    size = np.nan_to_num(np.abs(compared.differences[tested]), nan=np.inf)
    return np.asarray(tested[np.argsort(-size, kind="stable")])


def differences_in_words(compared: Compared, overall_p: float) -> str:
    """Return a paragraph on how many pairs differ, and on the widest gaps.

    `overall_p` is that of the factor's own test, which may call for a word of caution.
    """
    pairs, words, options = compared.pairs, LevelWords(compared), compared.fit.options
    scope = f"Comparing {compared.name}"
    if compared.within:
        scope += f" within each {listed(compared.within)}"
    if compared.averaged_over:
        scope += f", averaged over {listed(compared.averaged_over)}"
    tested = widest_first(compared)
    if not tested.size:
        return f"{scope}, no pair can be tested: see the notes."
    differing = tested[pairs["differ"][tested].astype(bool)]
    against_control = options.control is not None
    title = compared.findings.title

    if differing.size:
        named = "; ".join(words.gap_in_words(words.gap(row)) for row in differing[:_NAMED_PAIRS])
        lead_in = ". The widest gaps" if differing.size > _NAMED_PAIRS else ""
        share = _share(differing.size, tested.size, against_control)
        sentences = [f"{scope}, {share} ({title}){lead_in}: {named}."]
        if overall_p >= options.alpha and not compared.within:
            sentences.append("The overall test is not significant, so treat this with caution.")
    else:
        what = "level can be told from the control" if against_control else "pair can be told apart"
        if len(pairs) == 1 and not against_control:
            opening = f"{scope}, the two cannot be told apart ({title})"
            if not compared.differences[0]:
                return f"{opening}."
            return f"{opening}, though {words.gap_in_words(words.gap(0))}."
        tested_only = "tested " if tested.size < len(pairs) else ""
        sentences = [f"{scope}, no {tested_only}{what} ({title}), though differences may exist."]
        if compared.differences[tested[0]] and options.side == "both":
            widest = "Furthest from the control" if against_control else "In the widest gap"
            sentences.append(f"{widest}, {words.gap_in_words(words.gap(tested[0]))}.")
    if tested.size < len(pairs):
        sentences.append(f"Another {counted(len(pairs) - tested.size, 'pair')} cannot be tested.")
    return " ".join(sentences)


def _share(differing: int, tested: int, against_control: bool) -> str:
    """Say how many of the tested pairs differ, as in '3 of 6 pairs differ'."""
    verb = "differs" if differing == 1 else "differ"
    if against_control:
        return f"{differing:,} of {counted(tested, 'comparison')} with the control {verb}"
    return "the one pair differs" if tested == 1 else f"{differing:,} of {tested:,} pairs {verb}"
