"""Estimates to pairs and letters. Nothing here knows a design or a family."""
