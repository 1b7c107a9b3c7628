"""Fits that test ranks in place of the values."""
