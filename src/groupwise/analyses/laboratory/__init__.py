"""Interlaboratory and gauge studies: their arithmetic, their wording and their charts."""
