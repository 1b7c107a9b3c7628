"""Dose-response curves: the ED50, the plateau or the optimum, with the design kept."""

from groupwise.analyses.curve.analysis import ANALYSIS

__all__ = ["ANALYSIS"]
