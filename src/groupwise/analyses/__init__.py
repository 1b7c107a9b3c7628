"""A file for each analysis: check its options, call the layers below, word its notes."""
