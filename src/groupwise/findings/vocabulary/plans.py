"""The columns and note codes of a plan."""

from groupwise.findings.vocabulary.column import Column

COLUMNS: dict[str, Column] = {
    "plot": Column("Plot", "count", "The plot, pot or animal, numbered in walking order."),
    "row": Column("Row", "count", "Its row on the map."),
    "col": Column("Column", "count", "Its column on the map."),
    "rep": Column("Replicate", "count", "A set of plots that holds each treatment once."),
    "block": Column("Block", "count", "A set of plots that are alike."),
    "main_plot": Column("Main plot", "count", "Plots that share a level of the first factor."),
    "plots": Column("Plots", "count", "The number of plots, over all sites."),
    "efficiency": Column(
        "Efficiency", "share", "The share of information on treatments that lies within blocks."
    ),
    "seed": Column("Seed", "count", "The number that repeats the randomisation."),
}
CODES: dict[str, str] = {
    "column-added": "A column that was added to a field book was analysed too, or was not.",
    "few-error-df": "A planned error has so few degrees of freedom that its tests will be weak.",
    "field-book": "The analysis is the one that the field book holds.",
    "not-measured": "A response of a field book, or every site but one, is empty and was left out.",
    "planned-checks": "Checks were added to a plan's treatments, or have no part of their own.",
    "plot-numbers": "A field book's plot numbers are absent, repeated or not in the plan.",
    "plots-lost": "Plots of the plan have no row in the field book, or are marked as lost.",
    "sized-within": "The power of a split or strip plot holds for some comparisons only.",
    "treatment-changed": "A plot's treatment or block in a field book is not the planned one.",
    "treatment-renamed": "A level has another name in a field book than in its plan.",
    "uneven-blocks": "The treatments do not fill the blocks or the grid evenly.",
}
