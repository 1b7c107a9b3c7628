"""Lattice designs. Where one exists it is optimal or nearly so, and a search seldom finds it.

Entries are points (x, y) of a plane over s numbers. The lines of one slope split them into the s
blocks of a replicate. If the numbers form a field, no two entries share a block twice.
"""

from itertools import product

import numpy as np

from groupwise.arrays import Array


def lattice(v: int, s: int, r: int) -> Array:
    """Return each of v entries' block, among s, in each of r replicates: shape (r, 1, v)."""
    classes = _parallel_classes(v, s, _field(s) or _integers_modulo(s))
    return classes[np.arange(r) % len(classes), None]


def lattice_square(k: int, r: int) -> Array | None:
    """Return each of k^2 entries' row and column in each replicate, if k is a prime's power."""
    field = _field(k)
    if field is None:
        return None
    return _parallel_classes(k * k, k, field)[np.arange(2 * r).reshape(r, 2) % (k + 1)]


def _parallel_classes(v: int, s: int, arithmetic: tuple[Array, Array]) -> Array:
    """Return, for each slope, the line on which each entry lies."""
    sums, products = arithmetic
    x, y = np.divmod(np.arange(v), s)
    sloping = sums[y, products[:, x % s]]
    return np.vstack([x, sloping]) if v == s * s else np.asarray(sloping)


def _integers_modulo(s: int) -> tuple[Array, Array]:
    numbers = np.arange(s)
    return np.add.outer(numbers, numbers) % s, np.outer(numbers, numbers) % s


def _field(size: int) -> tuple[Array, Array] | None:
    """Return the tables of sums and products in the Galois field of this size, if there is one.

    An element is a polynomial whose coefficients are its digits in base p. Each rule for x^n is
    tried until the powers of x run through every element but 0.
    """
    p = next(divisor for divisor in range(2, size + 1) if size % divisor == 0)
    n = round(np.log(size) / np.log(p))
    if p**n != size:
        return None
    places = p ** np.arange(n)
    digits = np.arange(size)[:, None] // places % p
    sums = (digits[:, None] + digits) % p @ places
    for rule in product(range(p), repeat=n):
        times_x = (digits[np.arange(size) * p % size] + digits[:, -1:] * rule) % p @ places
        powers = [1]
        while len(powers) < size - 1:
            powers.append(int(times_x[powers[-1]]))
        if rule[0] and len(set(powers)) == size - 1:
            break
    exponents = np.arange(size - 1)
    products = np.zeros((size, size), dtype=int)
    products[np.ix_(powers, powers)] = np.take(powers, exponents[:, None] + exponents, mode="wrap")
    return sums, products
