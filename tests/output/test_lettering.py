"""Oracles: the advances in Matplotlib's own font; and distinct names must stay distinct."""

import string

import numpy as np
import pytest
from matplotlib.font_manager import findfont, get_font

from groupwise.output import lettering
from groupwise.output.plots.scales import number_texts, round_numbers


def test_no_letter_is_wider_than_it_is_taken_to_be():
    font = get_font(findfont("DejaVu Sans"))
    font.set_size(100, 72)
    for letter in string.ascii_letters + string.digits + string.punctuation + " éüñ\u2212\u2026":
        true = font.load_char(ord(letter)).linearHoriAdvance / 65536
        assert true - 0.5 <= lettering.width(letter, 100) <= true + 9, letter


@pytest.mark.parametrize("seed", range(40))
def test_names_stay_distinct_wherever_they_differ(seed):
    rng = np.random.default_rng(seed)
    base = rng.choice(list("abcdeW01 _:" if seed % 2 else "abW"), size=rng.integers(5, 150))
    names = {"".join(base), "".join(base) + " ", "".join(base[:-1])}
    for _ in range(8):
        changed = base.copy()
        changed[rng.integers(base.size, size=2)] = rng.choice(list("xyz9"), size=2)
        names.add("".join(changed))
    room, lines = rng.uniform(60, 200), int(rng.integers(1, 4))
    labels = lettering.labels(tuple(sorted(names)), room, 9, lines).values()
    assert len(set(labels)) == len(names)
    assert lettering.widest(list(labels), 9) <= room + 1e-6
    assert max(label.count("\n") for label in labels) < lines


def test_a_shortened_name_keeps_what_tells_it_apart():
    rates = ("0", "60", "120")
    names = [f"Winter barley, with urea at {rate} kg per hectare in early spring" for rate in rates]
    labels = lettering.labels(tuple(names), 110, 9, 1)
    assert all(f" {rate} kg" in labels[name] for rate, name in zip(rates, names, strict=True))


@pytest.mark.parametrize("centre", [0, -3, 1e9, 1e-9, 4e14])
@pytest.mark.parametrize("share", [1e-6, 0.03, 7])
def test_ticks_lie_on_the_axis_and_say_their_own_values(centre, share):
    span = (abs(centre) or 1) * share
    ticks = round_numbers(centre - 0.3 * span, centre + 0.7 * span, 5)
    read = [float(text.replace("\u2212", "-")) for text in number_texts(ticks)]
    assert 2 <= len(ticks) <= 7
    assert read == pytest.approx(ticks, rel=0, abs=span * 1e-6)
    assert all(-0.301 <= (tick - centre) / span <= 0.701 for tick in ticks)
