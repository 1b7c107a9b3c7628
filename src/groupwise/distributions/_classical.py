"""The t, F and chi-square laws from `scipy.special`, with infinite df allowed."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from groupwise.arrays import Array


def t_sf(t: ArrayLike, df: ArrayLike) -> Array:
    lower = np.negative(t)
    return _where(np.isinf(df), special.ndtr(lower), special.stdtr(df, lower))


def t_isf(p: ArrayLike, df: ArrayLike) -> Array:
    distinct, back = np.unique(df, return_inverse=True)
    if np.ndim(p) == 0 and np.ndim(df) == 1 and distinct.size < back.size:
        return np.asarray(t_isf(p, distinct)[back])  # a million pairs share a few df
    return _where(np.isinf(df), -special.ndtri(p), -special.stdtrit(df, p))


def f_sf(f: ArrayLike, df: ArrayLike, error_df: ArrayLike) -> Array:
    known = special.chdtrc(df, np.multiply(f, df))
    return _where(np.isinf(error_df), known, special.fdtrc(df, error_df, f))


def f_isf(p: ArrayLike, df: ArrayLike, error_df: ArrayLike) -> Array:
    # The lower tail of 1 / F keeps the digits of a small p.
    known = special.chdtri(df, p) / np.asarray(df)
    return _where(np.isinf(error_df), known, 1 / special.fdtri(error_df, df, p))


def chi2_sf(x: ArrayLike, df: ArrayLike) -> Array:
    return np.asarray(special.chdtrc(df, x))


def chi2_isf(p: ArrayLike, df: ArrayLike) -> Array:
    return np.asarray(special.chdtri(df, p))


def _where(infinite: Array, limit: Array, finite: Array) -> Array:
    return np.where(infinite, limit, finite)
