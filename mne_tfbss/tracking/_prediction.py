"""Yule-Walker linear predictors of many windows at once."""

import numpy as np
from scipy.signal import get_window

from .._core.jit import kernel
from .._core.types import Array

# Windows worked on side by side. Recursions cannot be vectorised along their own
# steps, so arrays are laid out as [coefficient, lane] with the lanes innermost.
LANES = 32

# Variation this far below a window's mean is rounding, not signal.
_ROUNDING = 1e-14
# White noise, relative to a window's power, that keeps the poles of a smooth and
# noise-free pulse inside the unit circle despite rounding.
_LOADING = 1e-12


def fit_predictors(
    signal: Array,
    starts: Array,
    length: int,
    order: int,
    demean: bool,
    taper: str | None = None,
) -> Array:
    """Return ``[1, a_1, ..., a_order]`` for each window ``signal[start:][:length]``.

    A window that is constant or not finite gives NaN.
    """
    correlations = np.empty((len(starts), order + 1))
    weights = get_window(taper or "boxcar", length, fftbins=False)
    _autocorrelate(signal, starts, weights, demean, correlations)
    predictors = np.empty_like(correlations)
    _levinson(correlations, predictors)
    return predictors


@kernel
def _autocorrelate(
    signal: Array, starts: Array, taper: Array, demean: bool, out: Array
) -> None:
    """Sum each window afresh: a running sum would remember a spike or an offset."""
    length, n_lags = len(taper), out.shape[1]
    # Zeros after the window let every sum run over whole vectors.
    n_terms = (length + 15) // 16 * 16
    padded = np.zeros(n_terms + n_lags + 4)
    sums = np.zeros(n_lags + 4)
    for row in range(len(starts)):
        window = signal[starts[row] :]
        mean = 0.0
        for n in range(length):
            mean += window[n]
        mean /= length
        offset = mean if demean else 0.0
        spread = 0.0
        for n in range(length):
            padded[n] = (window[n] - offset) * taper[n]
            spread += (window[n] - mean) ** 2
        for lag in range(0, n_lags, 4):
            later = padded[lag:]
            first = second = third = fourth = 0.0
            for n in range(n_terms):
                first += padded[n] * later[n]
                second += padded[n] * later[n + 1]
                third += padded[n] * later[n + 2]
                fourth += padded[n] * later[n + 3]
            sums[lag], sums[lag + 1] = first, second
            sums[lag + 2], sums[lag + 3] = third, fourth
        varies = spread > length * (_ROUNDING * mean) ** 2
        scale = 1 / sums[0] if varies else np.nan
        for lag in range(n_lags):
            out[row, lag] = sums[lag] * scale
        out[row, 0] += _LOADING


@kernel
def _levinson(correlations: Array, out: Array) -> None:
    n_windows, n_lags = correlations.shape
    r = np.zeros((n_lags, LANES))
    a, previous = np.zeros((n_lags, LANES)), np.zeros((n_lags, LANES))
    error, reflection = np.zeros(LANES), np.zeros(LANES)
    for first in range(0, n_windows, LANES):
        n_lanes = min(LANES, n_windows - first)
        for lane in range(n_lanes):
            for lag in range(n_lags):
                r[lag, lane] = correlations[first + lane, lag]
            error[lane] = r[0, lane]
            a[0, lane] = previous[0, lane] = 1.0
        for order in range(1, n_lags):
            a, previous = previous, a
            for lane in range(n_lanes):
                reflection[lane] = 0.0
            for j in range(order):
                for lane in range(n_lanes):
                    reflection[lane] -= previous[j, lane] * r[order - j, lane]
            for lane in range(n_lanes):
                reflection[lane] /= error[lane]
                error[lane] *= 1 - reflection[lane] ** 2
                a[order, lane] = reflection[lane]
            for j in range(1, order):
                for lane in range(n_lanes):
                    mirrored = reflection[lane] * previous[order - j, lane]
                    a[j, lane] = previous[j, lane] + mirrored
        for lane in range(n_lanes):
            for lag in range(n_lags):
                out[first + lane, lag] = a[lag, lane]
