"""The algebra of planning: a design's efficiency, the search for a good one, and randomisation."""
