"""A table's columns as they arrived, from a file or a frame: names, labels and numbers."""
