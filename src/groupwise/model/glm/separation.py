"""Separation: records that a model fits as exactly 0, or 100%, by infinite coefficients.

The others, the interior, give ordinary estimates of whatever those coefficients leave alone.
Geyer (2009), Electron. J. Statist. 3, 259-289.
"""

from dataclasses import dataclass

import numpy as np

from groupwise.arrays import Array
from groupwise.model.glm.glm import Glm
from groupwise.model.mixed.matrices import gram, independent

#: Fewer expected events than this, at the least deviance, may be on their way to none.
_VANISHING = 1e-4


@dataclass(frozen=True)
class Separation:
    """Which records of a model are separated, and which combinations b stay finite."""

    #: For each record: -1 if it is fitted as none, 1 as all, and otherwise 0.
    side: Array
    #: The positions of columns that are independent among the interior records.
    kept: Array
    #: A column for each way to move the coefficients that the interior does not feel.
    directions: Array
    #: The lengths of the model's columns. The directions are for columns of length 1.
    lengths: Array

    @classmethod
    def of(cls, glm: Glm) -> "Separation":
        """Find the records whose fitted variance vanishes at the least deviance."""
        tallies = glm.tallies
        side = np.where(tallies.weight(glm.best.eta) < _VANISHING, tallies.side, 0)
        found = cls._given(glm, side)
        if not side.any():
            return found
        # Far along a steep slope a fit is tiny too, but the other records determine it.
        moves = np.abs(glm.x @ (found.directions / found.lengths[:, None])).max(axis=1, initial=0)
        return cls._given(glm, np.where(moves > 1e-9, side, 0))

    @classmethod
    def _given(cls, glm: Glm, side: Array) -> "Separation":
        """Return the separation in which `side` marks the separated records."""
        size, lengths = glm.lengths.size, glm.lengths
        if not side.any():
            return cls(side, np.arange(size), np.zeros((size, 0)), lengths)
        products = gram(glm.x, 1.0 * (side == 0)) / np.outer(lengths, lengths)
        kept = independent(products, np.ones(size))
        lost = np.setdiff1d(np.arange(size), kept)
        directions = np.eye(size)[:, lost]
        directions[kept] = -np.linalg.solve(products[kept][:, kept], products[kept][:, lost])
        return cls(side, kept, directions / np.abs(directions).max(axis=0), lengths)

    @property
    def exists(self) -> bool:
        return bool(self.side.any())

    @property
    def interior(self) -> Array:
        """The positions of the records that are not separated."""
        return np.flatnonzero(self.side == 0)

    def hides(self, rows: Array) -> Array:
        """Return which of these combinations of the coefficients have no finite estimate."""
        scaled = rows / self.lengths
        moved = np.abs(scaled @ self.directions).max(axis=1, initial=0)
        return np.asarray(moved > 1e-7 * np.abs(scaled).max(axis=1))

    def widened(self, values: Array) -> Array:
        """Return a vector or square matrix on the kept columns, with zeros for the others."""
        whole = np.zeros((self.lengths.size,) * values.ndim)
        whole[np.ix_(*[self.kept] * values.ndim)] = values
        return whole

    def side_of_groups(self, group: Array) -> Array:
        """Return the side on which all of a group's records lie, or 0. `group` is by record."""
        return np.asarray(np.trunc(np.bincount(group, self.side) / np.bincount(group)))
