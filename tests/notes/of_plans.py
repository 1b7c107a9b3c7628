"""A call that raises each note of a plan."""

CASES = {}
