"""Bytes to columns: formats, encodings, and finding the table."""
