"""The t, F and chi-square laws from `scipy.special`, with infinite df allowed."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from groupwise.arrays import Array


def t_sf(t: ArrayLike, df: ArrayLike) -> Array:
    """Return P(T > t), the upper tail of Student's t."""
    lower = np.negative(t)
    return np.asarray(np.where(np.isinf(df), special.ndtr(lower), special.stdtr(df, lower)))


def t_isf(p: ArrayLike, df: ArrayLike) -> Array:
    """Return the t with P(T > t) = p."""
    distinct, back = np.unique(df, return_inverse=True)
    if np.ndim(p) == 0 and np.ndim(df) == 1 and distinct.size < back.size:
        return np.asarray(t_isf(p, distinct)[back])  # a million pairs share a few df
    return np.asarray(np.where(np.isinf(df), -special.ndtri(p), -special.stdtrit(df, p)))


def f_sf(f: ArrayLike, df: ArrayLike, error_df: ArrayLike) -> Array:
    """Return P(F > f), on `df` and `error_df`."""
    known = special.chdtrc(df, np.multiply(f, df))
    return np.asarray(np.where(np.isinf(error_df), known, special.fdtrc(df, error_df, f)))


def f_isf(p: ArrayLike, df: ArrayLike, error_df: ArrayLike) -> Array:
    """Return the f with P(F > f) = p."""
    # The lower tail of 1 / F keeps the digits of a small p.
    known = special.chdtri(df, p) / np.asarray(df)
    with np.errstate(divide="ignore"):  # on a fraction of a df, the point is past any float
        estimated = 1 / special.fdtri(error_df, df, p)
    return np.asarray(np.where(np.isinf(error_df), known, estimated))


def chi2_sf(x: ArrayLike, df: ArrayLike) -> Array:
    """Return P(X > x), the upper tail of chi-square."""
    return np.asarray(special.chdtrc(df, x))


def chi2_isf(p: ArrayLike, df: ArrayLike) -> Array:
    """Return the x with P(X > x) = p, for X chi-square."""
    return np.asarray(special.chdtri(df, p))
