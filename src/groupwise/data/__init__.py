"""Columns to rows, ranks and cells, in memory or in an engine."""
