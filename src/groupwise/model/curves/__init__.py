"""Dose-response curves: their shapes, the criteria that they minimise, and their precision."""
