"""Distributions and constants for any size: arrays in, arrays out. Nothing is a stored table."""

from groupwise.distributions._extreme_deviate import extreme_deviate
from groupwise.distributions._mean_range import mean_range, range_correlation, range_moments
from groupwise.distributions._order import (
    normal_order_means,
    normal_order_moments,
    two_way_order_blue,
    two_way_order_covariance,
    two_way_order_moments,
)
from groupwise.distributions._range import studentized_range

__all__ = [
    "extreme_deviate",
    "mean_range",
    "normal_order_means",
    "normal_order_moments",
    "range_correlation",
    "range_moments",
    "studentized_range",
    "two_way_order_blue",
    "two_way_order_covariance",
    "two_way_order_moments",
]
