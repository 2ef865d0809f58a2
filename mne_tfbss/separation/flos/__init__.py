"""Separation of impulsive data, by fractional lower-order statistics."""

from ._estimator import FLOS

__all__ = ["FLOS"]
