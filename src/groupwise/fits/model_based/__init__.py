"""Fits composed of a response family, a fixed part and a covariance."""
