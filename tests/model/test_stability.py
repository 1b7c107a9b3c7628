"""The algebra of a table of levels by trials. Each test names its oracle."""

from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from groupwise.model.estimates import SeparateVariances
from groupwise.model.stability import ammi, measures
from groupwise.model.stability.crossovers import crossovers


def with_gaps(seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=(7, 6)) + 3 * rng.normal(size=6)
    y[[0, 0, 1, 4, 5], [0, 1, 5, 2, 2]] = np.nan
    return y


def test_the_additive_fit_and_the_lines_are_those_of_least_squares():
    """Oracle: NumPy's lstsq on indicator columns, and SciPy's linregress."""
    y = with_gaps(0)
    level, trial = np.nonzero(~np.isnan(y))
    b = np.linalg.lstsq(np.c_[np.eye(7)[level], np.eye(6)[trial]], y[level, trial])[0]
    fit = measures.Additive.of(y)
    assert fit.effects == pytest.approx(b[7:] - b[7:].mean())
    assert fit.means == pytest.approx(b[:7] + b[7:].mean())
    lines = measures.Lines.of(y, fit.effects)
    for at, values in enumerate(y):
        line = stats.linregress(fit.effects[~np.isnan(values)], values[~np.isnan(values)])
        found = lines.intercept[at], lines.slope[at], lines.slope_se[at]
        assert found == pytest.approx((line.intercept, line.slope, line.stderr))


def test_trials_are_linked_through_a_chain_of_shared_levels():
    """Oracle: by eye. Trial 0 reaches 4 through 3 and 2, and nothing reaches trial 1."""
    held = np.array([[0, 0, 1, 0, 1], [0, 0, 1, 1, 0], [1, 0, 0, 1, 0], [0, 1, 0, 0, 0]]) == 1
    assert list(measures.linked_sets(held)) == [0, 1, 0, 0, 0]


def test_the_test_of_an_ecovalence_is_the_f_test_of_a_level_against_the_rest():
    """Oracle: a closed form. The level less the others' mean is set against their interaction."""
    y = np.random.default_rng(1).normal(size=(5, 8)) * np.c_[[4, 1, 1, 1, 0.2]]
    for at, p in enumerate(measures.p_of_ecovalence(y)):
        rest = np.delete(y, at, axis=0)
        left = rest - rest.mean(axis=0) - rest.mean(axis=1, keepdims=True) + rest.mean()
        f = (y[at] - rest.mean(axis=0)).var(ddof=1) * 4 / 5 / ((left**2).sum() / 21)
        tail = min(stats.f.sf(f, 7, 21), stats.f.cdf(f, 7, 21))
        assert p == pytest.approx(min(1, 2 * 5 * tail))


def test_the_pivots_say_whether_the_largest_root_passes_a_bound():
    """Oracle: NumPy's SVD of the same bidiagonal matrices."""
    rng = np.random.default_rng(2)
    diagonal, beside = rng.chisquare(3, (5, 200)), rng.chisquare(3, (4, 200))
    matrices = [np.diag(d) + np.diag(b, 1) for d, b in zip(diagonal.T, beside.T, strict=True)]
    largest = np.linalg.svd(np.sqrt(matrices), compute_uv=False)[:, 0] ** 2
    assert ammi._reaches(diagonal, beside, largest * 0.999).all()
    assert not ammi._reaches(diagonal, beside, largest * 1.001).any()


@pytest.mark.parametrize("shape", [(7, 5), (4, 9)])
def test_each_axis_has_the_p_of_the_plain_bootstrap(shape):
    """Oracle: Forkman and Piepho's own recipe, by SVD. Four standard errors are 0.03."""
    rng = np.random.default_rng(3)
    squares = ammi.ammi(rng.normal(size=shape)).squares
    *p, last = ammi.p_of_axes(squares, shape, seed=0)
    assert np.isnan(last)
    for k, found in enumerate(p):
        noise = rng.normal(size=(10_000, shape[0] - k - 1, shape[1] - k - 1))
        roots = np.linalg.svd(noise, compute_uv=False) ** 2
        share = squares[k] / squares[k:].sum()
        assert found == pytest.approx(np.mean(roots[:, 0] / roots.sum(axis=1) >= share), abs=0.03)


def test_changes_of_rank_are_those_of_every_welch_test():
    """Oracle: SciPy's one-sided t tests of each pair in each trial that holds it."""
    rng = np.random.default_rng(4)
    values = rng.normal(size=(3, 4, 6)) + 4 * rng.normal(size=(3, 4, 1))
    held = [np.arange(4), np.array([0, 2, 3]), np.arange(4)]

    def trial(own):
        matrices = np.array([np.diag(row) for row in np.diag(own.var(axis=1, ddof=1) / 6)])
        n = np.full(len(own), 6)
        return SeparateVariances([""] * len(own), n, own.mean(axis=1), 0, matrices, 0 * n)

    trials = [(levels, trial(own[levels])) for levels, own in zip(held, values, strict=True)]
    found = crossovers([*trials, None], 4)
    assert found.tested == 15
    assert found.p[0] < 0.05
    assert sorted(zip(found.first, found.second, strict=True)) == list(combinations(range(4), 2))
    for one, other, p in zip(found.first, found.second, found.p, strict=True):
        having = [v for v, levels in zip(values, held, strict=True) if {one, other} <= set(levels)]
        least = [
            min(
                stats.ttest_ind(v[one], v[other], equal_var=False, alternative=side).pvalue
                for v in having
            )
            for side in ("greater", "less")
        ]
        assert p == pytest.approx(min(1, 15 * max(least)))


def test_one_noisy_trial_does_not_make_levels_seem_erratic():
    """Oracle: simulation. Unscaled, about half of these tables have a significant level."""
    tables = np.random.default_rng(0).normal(size=(300, 20, 10)) * [3, *[1] * 9]

    def found(tables):
        return np.mean([measures.differs_in_stability(y, 0.05).any() for y in tables])

    assert found(tables) < 0.08
    assert found(tables * np.c_[[3, *[1] * 19]]) > 0.7
