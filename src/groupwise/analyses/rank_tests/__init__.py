"""The named tests of ranks, as tables and notes: what `kruskal`, `friedman` and others share."""
