import numpy as np
import polars as pl
import pytest
from statsmodels.formula.api import ols

import groupwise as gw
from tests.support import column, layout, on_example, refused, row, rows


def test_a_planned_contrast_agrees_with_statsmodels():
    frame = layout(0, 1, 2, t=3, block=5)
    peer = ols("y ~ 0 + t + block", frame.to_pandas()).fit().t_test([1, -0.5, -0.5, 0, 0, 0, 0])
    weights = {"first": {"t1": 1, "t2": -0.5, "t3": -0.5}}
    (found,) = rows(gw.contrasts(frame, "y ~ t | block", weights=weights))
    assert [found["lower"], found["upper"]] == pytest.approx(peer.conf_int()[0])
    assert (found["statistic"], found["p"]) == pytest.approx(
        (peer.tvalue.item(), peer.pvalue.item())
    )


def test_polynomials_split_the_sum_of_squares_on_the_real_spacing():
    """Closed form: orthogonal contrasts' squared t sum to df times F; a line has no curvature."""
    dose = np.repeat([0, 1, 10, 25], 2)
    frame = pl.DataFrame({"dose": dose, "y": 3 * dose + np.tile([-1, 1], 4)})
    result = gw.contrasts(frame, "y ~ dose")
    assert column(result, "contrast") == ["linear", "quadratic", "cubic"]
    f = row(gw.anova(frame, "y ~ dose"), term="dose")["statistic"]
    assert column(result, "statistic") == pytest.approx([np.sqrt(3 * f), 0, 0], abs=1e-9)


def test_on_ranges_a_pair_is_the_multiple_g_test():
    found = on_example(gw.contrasts, "wheat", weights={"A-B": {"A": 1, "B": -1}}, method="range")
    pair = row(on_example(gw.compare, "wheat", test="multiple-g"), "pairs", level="B", versus="A")
    assert column(found, "p") == pytest.approx([pair["p"]])


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({"c": {"A": 1, "B": -0.5}}, "sum to 0.5"),
        ({"c": {"A": 1, "E": -1}}, "'E' is not a level"),
        ({"c": {"A": "one"}}, "must be a number"),
        ({"A": 1, "B": -1}, "named contrasts"),
        ("polynomial", "distinct numbers"),
    ],
)
def test_refusals(weights, words):
    with refused(words):
        on_example(gw.contrasts, "wheat", weights=weights)
