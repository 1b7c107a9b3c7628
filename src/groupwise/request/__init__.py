"""What was asked: the formula, the options and the comparison procedure."""
