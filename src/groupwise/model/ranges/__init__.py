"""Standard deviations estimated from ranges, and the analysis of variance built on them."""
