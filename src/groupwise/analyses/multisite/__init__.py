"""`multisite`: a series of trials over sites and years.

`formulas` writes the series' model from that of one trial, which REML fits as it does any other.
`trials` analyses each trial alone, and `patterns` works from the table of their means.
"""

from groupwise.analyses.multisite.assembly import ANALYSIS

__all__ = ["ANALYSIS"]
