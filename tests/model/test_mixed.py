"""The absorbed equations. Oracle: the textbook's formulas, with a row and column for each value."""

import numpy as np
import pytest
from scipy.linalg import inv

from groupwise.data.cells import Partition
from groupwise.model.mixed import matrices
from groupwise.model.mixed.model import MixedModel, Structure
from groupwise.model.mixed.records import Records


def problem(seed, groups):
    """Weighted rows, with a fixed factor, a covariate, and crossed and nested random terms."""
    rng = np.random.default_rng(seed)
    a, b, c = rng.integers([[3], [5], [4]], size=(3, 90))
    random = {str(at): Partition.by(codes, 90) for at, codes in enumerate([[b], [a, b], [c]])}
    weight = rng.uniform(0.5, 2, 90)
    y = rng.normal(size=90) * (1 + a) / np.sqrt(weight)
    y += sum(2 * rng.normal(size=term.count)[term.index] for term in random.values())
    structure = Structure(
        np.ones(90, int), random, Partition.by([a % groups], 90), tuple("rst"[:groups])
    )
    x = np.column_stack([np.eye(3)[a], rng.normal(size=90)])
    return x, Records.of_means(weight, y, np.zeros(90)), structure


def derivatives(records, structure):
    groups = structure.groups
    return [1.0 * (z.index[:, None] == z.index) for z in structure.random.values()] + [
        np.diag((groups.index == g) / records.weight) for g in range(groups.count)
    ]


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize("groups", [1, 3])
def test_the_fit_and_its_inference(groups, sparse, monkeypatch):
    if sparse:
        monkeypatch.setattr(matrices, "_is_dense", lambda *_: False)
    x, records, structure = problem(1, groups)
    model, parts, y = MixedModel(x, records, structure), derivatives(records, structure), records.y
    assert model.variances.min() > 0
    precision = inv(np.tensordot(model.variances, parts, 1))
    phi = inv(x.T @ precision @ x)
    weights = precision @ x @ phi
    p = precision - weights @ x.T @ precision
    assert [y @ p @ v @ p @ y for v in parts] == pytest.approx([np.trace(p @ v) for v in parts])
    assert model.coefficients == pytest.approx(weights.T @ y)

    w = inv([[np.trace(p @ u @ p @ v) / 2 for u in parts] for v in parts])
    bias = sum(w[i, j] * u @ p @ v for i, u in enumerate(parts) for j, v in enumerate(parts))
    found = model.inference("kenward-roger")
    assert found.covariance == pytest.approx(phi + 2 * weights.T @ bias @ weights)
    slopes = np.array([np.diagonal(weights.T @ v @ weights) for v in parts])
    df = 2 * np.diagonal(phi) ** 2 / (slopes * (w @ slopes)).sum(axis=0)
    assert found.of_rows(np.eye(4)).df == pytest.approx(df)

    for k, term in enumerate(structure.random.values()):
        z, v = np.eye(term.count)[term.index], model.variances[k]
        errors = v * np.eye(term.count) - v**2 * z.T @ p @ z
        own = np.diagonal(errors)
        of_pairs = (own[:, None] + own - 2 * errors)[np.triu_indices(term.count, 1)]
        assert model.effects(k) == pytest.approx(v * z.T @ p @ y)
        assert model.predictions(k).se == pytest.approx(np.sqrt(own))
        assert model.predictions(k).heritability == pytest.approx(1 - of_pairs.mean() / (2 * v))


def test_a_given_residual_is_held_and_a_warm_start_ends_at_the_same_place():
    x, records, structure = problem(2, 1)
    free = MixedModel(x, records, structure)
    held = MixedModel(x, records, structure, residual=free.variances[-1])
    warm = MixedModel(x, records, structure, start=free.variances * [2, 0, 0.5, 3])
    assert held.variances == pytest.approx(free.variances)
    assert warm.variances == pytest.approx(free.variances)
    assert MixedModel(x, records, structure, residual=1.0).variances[-1] == pytest.approx(1)
