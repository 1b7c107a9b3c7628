"""A design and its cells to sums of squares, mean ranges, errors and marginal means."""
