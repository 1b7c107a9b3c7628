"""Random terms by pseudo-likelihood: REML on a working response, until its fit rests.

Wolfinger and O'Connell (1993), J. Statist. Comput. Simul. 48, 233-243.
"""

from typing import NamedTuple

import numpy as np
from numpy.linalg import LinAlgError

from groupwise.arrays import Array
from groupwise.errors import GroupwiseError
from groupwise.model.glm.tallies import Tallies
from groupwise.model.mixed.matrices import Matrix
from groupwise.model.mixed.model import MixedModel, Structure
from groupwise.model.mixed.records import Records

#: A fit that converges does so in a few dozen rounds.
_MOST_ROUNDS = 100
#: A fit by REML that fails takes long, and after a few the rest fail too.
_MOST_FAILURES = 5
#: Changes in eta: to stop at, and the longest that one round may make.
_AT_REST, _LONGEST = 1e-6, 3.0
#: While eta changes by more than this, its residuals say little of the clumping.
_NEAR = 0.3


class Pseudo(NamedTuple):
    """Where the pseudo-likelihood came to rest."""

    #: The last fit by REML.
    model: MixedModel
    #: Each record's linear predictor, with the predicted random effects.
    eta: Array
    converged: bool
    clumping: float


def pseudo_likelihood(
    x: Matrix,
    tallies: Tallies,
    cell: Array,
    structure: Structure,
    dispersion: float | None,
    clumped: bool,
) -> Pseudo:
    """Fit REML to z = eta + (y - mu) / w with weights w, update eta, and repeat until it rests.

    `cell` gives the cell of each record. A given `dispersion` is held, not estimated. If the
    rows are `clumped`, each round also moves the clumping toward a dispersion of 1.
    """
    eta, model, share = tallies.start, None, 1.0
    step, failures = np.zeros(eta.size), 0
    for _ in range(_MOST_ROUNDS):
        weight = tallies.weight(eta)
        ss = np.bincount(cell, tallies.pearson_within(eta), structure.n.size)
        working = Records(cell, weight, eta + tallies.score(eta) / weight, ss, np.ones(eta.size))
        start = None if model is None else model.variances
        try:
            model = MixedModel(x, working, structure, start, dispersion)
        except (GroupwiseError, LinAlgError):
            if model is None:
                raise
            break
        previous, step = step, x @ model.coefficients + model.random_part[cell] - eta
        longest = np.abs(step).max()
        before = tallies.clumping
        if clumped and longest < _NEAR:
            target = tallies.pearson(eta).sum() / mean_dispersion(model)
            tallies = tallies.with_pearson_of(target, eta)
        if longest < _AT_REST and abs(tallies.clumping - before) <= _AT_REST * before:
            return Pseudo(model, eta + step, True, before)
        failures += not model.converged
        if failures > _MOST_FAILURES:
            break
        if step @ previous < -0.7 * (previous @ previous):  # it swings to and fro
            share = max(share / 2, 0.25)
        eta = eta + step * min(share, _LONGEST / longest)
    assert model is not None
    return Pseudo(model, eta, False, tallies.clumping)


def mean_dispersion(model: MixedModel) -> float:
    """Return the residual variance of a working fit; or, if groups have their own, their mean."""
    structure = model.structure
    dispersions = model.variances[len(structure.random) :]
    return float(np.average(dispersions, weights=structure.groups.sum(structure.n)))
