"""Sizes past which work is refused before memory is spent. The manual lists them all.

Each is a round number, meant to lie far above what an experiment needs and below what would exhaust
a laptop. Passing one most often means that an ID was read as a factor.
"""

from dataclasses import dataclass

from groupwise.errors import TooLargeError


@dataclass(frozen=True)
class Limit:
    """The `most` of `what` that is allowed, and the remedy to offer when there is more."""

    most: int
    what: str
    remedy: str

    def check(self, amount: float, subject: str) -> None:
        """Raise TooLargeError if `amount` is past the limit. `subject` begins the message."""
        if amount > self.most:
            raise TooLargeError(
                f"{subject} needs {amount:,.0f} {self.what}, and the limit is {self.most:,}. "
                f"{self.remedy}"
            )


_IDENTIFIER = "Every name after '~' is read as a factor: leave out any ID or measurement."

FORMULA_LENGTH = Limit(200_000, "characters in a formula", "Write '. ~ a' for many responses.")
FORMULA_DEPTH = Limit(30, "levels of brackets", "Write it with fewer brackets.")
TERMS = Limit(255, "terms", "Leave out the higher interactions, as in '(a + b + c)^2'.")
CELLS = Limit(5_000_000, "cells", _IDENTIFIER)
MATRIX = Limit(100_000_000, "matrix entries", _IDENTIFIER)
PARAMETERS = Limit(4_000, "parameters beside the largest term", _IDENTIFIER)
EQUATIONS = Limit(
    4_000,
    "fixed coefficients and random levels beside the largest random term",
    "Make the factor with most levels random, or leave out a term that has many.",
)
ESTIMATOR = Limit(
    30_000_000, "cells times fixed coefficients", "Make the factor with most levels random."
)
VARIANCES = Limit(200, "residual variances", "Give 'variances' a term with fewer levels.")
SEPARATED_EQUATIONS = Limit(
    4_000, "coefficients and random levels", "Leave that level out, or add up each unit's rows."
)
SEPARATED_REFITS = Limit(
    100_000_000,
    "pairs with a level that is all 0 or all 100%, times squared coefficients",
    "Compare with a 'control', or leave those levels out.",
)
MEANS = Limit(4_000, "means in one family", f"Compare fewer levels at a time. {_IDENTIFIER}")
PAIRS = Limit(
    5_000_000, "pairs", f"Compare with a 'control', or fewer levels at a time. {_IDENTIFIER}"
)
UNDECLARED_UNITS = Limit(
    1_500, "units to try as an undeclared error", "If they are units, name them in Error()."
)
WEIGHED_LEVELS = Limit(
    500, "levels whose pairs are put to a sensitivity analysis", "Compare fewer levels at a time."
)
STEPWISE_LEVELS = Limit(1_000, "levels in a stepwise test", "Use test 'tukey' or 'scott-knott'.")
RERANKED = Limit(2_000_000_000, "values ranked afresh", "Use test 'dunn' or 'conover'.")
EXACT_STEPS = Limit(2_000_000_000, "steps of counting", "Use p_method 'normal'.")
SUBSETS = Limit(100_000, "separate analyses", "Give 'by' a column with fewer levels.")
DRAWS = Limit(1_000_000_000, "random values", "At this size, use the approximate p-value.")
RANGE_FACTORS = Limit(6, "factors in an analysis by ranges", "Use method 'mean'.")
ORDER_STATISTICS = Limit(5_000, "order statistics", "Use a smaller table.")
TABLE_ROWS = Limit(50_000, "rows in a table of constants", "Ask for fewer sizes.")
FETCHED_ROWS = Limit(
    20_000_000,
    "rows fetched from an engine",
    "Use anova, compare, contrasts, stragglers or kruskal, which work in place, or take a sample.",
)
UNPACKED_BYTES = Limit(1_000_000_000, "bytes when unpacked", "Save it as plain CSV or Parquet.")
HEADER_LINES = Limit(100, "lines in a header", "Give its first and last line, as in '3-4'.")
UPLOAD_BYTES = Limit(
    100_000_000, "bytes sent to the page", "Open a larger one with 'groupwise serve FILE'."
)
PAGE_COLUMNS = Limit(500, "columns on the page", "Use the command, or a file with fewer columns.")
SHEET_CELLS = Limit(
    100_000_000, "cells in a sheet", "Delete stray cells far from the table, or save it as CSV."
)
EXPRESSION = Limit(
    200, "names and signs in an expression", "Work it out in steps, each a derived column."
)
OMITTED = Limit(100_000, "lines in 'omit'", "Choose the rows with 'where' or 'lines'.")
LOOKED_UP = Limit(
    20_000, "distinct values looked up in an engine", "Make that column in the engine's own query."
)
SAVED_BYTES = Limit(10_000_000, "bytes in a saved analysis", "Check that it is the right file.")
CORRELATED = Limit(
    60_000_000,
    "rows times columns times parameters, with correlated errors",
    "Analyse parts of the data with 'by', or use a simpler covariance.",
)
BLOCKS = Limit(
    20_000_000,
    "pairs of rows that go together, times parameters",
    "Average some readings, analyse parts of a field with 'by', or leave out 'variances'.",
)
UNSTRUCTURED_TIMES = Limit(20, "times", "Use correlation 'ar1'.")
CORRELATED_VARIANCES = Limit(
    24, "residual variances beside correlated errors", "Give 'variances' a term with fewer levels."
)
FIELD_SIDE = Limit(2_000, "rows or columns in a field", "Number the rows and columns 1, 2, 3.")
PLOTS = Limit(100_000, "plots in a plan", "Plan fewer treatments, replicates or sites.")
FACTORS = Limit(7, "factors in a plan", "Join some into one, whose levels are their combinations.")
RESPONSES = Limit(100, "responses in a plan", "Add further columns to the field book later.")
NAME_LENGTH = Limit(200, "characters in a name", "Shorten it.")
_UNSEARCHED = "Split the entries into several trials, or use design 'blocks' or 'augmented'."
SEARCHED_ENTRIES = Limit(2_000, "entries in a search for a design", _UNSEARCHED)
SEARCHED_REPLICATES = Limit(50, "replicates in a search for a design", "Use design 'blocks'.")
AUGMENTED_BLOCKS = Limit(500, "blocks in an augmented design", "Give a larger 'block_size'.")
DUNNETT_GROUPS = Limit(2_001, "groups in the power of Dunnett's test", "Use test 'tukey'.")
CURVES = Limit(500, "curves", "Name their factor in 'by', and not in the formula.")
POINTS = Limit(6_000, "distinct doses over all its curves", "Round the doses, or use 'by'.")
