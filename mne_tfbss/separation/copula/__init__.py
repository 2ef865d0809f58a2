"""Separation of dependent sources, by a copula."""

from ._estimator import CopulaBSS

__all__ = ["CopulaBSS"]
