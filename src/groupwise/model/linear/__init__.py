"""Least squares on cells: sums of squares, expected mean squares, marginal means and residuals."""
