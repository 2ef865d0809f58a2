"""Replace the channel of a trial that pops, by FLOS's test of one odd sensor.

A pop lasts much of a trial, so the channel is replaced throughout that trial.
"""

import numpy as np

from .._core.types import Array
from ..preprocessing._alpha import median_and_mad

_POP = 12.0  # robust deviations of a channel from its prediction by the others
_ALONE = 5.0  # times the other channels' deviation at that instant
# At this multiple of both, all of a channel is replaced. Below it only a share is, so
# that no latency jumps with a doubtful decision.
_SURE = 2.0
_FEWEST_CHANNELS = 4
_ROUNDS, _SCATTER_ROUNDS = 3, 6
_USUAL = 1.5  # times the median distance, from which a sample's weight falls
_LOADING = 1e-4  # of a channel's variance, for the direction that a reference empties
_LEAST_SPREAD = 0.5  # of the prediction's error as the loaded covariance has it


def replace_popped(trials: Array) -> tuple[Array, Array]:
    """Return repaired (trials, channels, times), and which channels were replaced."""
    popped = np.zeros(trials.shape[:2], bool)
    if trials.shape[1] < _FEWEST_CHANNELS:
        return trials, popped
    repaired = trials
    for done in range(_ROUNDS):
        # A median withstands the pops, but only a mean keeps to the data's reference.
        centre = np.mean if done else np.median
        shared = centre(repaired - centre(repaired, 2, keepdims=True), 0)
        model = shared + centre(repaired - shared, 2, keepdims=True)
        units = median_and_mad(np.concatenate(repaired - model, axis=1))[1][:, None]
        if not units.all():  # trials without noise
            return trials, popped
        precision, spreads = _fit_precision(np.hstack((repaired - model) / units))
        repaired = trials.copy()
        for index, residual in enumerate((trials - model) / units):
            grades = _find_popped(residual, precision, spreads)
            popped[index] = rows = grades > 0
            if rows.any():
                error = _error(residual, precision, rows)
                repaired[index, rows] -= grades[rows, None] * units[rows] * error
    return repaired, popped


def robust_scatter(samples: Array) -> Array:
    """Return a covariance without what is rare, for channels of about unit size."""
    weights, loading = np.ones(samples.shape[1]), _LOADING * np.eye(len(samples))
    for _ in range(_SCATTER_ROUNDS):
        scatter = samples * weights @ samples.T / weights.sum()
        distances = np.sum(
            samples * np.linalg.solve(scatter + loading, samples), axis=0
        )
        usual = _USUAL * np.median(distances) or np.inf
        weights = 1 / np.maximum(distances / usual, 1) ** 2
    return scatter


def _fit_precision(samples: Array) -> tuple[Array, Array]:
    """Return a robust inverse covariance, and the spread of each prediction's error."""
    precision = np.linalg.inv(robust_scatter(samples) + _LOADING * np.eye(len(samples)))
    spreads = median_and_mad(precision @ samples)[1] / np.sqrt(np.diag(precision))
    return precision, np.maximum(spreads, _LEAST_SPREAD)


def _find_popped(residual: Array, precision: Array, spreads: Array) -> Array:
    """Grade from 0 to 1 the channels that alone make some instant of a trial odd."""
    n_channels, times = len(residual), np.arange(residual.shape[1])
    popped = np.zeros(n_channels)
    for _ in range(n_channels // _FEWEST_CHANNELS):
        pulls = precision @ residual
        errors = pulls**2 / np.where(popped > 0, np.inf, np.diag(precision))[:, None]
        worst = errors.argmax(axis=0)
        errors = errors[worst, times]
        others = (np.sum(residual * pulls, axis=0) - errors) / (n_channels - 1)
        excess = errors / np.maximum((_POP * spreads[worst]) ** 2, _ALONE**2 * others)
        if excess.max() <= 1:
            break
        channel = worst[excess.argmax()]
        popped[channel] = min(np.log(excess.max()) / np.log(_SURE**2), 1)
        # Go on as if that channel had never been recorded.
        row = precision[channel]
        precision = precision - np.outer(row, row) / row[channel]
    return popped


def _error(residual: Array, precision: Array, rows: Array) -> Array:
    """Return how far some channels lie from their prediction by the others."""
    return np.linalg.solve(precision[np.ix_(rows, rows)], precision[rows] @ residual)
