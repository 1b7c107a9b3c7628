"""A call that raises each note of suggested formulas."""

CASES = {}
