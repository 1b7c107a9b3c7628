"""Repeated measures on complete units: corrected tests, and comparisons on their own errors."""
