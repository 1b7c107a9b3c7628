"""The columns and note codes of a plan."""

from groupwise.findings.vocabulary.column import Column

COLUMNS: dict[str, Column] = {}
CODES: dict[str, str] = {}
