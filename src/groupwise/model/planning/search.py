"""The search for an efficient resolvable design, by exchanging entries within a replicate.

A design is an array of shape (replicates, groupings, entries): each entry's block, or its row and
its column, in each replicate. The search is a tabu search: it makes the best exchange that it sees,
even one for the worse, and does not move those two entries again for a while. Its draws and its
number of steps depend on the sizes alone, so one size always gives one design.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.random import RandomState

from groupwise.arrays import Array
from groupwise.errors import NotApplicableError
from groupwise.model.planning.efficiency import basis, efficiency, efficiency_bound
from groupwise.model.planning.lattices import lattice, lattice_square
from groupwise.model.threads import threads_for

#: A step weighs the exchange of so many entries with each of the others.
_ENTRIES_A_STEP = 32
#: Steps for each plot; and the fewest and most steps; and the multiplications that all may take.
_STEPS_A_PLOT, _FEWEST_STEPS, _MOST_STEPS, _WORK = 40, 200, 4_000, 1.2e10
#: The inverse is formed afresh after so many updates, lest rounding build up.
_REFRESH = 250
#: Criteria within this share are tied, so that no choice rests on a machine's rounding.
_TIED = 1e-10


@dataclass(frozen=True)
class Resolvable:
    """A design in complete replicates, not yet randomised, with its efficiency factor."""

    groups: Array
    efficiency: float


@lru_cache(maxsize=16)
def in_blocks(v: int, s: int, r: int) -> Resolvable:
    """Return a design for v entries in r replicates of s blocks, as equal as they can be."""
    return _best(np.arange(v)[None] % s, r, lattice(v, s, r))


@lru_cache(maxsize=16)
def in_rows_and_columns(v: int, rows: int, columns: int, r: int) -> Resolvable:
    """Return a design for v entries in r grids. Spare places lie on a diagonal, one to a column."""
    is_used = np.ones((rows, columns), dtype=bool)
    spare = np.arange(rows * columns - v)
    is_used[spare % rows, spare] = False
    is_square = v == rows**2 == columns**2
    return _best(np.array(np.nonzero(is_used)), r, lattice_square(rows, r) if is_square else None)


def _best(places: Array, r: int, known: Array | None) -> Resolvable:
    """Return the best design found from a `known` one, and from one that fills `places` by lot."""
    v, rng = places.shape[1], RandomState(0)
    with threads_for(v):
        bound = efficiency_bound(v, r, basis(places).shape[1] - 1)
        found = []
        if known is not None and _efficiency(known) > 0:
            found.append(_improved(known, bound, rng))
        if not found or found[0].efficiency < bound * (1 - _TIED):
            found.append(_improved(_connected(places, r, rng), bound, rng))
    return max(found, key=lambda design: round(design.efficiency, 9))


def _efficiency(groups: Array) -> float:
    return efficiency(np.hstack([basis(replicate) for replicate in groups]), len(groups))


def _connected(places: Array, r: int, rng: RandomState) -> Array:
    """Return a random design in which every pair of entries can be compared."""
    for _ in range(500):
        groups = np.array([places[:, rng.permutation(places.shape[1])] for _ in range(r)])
        if _efficiency(groups) > 0:
            return groups
    raise NotApplicableError(
        "No layout was found in which all the treatments can be compared. Give more 'replicates', "
        "or larger blocks."
    )


def _improved(start: Array, bound: float, rng: RandomState) -> Resolvable:
    """Return the best design met in a tabu search, which stops early if it reaches the bound."""
    r, _, v = start.shape
    design = Exchanges(start)
    best, least = start, design.criterion
    a_step = v * v * (2 * design.bases[0].shape[1] + _ENTRIES_A_STEP)
    steps = max(_FEWEST_STEPS, min(_STEPS_A_PLOT * r * v, _MOST_STEPS, int(_WORK / a_step)))
    free_from = np.zeros((r, v))
    for step in range(steps):
        if (v - 1) / (r * least) > bound * (1 - _TIED):
            break
        replicate = step % r
        is_free = free_from[replicate] <= step
        some = rng.permutation(np.flatnonzero(is_free))[:_ENTRIES_A_STEP]
        gains = np.where(is_free, design.gains(replicate, some), -np.inf)
        if not np.isfinite(gains).any():
            continue
        at, other = divmod(int(np.argmax(gains >= gains.max() - _TIED * least)), v)
        design.exchange(replicate, some[at], other)
        free_from[replicate, [some[at], other]] = step + r * rng.randint(1, 5, size=2) + 1
        if step % _REFRESH == _REFRESH - 1:
            design = Exchanges(design.groups)
        if design.criterion < least * (1 - _TIED):
            best, least = design.groups.copy(), design.criterion
    return Resolvable(best, _efficiency(best))


class Exchanges:
    """A connected design with the inverse M of its information matrix C, kept up to date.

    C = r I - sum of H over replicates, where H = N N' projects on one replicate's blocks. To
    exchange entries a and b there, let d = e_a - e_b and U = [d, H d]. C then changes by rank two,
    and by Woodbury's identity M falls by M U G^-1 U' M, where

        G = U' M U + [[0, 1], [1, d' H d]].
    """

    def __init__(self, groups: Array) -> None:
        r, _, v = groups.shape
        self.groups = groups.copy()
        self.bases = [basis(replicate) for replicate in groups]
        incidence = np.hstack(self.bases)
        # Adding 1 / v gives the mean, on which C has no information, an eigenvalue of 1.
        self.inverse = np.linalg.inv(r * np.eye(v) - incidence @ incidence.T + 1 / v)

    @property
    def criterion(self) -> float:
        """The trace of the generalised inverse of C, which is (v - 1) / (r times efficiency)."""
        return float(self.inverse.trace() - 1)

    def gains(self, replicate: int, some: Array) -> Array:
        """Return the fall in the criterion if each of `some` entries is exchanged with each other.

        It is the trace of G^-1 K, for K = U' M^2 U; or -inf, where the exchange changes nothing or
        disconnects the design.
        """
        m, n = self.inverse, self.bases[replicate]

        def form(left: Array, right: Array) -> Array:
            """d' (left right') d, for every exchange."""
            diagonal = np.einsum("ij,ij->i", left, right)
            return np.asarray(
                diagonal[some, None] + diagonal - left[some] @ right.T - right[some] @ left.T
            )

        def symmetric_form(diagonal: Array, rows: Array) -> Array:
            """d' X d for every exchange, from the diagonal and `some` rows of a symmetric X."""
            return np.asarray(diagonal[some, None] + diagonal - 2 * rows)

        mn = m @ n
        dhd = form(n, n)
        g11 = symmetric_form(m.diagonal(), m[some])
        g12 = form(mn, n) + 1
        g22 = form(n @ (n.T @ mn), n) + dhd
        k11 = symmetric_form(np.einsum("ij,ij->i", m, m), m[some] @ m)
        k12 = form(m @ mn, n)
        k22 = form(n @ (mn.T @ mn), n)
        determinant = g11 * g22 - g12**2  # minus the factor by which that of C changes
        is_allowed = (dhd > 1e-9) & (determinant < -1e-6)
        gains = np.full(dhd.shape, -np.inf)
        np.divide(g22 * k11 - 2 * g12 * k12 + g11 * k22, determinant, gains, where=is_allowed)
        return gains

    def exchange(self, replicate: int, a: int, b: int) -> None:
        """Exchange the places of two entries in one replicate."""
        n = self.bases[replicate]
        u = np.zeros((len(n), 2))
        u[[a, b], 0] = 1, -1
        u[:, 1] = n @ (n[a] - n[b])
        mu = self.inverse @ u
        g = u.T @ mu + np.array([[0, 1], [1, u[a, 1] - u[b, 1]]])
        self.inverse -= mu @ np.linalg.inv(g) @ mu.T
        n[[a, b]] = n[[b, a]]
        self.groups[replicate][:, [a, b]] = self.groups[replicate][:, [b, a]]
