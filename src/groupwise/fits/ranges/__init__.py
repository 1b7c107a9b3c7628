"""The fit that estimates every standard deviation from ranges, and its worksheet."""
