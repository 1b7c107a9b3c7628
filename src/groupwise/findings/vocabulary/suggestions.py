"""The columns and note codes of suggested formulas."""

from groupwise.findings.vocabulary.column import Column

COLUMNS: dict[str, Column] = {}
CODES = {
    "design-open": "The data cannot tell the suggested designs apart.",
    "layout-refused": "A possible layout is not listed, as it cannot be analysed.",
    "layouts-left-off": "There are more possible layouts than are listed.",
    "no-suggestion": "No formula can be suggested.",
    "one-unit-each": "Each treatment has one unit, whose rows may be no replicates.",
    "study": "The table looks like a gauge or precision study, which has its own analysis.",
}
