"""A fit to notes: each assumption, with its test and its remedy."""
