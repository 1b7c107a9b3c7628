"""The statistics that are computed from ranks, and their p-values."""
