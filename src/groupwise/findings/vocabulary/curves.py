"""The columns and note codes of dose-response curves."""

from groupwise.findings.vocabulary.column import Column

COLUMNS: dict[str, Column] = {}
CODES: dict[str, str] = {}
