"""Separation of impulsive data, by fractional lower-order statistics."""

from ._estimator import FLOS
from ._evoked import estimate_evoked

__all__ = ["FLOS", "estimate_evoked"]
