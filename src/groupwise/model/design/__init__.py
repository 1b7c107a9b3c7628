"""The design of an experiment: its terms, their nesting, and its units."""
