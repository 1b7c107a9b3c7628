"""A call that raises each note of dose-response curves."""

import numpy as np

import groupwise as gw

DOSES = np.repeat([0, 1, 2, 4, 8, 16, 32.0], 4)
#: The same four errors at each dose, so that every mean lies on the true curve.
ERRORS = np.tile([-1.5, -0.5, 0.5, 1.5], 7)
FALLING = 100 / (1 + (DOSES / 4) ** 2)


def fitted(mean, errors=ERRORS, x=DOSES, formula="y ~ x", more=None, **options):
    return gw.curve({"x": x, "y": mean + errors, **(more or {})}, formula, **options)


def killed(dead):
    data = {"x": [0, 1, 2, 4, 8, 16], "dead": dead, "n": [100] * 6}
    return gw.curve(data, "proportion(dead, n) ~ x")


def with_control():
    products = np.where(DOSES == 0, "water", np.tile(["A", "B"], 14))
    return fitted(FALLING, formula="y ~ x * product", more={"product": products})


def near_joins():
    x, joins = np.tile(DOSES, 2), np.repeat([10, 10.3], 28)
    more, mean = {"site": np.repeat(["Fen", "Moor"], 28)}, 100 * np.minimum(x / joins, 1)
    return fitted(mean, np.tile(ERRORS, 2), x, "y ~ x * site", more, model="linear-plateau")


def on_plates(ed50s):
    """The same doses on each plate, which has its own ED50."""
    x, plate = np.tile(DOSES, len(ed50s)), np.arange(len(ed50s)).repeat(DOSES.size)
    mean = 100 / (1 + (x / np.array(ed50s)[plate]) ** 2)
    return fitted(mean, np.tile(ERRORS, len(ed50s)), x, "y ~ x | plate", {"plate": plate})


def with_unit_column(name="x unit", units=("mg", "g")):
    """Doses of 125 mg to 4 g, with the number and the unit in two columns."""
    x = np.where(DOSES < 8, 125 * DOSES, DOSES / 8)
    return {"x": x, name: np.where(DOSES < 8, *units), "y": FALLING + ERRORS}


CASES = {
    # The ED50 doubles from plate to plate.
    "curve-blocks": ("plate", lambda: on_plates([2, 4, 8])),
    # The response is a logarithm.
    "curve-scale": ("log(y)", lambda: fitted(FALLING + 10, formula="log(y) ~ x")),
    # A dose of 1 g is taken for less than one of 125 mg.
    "dose-units": ("g=1000", lambda: gw.curve(with_unit_column(), "y ~ x")),
    # The joins are 3.5 times the se of one apart: over the 2.8 to differ, and under 4.
    "rough-pair": ("Fen and Moor", near_joins),
    # The levels name their units.
    "dose-read": ("in mg", lambda: fitted(FALLING, x=[f"{x:g} mg" for x in DOSES])),
    # Only water has dose 0.
    "shared-control": ("'water'", with_control),
    # None died untreated, so the curve starts at 0 whatever that row's size.
    "control-unused": ("dose 0", lambda: killed([0, 9, 22, 55, 76, 95])),
    # Ten died untreated.
    "natural-response": ("'bottom'", lambda: killed([10, 18, 30, 59, 79, 95])),
    # The shares zigzag far more than samples of 100 would.
    "curve-dispersion": ("times", lambda: killed([0, 30, 10, 70, 50, 95])),
    # The curve falls, and the slope was given as positive.
    "slope-sign": ("-2", lambda: fitted(FALLING, fixed={"slope": 2})),
    # Every mean is nearly the same.
    "no-dose-effect": ("x", lambda: fitted(FALLING / 1000)),
    # The ED99 is 4 times the root of 99, or 40.
    "dose-outside": ("ED99", lambda: fitted(FALLING, effects=[99])),
    # A straight line never bends.
    "no-plateau": ("plateau", lambda: fitted(3 * DOSES, model="mitscherlich")),
    # Every treated mean is the same.
    "early-plateau": ("lowest", lambda: fitted(20.0 * (DOSES > 0), model="linear-plateau")),
    # The means jump between 2 and 4.
    "steep-curve": ("one step", lambda: fitted(20.0 * (DOSES > 3))),
    # The parabola opens upward.
    "no-maximum": ("downward", lambda: fitted(DOSES**2, model="quadratic")),
    # Four values, four parameters.
    "no-curve-error": ("parameters", lambda: fitted(np.array([10, 8, 3, 1]), 0, [0, 1, 4, 16])),
    # A parabola cannot follow an S.
    "lack-of-fit": ("quadratic", lambda: fitted(FALLING, model="quadratic")),
    # A value of 80 was typed as 8.
    "curve-outlier": ("row 10", lambda: fitted(FALLING - 72 * (np.arange(28) == 9))),
    # The errors are in proportion to the mean, and the ED10 lies where they are largest.
    "curve-scatter": ("grows", lambda: fitted(FALLING, ERRORS * FALLING / 10, effects=[10])),
}
