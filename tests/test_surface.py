"""Oracle: surface.txt, the record of what has been promised."""

from tools.surface import recorded, surface


def test_nothing_public_is_lost_or_added_unrecorded():
    now, promised = surface(), recorded()
    assert sorted(promised - now) == [], "This breaks users' programs. Put it back."
    assert sorted(now - promised) == [], "If this is to be public, run: python -m tools.surface"
