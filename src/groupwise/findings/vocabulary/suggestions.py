"""The columns and note codes of suggested formulas."""

from groupwise.findings.vocabulary.column import Column

COLUMNS: dict[str, Column] = {
    "call": Column(
        "Call",
        "text",
        "A function that suits it better than report, with its formula and options, as JSON.",
    ),
}
CODES = {
    "column-left-out": "A column that might matter is not in the first formula.",
    "design-open": "The data cannot tell the suggested designs apart.",
    "frequencies": "Each row may stand for several observations, which no formula allows for.",
    "layout-refused": "A possible layout is not listed, as it cannot be analysed.",
    "layouts-left-off": "There are more possible layouts than are listed.",
    "no-suggestion": "No formula can be suggested.",
    "odd-cell": "A cell does not fit the design, and may be mistyped.",
    "one-unit-each": "Each treatment has one unit, whose rows may be no replicates.",
    "study": "The table looks like a gauge or precision study, which has its own analysis.",
}
