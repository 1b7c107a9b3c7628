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


class Pseudo(NamedTuple):
    """Where the pseudo-likelihood came to rest."""

    #: The last fit by REML.
    model: MixedModel
    #: Each record's linear predictor, with the predicted random effects.
    eta: Array
    converged: bool


def pseudo_likelihood(
    x: Matrix, tallies: Tallies, cell: Array, structure: Structure, dispersion: float | None
) -> Pseudo:
    """Fit REML to z = eta + (y - mu) / w with weights w, update eta, and repeat until it rests.

    `cell` gives the cell of each record. A given `dispersion` is held, not estimated.
    """
    eta, model, share = tallies.start, None, 1.0
    step, failures = np.zeros(eta.size), 0
    for _ in range(_MOST_ROUNDS):
        weight = tallies.weight(eta)
        ss = np.bincount(cell, tallies.pearson_within(eta), structure.n.size)
        working = Records(cell, weight, eta + tallies.excess(eta) / weight, ss, np.ones(eta.size))
        start = None if model is None else model.variances
        try:
            model = MixedModel(x, working, structure, start, dispersion)
        except (GroupwiseError, LinAlgError):
            if model is None:
                raise
            break
        previous, step = step, x @ model.coefficients + model.random_part[cell] - eta
        longest = np.abs(step).max()
        if longest < _AT_REST:
            return Pseudo(model, eta + step, True)
        failures += not model.converged
        if failures > _MOST_FAILURES:
            break
        if step @ previous < -0.7 * (previous @ previous):  # it swings to and fro
            share = max(share / 2, 0.25)
        eta = eta + step * min(share, _LONGEST / longest)
    assert model is not None
    return Pseudo(model, eta, False)
