"""Runs an analysis on each response and subset, tries its remedies, and joins what it finds."""
