"""A file or frame to clean rows, ranks and cells: all that knows of formats and engines."""
