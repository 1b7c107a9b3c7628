"""Fits by mean squares: the classical analysis of variance and its close relatives."""
