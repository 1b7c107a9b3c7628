"""The columns and note codes that belong to one analysis each. `glossary` and `codes` join them."""
