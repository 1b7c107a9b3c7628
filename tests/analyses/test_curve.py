"""Dose-response curves. The oracles are SciPy's least squares, brute force and invariance."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import least_squares
from scipy.special import expit, logit, xlogy

import groupwise as gw
from tests.notes.of_curves import (
    DOSES,
    ERRORS,
    FALLING,
    fitted,
    killed,
    on_plates,
    with_unit_column,
)
from tests.support import column, doubts, followed, note, notes, refused, row, rows, text
from tools.calibration.curves import Coverage, rise, worse_than_a_grid


def ed50(result):
    return [row(result, "doses")[name] for name in ("estimate", "se", "df", "lower", "upper")]


def test_no_minimum_is_worse_than_a_grids():
    assert worse_than_a_grid(40) == []


@pytest.mark.parametrize("number", [298, 310, 511, 1051])
def test_a_minimum_beside_a_dose_or_a_point_of_the_grid_is_found(number):
    assert worse_than_a_grid(1, number) == []


def with_one_control(natural):
    """Two curves in uneven blocks, with one control; and their residuals, for SciPy."""
    data = Coverage("log-logistic", "one control", "", 2, 2, natural=natural).draw(
        np.random.default_rng(3)
    )
    data = {name: np.delete(values, [4, 11, 20]) for name, values in data.items()}
    x, y, second = data["dose"], data["y"], (data["level"] == "B").astype(int)

    def residuals(v, position=None):
        positions = np.array([v[1] if position is None else position, v[2]])
        share = rise("log-logistic", x, np.exp(positions[second]), v[3:5][second])
        blocks = np.r_[v[5:7], -v[5:7].sum()][data["block"]]
        if natural is None:
            return y - v[0] - (v[7:][second] - v[0]) * share - blocks
        p = expit(logit(v[0] + (1 - v[0]) * share) + blocks)
        deviance = 2 * (xlogy(y, y / 20 / p) + xlogy(20 - y, (20 - y) / 20 / (1 - p)))
        return np.sign(y - 20 * p) * np.sqrt(abs(deviance))

    start = [0.1, 0.7, 0.7, 1.5, 1.5, 0, 0, *([] if natural else [1, 1])]
    return data, residuals, least_squares(residuals, start, xtol=1e-14, ftol=1e-14)


def test_a_shared_control_in_uneven_blocks_matches_one_joint_fit():
    data, residuals, best = with_one_control(None)
    result = gw.curve(data, "y ~ dose * level | block")
    df = data["y"].size - best.x.size
    s2 = 2 * best.cost / df
    covariance = s2 * np.linalg.inv(best.jac.T @ best.jac)
    found = row(result, "doses", level="A")
    assert found["df"] == df
    assert found["estimate"] == pytest.approx(np.exp(best.x[1]), rel=1e-5)
    assert found["se"] == pytest.approx(np.exp(best.x[1]) * covariance[1, 1] ** 0.5, rel=1e-4)
    variance = covariance[1, 1] + covariance[2, 2] - 2 * covariance[1, 2]
    assert row(result, "pairs")["se"] == pytest.approx(variance**0.5, rel=1e-4)
    for limit in (found["lower"], found["upper"]):
        held = least_squares(residuals, best.x, args=(np.log(limit),))
        t = np.sqrt(2 * (held.cost - best.cost) / s2)
        # The other curve follows only to first order, which moves a limit by under 1% of its
        # distance from the estimate.
        assert t == pytest.approx(stats.t.isf(0.025, df), rel=0.01)


def test_proportions_in_blocks_with_a_shared_natural_response_match_one_joint_fit():
    data, _, best = with_one_control(0.15)
    result = gw.curve(data, "proportion(y, n) ~ dose * level | block")
    assert row(result, "models")["rss"] == pytest.approx(2 * best.cost, rel=1e-8)
    assert column(result, "estimate", "doses") == pytest.approx(np.exp(best.x[1:3]), rel=1e-4)
    natural = row(result, "parameters", level="B", parameter="bottom")
    assert natural["estimate"] == pytest.approx(best.x[0], rel=1e-4)


def test_survivors_mirror_deaths():
    dead = np.array([10, 18, 30, 59, 79, 95])
    rising, falling = killed(dead), killed(100 - dead)
    assert ed50(falling) == pytest.approx(ed50(rising), rel=1e-5)
    bottom = row(rising, parameter="bottom")["estimate"]
    assert row(falling, parameter="top")["estimate"] == pytest.approx(1 - bottom, rel=1e-6)


def test_means_on_the_curve_give_its_parameters_whatever_the_origin_and_units():
    result = fitted(FALLING + 1e9, x=DOSES * 1e-9)
    assert column(result, "estimate") == pytest.approx([1e9, 1e9 + 100, 4e-9, -2], rel=1e-6)
    assert not result.notes


def test_a_table_of_means_gives_what_its_rows_do():
    means = {"x": DOSES[::4], "m": FALLING[::4], "sd": [ERRORS[:4].std(ddof=1)] * 7, "n": [4] * 7}
    found = ed50(gw.curve(means, "mean_sd(m, sd, n) ~ x"))
    assert found == pytest.approx(ed50(fitted(FALLING)), rel=1e-6)


def test_each_subset_says_its_own_unit():
    small = [f"{x / 2:g} uM" if x > 3 else f"{500 * x:g} nM" if x else "vehicle" for x in DOSES]
    data = {
        "x": small + [f"{x / 2:g} uM" for x in DOSES],
        "y": np.tile(FALLING + ERRORS, 2),
        "run": ["a"] * 28 + ["b"] * 28,
    }
    result = gw.curve(data, "y ~ x", by="run")
    assert column(result, "estimate", "doses") == pytest.approx([2000, 2], rel=1e-6)
    assert column(result, "dose_unit", "doses") == ["nM", "uM"]
    assert "run = a: Y falls with x (p < 0.0001). The ED50 (IC50) is 2000 nM" in str(result)


def test_an_inactive_compound_is_not_taken_for_a_potent_one():
    x = np.tile(DOSES[4:], 2)
    y = np.r_[100 - FALLING[4:], 1 - x[:24] / 20] + np.tile(ERRORS[4:], 2)
    data = {"x": x, "y": y, "drug": ["active"] * 24 + ["idle"] * 24}
    result = gw.curve(data, "y ~ x * drug", fixed={"bottom": 0, "top": 100})
    assert row(result, "doses", level="idle")["lower"] > 31
    assert "For idle it is not found: it may be above the highest dose (32)" in text(result)


def test_a_step_gets_the_doses_on_either_side_as_limits_and_no_estimate():
    found = row(killed([0, 0, 0, 100, 100, 100]), "doses")
    assert found["estimate"] is None
    assert (found["lower"], found["upper"]) == pytest.approx((2, 4), rel=0.01)


def test_no_dose_pays_at_a_price_above_the_first_return():
    """The first unit of dose returns 100 / 8."""
    mean = 100 * rise("mitscherlich", DOSES, 8)
    found = row(fitted(mean, model="mitscherlich", price_ratio=20), "doses", quantity="optimum")
    assert (found["estimate"], found["lower"], found["upper"]) == (0, 0, 0)


def test_an_outlier_that_changes_nothing_raises_no_doubt():
    result = fitted(FALLING + 9 * (np.arange(28) == 27))
    assert "(row 28) lies far from the curve" in text(result, "Checks")
    assert not doubts(result)


def test_the_remedy_for_a_misfit_is_the_true_model():
    data = {"x": DOSES, "y": 100 * rise("linear-plateau", DOSES, 11) + ERRORS}
    remedy = note(gw.curve(data, "y ~ x", model="mitscherlich"), "lack-of-fit").remedy
    assert row(followed(gw.curve, data, remedy), "doses")["estimate"] == pytest.approx(11)


def test_a_dose_of_its_own_in_every_row_is_no_fault():
    x = np.linspace(1, 30, 28)
    assert not notes(fitted(100 * rise("linear-plateau", x, 11), x=x, model="linear-plateau"))


def test_the_figure_holds_the_curve_and_survives_pickle(tmp_path):
    result = pickle.loads(pickle.dumps(fitted(FALLING)))
    (ax,) = result.plot().axes
    x, y = ax.lines[-1].get_data()
    assert ax.get_xscale() == "log"
    assert y[3:] == pytest.approx(100 / (1 + (x[3:] / 4) ** 2), abs=1e-4)
    assert np.asarray(ax.collections[-1].get_offsets())[0] == pytest.approx([4, 50])
    result.save(tmp_path / "curve.html")
    assert len(rows(result, "models")) == 5


@pytest.mark.parametrize(
    ("words", "options"),
    [
        (["'-1'", "below 0"], {"x": DOSES - 1}),
        (["one scale"], {"x": [f"{x:g} {'mg' if x > 4 else 'ml'}" for x in DOSES]}),
        (["'x' and 'z'", "'dose'"], {"formula": "y ~ x * z", "more": {"z": ERRORS + 2}}),
        (["blocks 'b'"], {"formula": "y ~ x | b", "more": {"b": DOSES}}),
        (["covariate"], {"formula": "y ~ x + covariate(z)", "more": {"z": ERRORS}}),
        (["'ed50'", "'slope'"], {"fixed": {"ed50": 3}}),
        (["'top' must be above"], {"fixed": {"top": 0, "bottom": 100}}),
        (["'effects'", "'100'"], {"effects": [50, 100]}),
        (["'effects' applies only"], {"effects": [90], "model": "quadratic"}),
        (["'price_ratio' applies only"], {"price_ratio": 1}),
    ],
)
def test_refusals_name_their_cause(words, options):
    with refused(*words):
        fitted(FALLING, **options)


def test_plates_that_disagree_get_about_the_limits_of_their_own_ed50s():
    """Oracle: t limits of the logs of the three true ED50s, which the first order is close to."""
    ed50s = [3.2, 4, 5]
    message = note(on_plates(ed50s), "curve-blocks").message
    low, high = map(float, message.rstrip(".").split("about ")[1].split(" to "))
    logs = np.log(ed50s)
    expected = np.exp(stats.t.interval(0.95, 2, logs.mean(), stats.sem(logs)))
    assert [low, high] == pytest.approx(expected, rel=0.03)
    assert doubts(on_plates([4, 4, 4])) == []


def test_a_treatment_that_is_part_of_the_blocks_is_not_pooled():
    x, line = np.tile(DOSES, 2), np.repeat(["A", "B"], 28)
    y = 100 / (1 + (x / np.repeat([2, 8], 28)) ** 2) + np.tile(ERRORS, 2)
    data = {"x": x, "line": line, "plate": np.tile([1, 2], 28), "y": y}
    with pytest.raises(gw.GroupwiseError, match=r"'line' is both.*Error\(line:plate\)"):
        gw.curve(data, "y ~ x * line | line:plate")
    result = gw.curve(data, "y ~ x * line + Error(line:plate)")
    assert column(result, "estimate", "doses") == pytest.approx([2, 8])


def test_the_remedy_for_a_column_of_units_gives_the_true_ed50():
    steps = {"recode": {"unit": {"mg": "1", "g": "1000"}}, "derive": {"dose": "x * unit"}}
    result = gw.curve(gw.prepare(with_unit_column("unit"), **steps), "y ~ dose")
    assert ed50(result)[0] == pytest.approx(500)
    assert doubts(result) == []
    for data in (with_unit_column("y unit"), with_unit_column(units=("mg/L", "ug/mL"))):
        assert "dose-units" not in doubts(gw.curve(data, "y ~ x"))


def test_a_control_may_have_two_words_and_another_word_is_named():
    def with_zero_as(word):
        x = [f"{dose:g} nM" if dose else word for dose in DOSES]
        return fitted(FALLING, x=x, formula="y ~ x * drug", more={"drug": ["A", "B"] * 14})

    result = with_zero_as("Vehicle control")
    assert column(result, "estimate", "doses") == pytest.approx([4, 4])
    assert column(result, "dose_unit", "parameters")[:4] == [None, None, "nM", None]
    with pytest.raises(gw.GroupwiseError, match="'Positive control', which is no amount"):
        with_zero_as("Positive control")


def test_a_ratio_with_an_ed50_whose_limits_are_lopsided_is_called_rough():
    def answer(ed50s):
        x, drug = np.tile(DOSES, len(ed50s)), np.repeat(list("ABC")[: len(ed50s)], 28)
        mean, errors = 100 / (1 + x / np.repeat(ed50s, 28)), 3 * np.tile(ERRORS, len(ed50s))
        return text(fitted(mean, errors, x, "y ~ x * drug", {"drug": drug}))

    assert "B is 10.0 times that of A (rough 95%" in answer([2, 20])
    assert "C is 2.00 times that of A (95%" in answer([2, 20, 4])


def test_an_inactive_drug_where_the_scatter_is_greatest_is_not_taken_for_an_active_one():
    x, drug = np.tile(DOSES, 4), np.repeat(list("ABCD"), 28)
    mean = np.where(drug == "D", 100 - 17 * (x > 3), 2 + 98 / (1 + x**2))
    result = fitted(mean, np.tile(ERRORS, 4) * mean / 5, x, "y ~ x * drug", {"drug": drug})
    assert "no change with x is shown for D" in note(result, "curve-scatter").message


def test_curves_that_share_a_control_are_still_checked_for_unequal_scatter():
    x = np.tile(DOSES, 4)
    drug = np.where(x == 0, "none", np.repeat(list("ABCD"), 28))
    errors = np.tile(ERRORS, 4) * np.where(drug == "B", 6, 1)
    result = fitted(np.tile(FALLING, 4), errors, x, "y ~ x * drug", {"drug": drug})
    assert "ED50 for B" in note(result, "curve-scatter").message
    assert "'where'" in note(result, "curve-scatter").message
