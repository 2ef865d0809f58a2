"""Separation by the structure of sources in time and frequency."""

from ._estimator import TFBSS

__all__ = ["TFBSS"]
