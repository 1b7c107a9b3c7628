"""A call that raises each note of a series of trials."""

CASES = {}
