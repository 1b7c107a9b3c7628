"""A file for each kind of fit. `base` is their one face, and `choice` picks the kind."""
