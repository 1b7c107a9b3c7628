"""The efficiency factor: how much of the information on treatments lies within blocks.

It is the harmonic mean of the canonical efficiency factors, with blocks, rows and columns taken as
fixed. John and Williams (1995), Cyclic and Computer Generated Designs, 2nd edition.
"""

from collections.abc import Iterable

import numpy as np

from groupwise.arrays import Array

#: An eigenvalue below this is zero but for rounding.
_ZERO = 1e-9


def basis(groupings: Iterable[Array]) -> Array:
    """Return orthonormal columns that span the indicators of each grouping, such as blocks."""
    indicators = np.hstack([each[:, None] == np.unique(each) for each in groupings]).astype(float)
    values, vectors = np.linalg.eigh(indicators.T @ indicators)
    kept = values > _ZERO * values[-1]
    return np.asarray(indicators @ (vectors[:, kept] / np.sqrt(values[kept])))


def efficiency(incidence: Array, replication: Array | int) -> float:
    """Return the efficiency factor; 0 if some treatments cannot be compared within blocks.

    `incidence` is N = T'F, for the treatments' indicators T and a `basis` F of all the blocks. The
    canonical efficiency factors are 1 less the eigenvalues of R^-1/2 N N' R^-1/2, but for the
    largest, which is that of the mean.
    """
    v, m = incidence.shape
    scaled = incidence / np.sqrt(np.reshape(replication, (-1, 1)))
    # The smaller of these two products has all the eigenvalues that are not zero.
    lost = np.linalg.eigvalsh(scaled.T @ scaled if m < v else scaled @ scaled.T)[:-1]
    if (lost > 1 - _ZERO).any():
        return 0.0
    return float((v - 1) / (np.sum(1 / (1 - lost)) + v - 1 - lost.size))


def efficiency_bound(v: int, r: int, block_df: int) -> float:
    """Return what no design can pass whose r complete replicates each lose `block_df` to blocks.

    At best the loss is shared equally by as many contrasts as it can reach.
    Patterson and Williams (1976), Biometrika 63, 83-92.
    """
    touched = min(r * block_df, v - 1)
    return (v - 1) / (touched / (1 - block_df / touched) + v - 1 - touched)
