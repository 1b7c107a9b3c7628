"""Oracle: the definition of a compact letter display."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from groupwise.comparisons.letters import letter, letter_sets
from groupwise.output.display import compact_letters


def sharing(members):
    return members.T.astype(int) @ members.astype(int) > 0


@settings(max_examples=400)
@given(st.integers(1, 14), st.floats(0, 1), st.integers(0, 10**6))
def test_levels_share_a_letter_exactly_when_alike_and_none_can_be_dropped(k, density, seed):
    upper = np.triu(np.random.default_rng(seed).random((k, k)) < density, 1)
    alike = upper | upper.T | np.eye(k, dtype=bool)
    members = letter_sets(alike)
    assert (sharing(members) == alike).all()
    assert members[0, 0]
    for dropped in range(len(members)):
        assert (sharing(np.delete(members, dropped, axis=0)) != alike).any()


def test_letters_never_run_out():
    assert [letter(at) for at in (0, 25, 26, 51, 52, 53, 104)] == [
        "a",
        "z",
        "A",
        "Z",
        "a1",
        "b1",
        "a2",
    ]


def test_long_runs_are_shown_as_ranges():
    shown = [compact_letters(each) for each in ("abcd", "bcdefh", "XYZa1b1")]
    assert shown == [
        "abcd",
        "b-f h",
        "X-b1",
    ]
