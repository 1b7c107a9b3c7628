"""The columns and note codes of a series of trials."""

from groupwise.findings.vocabulary.column import Column

COLUMNS: dict[str, Column] = {}
CODES: dict[str, str] = {}
