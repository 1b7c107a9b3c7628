"""`ttest` and `wilcoxon`: two groups, pairs, or one group against a value."""
