"""A call that raises each note of dose-response curves."""

CASES = {}
