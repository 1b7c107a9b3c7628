"""Exact and sampled null laws of rank sums, for one block (Kruskal-Wallis) or many (Friedman).

A state is a column of integer score sums, one for each treatment. Treatments with the same
counts in every block are exchangeable, so their sums are kept sorted and equal states merge.
Work is counted in states formed, never timed, so that every machine decides alike.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from groupwise.arrays import Array

#: Values shuffled at a time. It fixes the order of the draws, and so what a seed gives.
_BATCH = 1_000_000
#: Values worked on at a time, so that they stay in the processor's cache.
_PIECE = 50_000
#: A statistic within rounding error of the observed one counts as being as large.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Block:
    """One block's scores, their division among the treatments, and the weight of its sums."""

    #: Twice each midrank less the block's mean of those: whole numbers, in ascending order.
    scores: Array
    #: How many of its values each treatment has.
    counts: Array
    weight: float


class TooMuchWorkError(Exception):
    """An exact count passed its budget. Callers fall back, or raise TooLargeError."""


class RankSums:
    """The null distribution of |whiten @ sums|^2, where `sums` adds the blocks' weighted scores.

    Without ties the law depends on the design alone, so responses can share it: two of these are
    equal if their laws are, whatever was observed.
    """

    def __init__(self, blocks: Sequence[Block], whiten: Array, observed: float) -> None:
        # Ties multiply the states, so tied blocks go last, where most states are settled.
        self._blocks = sorted(
            (block for block in blocks if block.scores.any()),
            key=lambda b: (-np.unique(b.scores).size, b.scores.tolist(), b.counts.tolist()),
        )
        self._whiten = whiten
        self._radius = math.sqrt(max(observed, 0)) * (1 - _ROUNDING) - _ROUNDING
        patterns = np.array([block.counts for block in self._blocks]).T
        kind = np.unique(patterns, axis=0, return_inverse=True)[1].ravel()
        self._alike = [np.flatnonzero(kind == each) for each in range(kind.max() + 1)]
        self._work = 0.0
        self._cost: float = max(len(kind) / 4, 1) ** 1.5  # a longer state takes longer to sort
        shape = ((b.scores.tobytes(), b.counts.tobytes(), b.weight) for b in self._blocks)
        self._key = (*shape, whiten.round(12).tobytes())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RankSums) and self._key == other._key

    def sampled_p(self, draws: int, seed: int) -> float:
        """Return the Monte Carlo p-value (hits + 1) / (draws + 1), from shuffles within blocks."""
        return (int((_sampled(self, draws, seed) >= self._radius).sum()) + 1) / (draws + 1)

    def _sampled_norms(self, draws: int, seed: int) -> Array:
        """Return the root of the statistic for each of `draws` shuffles."""
        generator = np.random.default_rng(seed)
        norms = []
        batch = max(1, _BATCH // max(block.scores.size for block in self._blocks))
        for start in range(0, draws, batch):
            sums = np.zeros((self._whiten.shape[1], min(batch, draws - start)))
            for block in self._blocks:
                _add_shuffles(sums, block, generator)
            norms.append(self._norm(sums))
        return np.concatenate(norms)

    def _law_of_one_block(self, budget: float) -> tuple[Array, Array]:
        """Return the root of the statistic in each state of the only block, and its chance."""
        self._work = budget
        (block,) = self._blocks
        sums, chance = self._deal(block, self._alike)
        return self._norm(sums * block.weight), chance

    def exact_p(self, budget: float) -> float:
        """Return the chance of a statistic as large as the observed, over all arrangements.

        The blocks' distributions are convolved one by one. Raises TooMuchWorkError past `budget`.
        """
        if len(self._blocks) == 1:
            norms, chance = _counted(self, budget)
            return float(chance[norms >= self._radius].sum())

        self._work = budget
        weights = {block.weight for block in self._blocks}
        # Blocks of unlike sizes have irrational weights; a fine grid keeps the sums whole.
        unit = max(weights) / (1 if len(weights) == 1 else 2**40)
        laws = []
        for block in self._blocks:
            sums, chance = self._deal(block, [])
            laws.append((sums * round(block.weight / unit), chance))
        largest_moves = [float(self._norm(sums * unit).max()) for sums, _ in laws]
        states, chance = np.zeros((len(laws[0][0]), 1), dtype=np.int64), np.ones(1)
        extreme = 0.0
        for index, law in enumerate(laws):
            states, chance = self._convolve(states, chance, *law)
            # Settle each state that the remaining blocks cannot move across the boundary.
            norm, slack = self._norm(states * unit), sum(largest_moves[index + 1 :])
            beyond = norm - slack >= self._radius
            extreme += chance[beyond].sum()
            unsettled = ~beyond & (norm + slack >= self._radius)
            states, chance = states[:, unsettled], chance[unsettled]
            if not chance.size:
                break
        return float(extreme)

    def expected_work(self) -> float:
        """Return a forecast of the states that `exact_p` will form, good to a small factor.

        A state is one set of the groups' rank sums. Each block is first dealt out among the groups
        (`dealing`), and then each of its outcomes (`fan`) is added to every state so far. States
        are limited by the arrangements, by the lattice of possible sums, and by groups that can be
        swapped. The caps only keep the arithmetic finite.
        """
        k = self._whiten.shape[1]
        symmetry = math.exp(min(sum(math.lgamma(len(each) + 1) for each in self._alike), 600))
        if len(self._blocks) == 1:
            return self._cost * _dealing_work(self._blocks[0], symmetry)
        work, states, arrangements = 0.0, 1.0, 1.0
        spans: Counter[float] = Counter()
        spacing: dict[float, int] = {}
        for block in self._blocks:
            dealing = _dealing_work(block, 1)
            fan = min(_arrangements(block), dealing)
            work += dealing + states * fan
            if work > 1e15:
                return math.inf
            scores, most = block.scores, block.counts.max()
            spans[block.weight] += int(scores[-most:].sum() - scores[:most].sum())
            spacing[block.weight] = math.gcd(spacing.get(block.weight, 0), *np.diff(scores))
            lattice = math.prod((spans[w] / spacing[w] + 1) ** (k - 1) for w in spans)
            arrangements = min(arrangements * fan, 1e30)
            states = max(min(arrangements, lattice / 2) / symmetry, 1)
        return self._cost * work

    def _norm(self, sums: Array) -> Array:
        """Return the root of the statistic, |whiten @ sums|, for each column of sums."""
        return np.asarray(np.sqrt(((self._whiten @ sums) ** 2).sum(axis=0)))

    def _spend(self, states: int) -> None:
        """Charge the budget for forming these states, and raise once it is spent."""
        self._work -= states * self._cost
        if self._work < 0:
            raise TooMuchWorkError

    def _deal(self, block: Block, alike: list[Array]) -> tuple[Array, Array]:
        """Return one block's possible sums and their chances, assigning its scores one by one."""
        common, dealt = _without_commonest(block.scores)
        least = min(int(dealt.min()), 0)
        base = int(np.sort(dealt - least)[-block.counts.max() :].sum()) + 1
        room = block.counts[:, None]
        states, chance = np.zeros((room.size, 1), dtype=np.int64), np.ones(1)
        for done, score in enumerate(dealt):
            free = room - states // base  # a state's entry is count * base + sum
            treatment, parent = np.nonzero(free)
            self._spend(parent.size)
            grown = states[:, parent]
            grown[treatment, np.arange(parent.size)] += base + score - least
            step_chance = chance[parent] * free[treatment, parent] / (block.scores.size - done)
            states, chance = _merged(_canonical(grown, alike), step_chance)
        sums = states % base + states // base * least + room * common
        return _merged(sums, chance)

    def _convolve(
        self, states: Array, chance: Array, steps: Array, step_chance: Array
    ) -> tuple[Array, Array]:
        """Return the states and their chances after adding a block whose sums are `steps`."""
        self._spend(chance.size * step_chance.size)
        largest = int(np.abs(states).max()) + int(np.abs(steps).max())
        narrow = np.min_scalar_type(-2 * largest - 1)  # less memory to pass over
        states, steps = states.astype(narrow), steps.astype(narrow)
        batch = max(1, _BATCH // step_chance.size)
        parts = []
        for start in range(0, chance.size, batch):
            sums = steps[:, :, None] + states[:, None, start : start + batch]
            joint = np.outer(step_chance, chance[start : start + batch]).ravel()
            parts.append(_merged(_canonical(sums.reshape(len(states), -1), self._alike), joint))
        if len(parts) == 1:
            return parts[0]
        return _merged(np.hstack([p[0] for p in parts]), np.concatenate([p[1] for p in parts]))


_sampled = lru_cache(maxsize=8)(RankSums._sampled_norms)
_counted = lru_cache(maxsize=2)(RankSums._law_of_one_block)


def _add_shuffles(sums: Array, block: Block, generator: np.random.Generator) -> None:
    """Add to each column of `sums` the treatments' sums from one shuffle of the block."""
    present = np.flatnonzero(block.counts)
    present = present[np.argsort(block.counts[present], kind="stable")]
    starts = np.cumsum(block.counts[present]) - block.counts[present]
    step = max(1, _PIECE // block.scores.size)
    for first in range(0, sums.shape[1], step):
        own = sums[:, first : first + step]
        dealt = generator.permuted(np.tile(block.scores, (own.shape[1], 1)), axis=1)
        if starts.size < block.scores.size:
            dealt = np.add.reduceat(dealt, starts, axis=1)
        own[present] += block.weight * dealt.T


def _without_commonest(scores: Array) -> tuple[int, Array]:
    """Return the commonest score, and the other scores less it.

    The largest tie need not be assigned: it fills whatever places are left.
    """
    values, counts = np.unique(scores, return_counts=True)
    common = int(values[counts.argmax()])
    return common, scores[scores != common] - common


def _canonical(states: Array, alike: list[Array]) -> Array:
    """Sort exchangeable treatments in place, by exchanges across all states at once."""
    for rows in alike:
        for end in range(1, len(rows)):
            for low, high in zip(rows[end - 1 :: -1], rows[end:0:-1], strict=True):
                smaller = np.minimum(states[low], states[high])
                np.maximum(states[low], states[high], out=states[high])
                states[low] = smaller
    return states


def _merged(states: Array, chance: Array) -> tuple[Array, Array]:
    """Add up the chances of equal states. All have one total, so the last row can be ignored."""
    key, size = np.zeros(chance.size, dtype=np.int64), 1
    for row in states[:-1]:
        digits, base = row - row.min(), int(np.ptp(row)) + 1
        if base > 2**31:
            digits, base = np.unique(row, return_inverse=True)[1], row.size
        if size * base >= 2**62:
            key, size = np.unique(key, return_inverse=True)[1], key.size
        key *= base
        key += digits
        size *= base
    if size <= 8 * key.size:  # a slot for every key is quicker than a sort
        example = np.full(size, -1)
        example[key] = np.arange(key.size)
        found = np.flatnonzero(example >= 0)
        return states[:, example[found]], np.bincount(key, chance)[found]
    bits = chance.size.bit_length()
    if size << bits < 2**63:  # a plain sort of keys that carry their index beats an argsort
        order = np.sort(key << bits | np.arange(key.size)) & (1 << bits) - 1
    else:
        order = np.argsort(key)
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    return states[:, order[starts]], np.add.reduceat(chance[order], starts)


def _arrangements(block: Block) -> float:
    """Return a bound on the number of distinct ways to share a block's scores among treatments."""
    ties = np.unique(block.scores, return_counts=True)[1]
    repeats = max(sum(math.lgamma(n + 1) for n in sizes) for sizes in (ties, block.counts))
    return math.exp(min(math.lgamma(block.scores.size + 1) - repeats, 600))


def _dealing_work(block: Block, symmetry: float) -> float:
    """Return a bound on the states that `_deal` forms, if `symmetry` of them merge into one."""
    counts = block.counts[block.counts > 0]
    k = counts.size
    dealt = _without_commonest(block.scores)[1]
    reachable = [1]  # bit s of entry c: some c of the scores so far sum to s
    tables, tie = 1.0, 0  # ways to share each tie among the treatments
    work = 0.0
    for done, score in enumerate(dealt - dealt.min(), start=1):
        grown = zip([*reachable, 0], [0, *reachable], strict=True)
        reachable = [kept | moved << int(score) for kept, moved in grown][: counts.max() + 1]
        # One treatment's sum follows from the others', hence the power.
        ways = np.array([float(sums.bit_count()) for sums in reachable]) ** (1 - 1 / k)
        states = np.ones(1)
        for count in counts:
            states = np.minimum(np.convolve(states, ways[: count + 1]), 1e100)
        tie = tie + 1 if done > 1 and dealt[done - 1] == dealt[done - 2] else 1
        tables = min(tables * (tie + k - 1) / tie, 1e100)
        work += k * max(min(states[done], tables, _arrangements(block)) / symmetry, 1)
        if work > 1e12:
            return math.inf
    return work
