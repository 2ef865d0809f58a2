"""Scores of a separation, or of a cleaning, against the truth."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from .._core.types import Array


def amari_index(unmixing: ArrayLike, mixing: ArrayLike) -> float:
    """Measure how far an unmixing matrix is from undoing a known mixture.

    Parameters
    ----------
    unmixing : array-like, shape (n_sources, n_channels)
        The estimate. The order, sign and scale of its rows do not matter.
    mixing : array-like, shape (n_channels, n_sources)
        The true patterns, for sources of equal scale.

    Returns
    -------
    index : float
        From 0 for a perfect separation to 1 for none.

    Examples
    --------
    >>> amari_index([[0, 2], [-1, 0]], [[1, 0], [0, 1]])
    0.0
    """
    gains = np.abs(np.asarray(unmixing, float) @ np.asarray(mixing, float))
    n_sources = len(gains)
    if gains.shape != (n_sources, n_sources) or n_sources < 2:
        raise ValueError(
            "unmixing @ mixing must be square, for two or more sources; got shape "
            f"{gains.shape}. Fit as many components as there are sources."
        )
    gains /= gains.max(axis=1, keepdims=True)
    leaks = (gains.sum(axis=1) - 1).sum() + (gains.sum(0) / gains.max(0) - 1).sum()
    return float(leaks / (2 * n_sources * (n_sources - 1)))


def match_sources(estimated: ArrayLike, true: ArrayLike) -> tuple[Array, Array]:
    """Pair each true source with its own estimate, for the best total correlation.

    Parameters
    ----------
    estimated : array-like, shape (n_components, n_times)
        The estimates; at least as many as there are sources.
    true : array-like, shape (n_sources, n_times)
        The sources.

    Returns
    -------
    indices : ndarray of int, shape (n_sources,)
        The row of ``estimated`` for each source.
    correlations : ndarray, shape (n_sources,)
        The absolute correlation of each pair.
    """
    estimates, sources = np.atleast_2d(estimated), np.atleast_2d(true)
    if len(estimates) < len(sources) or estimates.shape[1:] != sources.shape[1:]:
        raise ValueError(
            "estimated needs the samples of true and at least as many rows, got "
            f"shapes {estimates.shape} and {sources.shape}."
        )
    n_sources = len(sources)
    correlations = np.abs(np.corrcoef(sources, estimates)[:n_sources, n_sources:])
    rows, indices = linear_sum_assignment(correlations, maximize=True)
    return indices, correlations[rows, indices]


def signal_to_interference(estimated: ArrayLike, true: ArrayLike) -> float:
    """Measure the mean signal-to-interference ratio of separated sources.

    Parameters
    ----------
    estimated : array-like, shape (n_components, n_times)
        The estimates, in any order, sign and scale.
    true : array-like, shape (n_sources, n_times)
        The sources.

    Returns
    -------
    sir : float
        The mean of ``-10 log10(2 - 2 r)`` in dB, with ``r`` from
        :func:`match_sources`.
    """
    errors = 2 - 2 * match_sources(estimated, true)[1]
    return float(-10 * np.log10(np.maximum(errors, np.finfo(float).eps)).mean())


def cleaning_error(cleaned: ArrayLike, clean: ArrayLike) -> float:
    """Measure what a cleaning left behind or took away, relative to the truth.

    Parameters
    ----------
    cleaned : array-like
        The result of the cleaning.
    clean : array-like
        The same data without artifacts, in the same shape and units.

    Returns
    -------
    error : float
        ``norm(cleaned - clean) / norm(clean)``.
    """
    result, truth = np.asarray(cleaned, float), np.asarray(clean, float)
    if result.shape != truth.shape:
        raise ValueError(
            f"cleaned and clean must have one shape, got {result.shape} and "
            f"{truth.shape}."
        )
    return float(np.linalg.norm(result - truth) / np.linalg.norm(truth))


def amplitude_kept(difference: ArrayLike, added: ArrayLike) -> float:
    """Measure how much of an added signal came through a cleaning.

    Parameters
    ----------
    difference : array-like
        The cleaned data with the signal, minus the cleaned data without it.
    added : array-like
        The signal, in the same shape and units.

    Returns
    -------
    kept : float
        The projection of ``difference`` on ``added``: 1 if all of it came through,
        and 0 if none did.

    Examples
    --------
    >>> amplitude_kept([1.0, 7.0, -2.0], [2.0, 0.0, -4.0])
    0.5
    """
    result, truth = np.asarray(difference, float), np.asarray(added, float)
    if result.shape != truth.shape:
        raise ValueError(
            f"difference and added must have one shape, got {result.shape} and "
            f"{truth.shape}."
        )
    if not truth.any():
        raise ValueError("added is all zeros. Pass the signal that was added.")
    return float(np.vdot(result, truth) / np.vdot(truth, truth))
