"""Descriptions of the charts that several analyses share. `output.plots` draws them."""
