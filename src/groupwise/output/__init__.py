"""Writers and plots. They format what an analysis decided, and know no statistics."""
