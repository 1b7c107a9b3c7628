"""The columns and note codes of a series of trials."""

from groupwise.findings.vocabulary.column import Column

COLUMNS = {
    "trials": Column("Trials", "count", "The number of trials, or of those that hold the level."),
    "sed": Column("Average SED", "value", "The average standard error of a difference."),
    "lsd": Column("Average LSD", "value", "The average least significant difference, by t."),
    "slope_se": Column(
        "SE", "ratio", "The standard error of a level's slope on the trials' means."
    ),
    "deviation_ms": Column("Residual MS", "value", "The mean square about that line."),
    "ecovalence": Column("Ecovalence", "value", "Wricke's: the level's part of the interaction."),
    "shukla": Column("Shukla", "value", "Shukla's stability variance; small if a level is steady."),
    "superiority": Column("Superiority", "value", "Lin and Binns's; 0 if highest in every trial."),
    "axis": Column("Axis", "count", "A pattern in the table of levels by trials, strongest first."),
    "share": Column("Share", "share", "An axis's fraction of the sum of squares of all axes."),
    "model": Column("Model", "text", "The model that was fitted."),
    "score": Column("Score", "value", "A singular vector times the root of its singular value."),
    "above_in": Column("Above in", "text", "A trial in which `level` is above `versus`."),
    "above_by": Column("By", "value", "By how much."),
    "below_in": Column("Below in", "text", "A trial in which `level` is below `versus`."),
    "below_by": Column("By", "value", "By how much."),
}
CODES = {
    "incomplete-table": "Levels that some trials lack are left out of AMMI and most measures.",
    "no-percent": "The checks' mean is not positive, so there are no per cents of it.",
    "no-stability": "There are too few trials, or levels in all of them, to measure stability.",
    "noisy-trial": "The trials' errors differ much, but the series pools them.",
    "not-repeated": "No site returns in another year, so their interaction is left out.",
    "one-trial-axis": "AMMI's first axis rests on one trial, which may only be noisy.",
    "terms-dropped": "Part of the series' model cannot be estimated, and is left out.",
    "trial-unanalysed": "A trial has no analysis of its own, or no mean for some of its levels.",
    "unlinked-trials": "Some trials share no level with the others.",
}
