"""The response family of count() and proportion(), with its two estimators."""
