"""The algebra of a table of means Y, with a row for each level and a column for each trial."""
