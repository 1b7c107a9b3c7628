"""The columns and note codes of suggested formulas."""

from groupwise.findings.vocabulary.column import Column

COLUMNS: dict[str, Column] = {}
CODES: dict[str, str] = {}
