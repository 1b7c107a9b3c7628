"""The algebra under the fits: designs, least squares, mixed models, GLMs, ranks and ranges."""
