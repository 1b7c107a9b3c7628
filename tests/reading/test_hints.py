"""The expected roles are model-labelled, from the ordinary meaning of each name."""

import pytest

from groupwise.reading import hints
from groupwise.reading.hints import Hint

ROLES = {
    "time": hints.suggests_time,
    "amount": hints.suggests_amount,
    "block": hints.suggests_block,
    "label": hints.suggests_label,
}


@pytest.mark.parametrize(
    ("name", "roles"),
    [
        ("Storage (days)", {"time"}),
        ("Année", {"time"}),
        ("дата", {"time"}),
        ("hrs", {"time"}),
        ("NaCl", {"amount"}),
        ("Urea (kg/ha)", {"amount"}),
        ("row spacing", {"amount"}),
        ("Wiederholung", {"block"}),
        ("reps", {"block"}),
        ("batch", {"label"}),
        ("pen", {"label"}),
        ("Sorte", {"label"}),
        ("tank size", set()),
        ("fertilizer", set()),
        ("trial", set()),
        ("data set", set()),
        ("Battery (Wh)", set()),
        ("num plants", set()),
    ],
)
def test_what_a_factors_name_suggests(name, roles):
    assert {role for role, suggests in ROLES.items() if suggests(name)} == roles


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("batch", {Hint.BLOCK}),
        ("clone", {Hint.TREATMENT}),
        ("wk", {Hint.TIME}),
        ("Yield (kg/plot)", {Hint.OUTCOME}),
        ("HR", set()),
        ("pH", set()),
    ],
)
def test_what_any_columns_name_hints_at(name, expected):
    assert hints.hints_in(name) == expected
