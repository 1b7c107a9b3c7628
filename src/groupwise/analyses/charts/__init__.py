"""Samples and comparisons to descriptions of charts, which `output.plots` draws."""
