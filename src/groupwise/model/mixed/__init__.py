"""Models with covariates or random terms, from the summaries of cells."""
