"""Bilateral total variation on arrays, in which NaN cuts time.

The solution minimises ``0.5 |x - f|^2 + weight sum_j gain_j sum_t |x[t + j] - x[t]|``
over the lags j from 1. The gains fall by a constant factor.
"""

import math
from collections.abc import Iterable
from functools import cache

import numpy as np
from scipy.special import ndtri

from .._core.jit import kernel
from .._core.types import Array

WINDOW, DECAY = 3, 0.7  # the longest lag in samples, and the factor from lag to lag
_GAINS = DECAY ** np.arange(1, WINDOW + 1)
_N_ITER = 100
_TILE = 2**13
# The noise level and the weight come from about this many samples, in short blocks.
_EXCERPT, _BLOCK = 2**14, 2**9
# The weights that are tried, in standard deviations of the noise, at the usual gains.
_WEIGHTS = 2.0 ** np.arange(-4, 1.5, 0.5)


def solve_btv(signal: Array, weight: float, gains: Array = _GAINS) -> Array:
    """Denoise one channel. Samples that are not finite stay, and are not bridged."""
    result = signal.astype(np.float64)
    if weight == 0:
        return result
    # An iteration reaches one window further, so tiles with this margin are exact.
    margin = len(gains) * _N_ITER
    for start in range(0, len(signal), _TILE):
        first = max(start - margin, 0)
        tile = signal[first : start + _TILE + margin]
        finite = np.isfinite(tile)
        limits = np.zeros((len(gains), len(tile)))
        linked = finite
        for lag, limit in enumerate(limits, 1):
            linked = linked[:-1] & finite[lag:]
            limit[: len(linked)] = weight * linked
        noisy = np.where(finite, tile, 0).astype(np.float64)
        smooth = _chambolle_pock(noisy, limits, gains)
        kept = slice(start - first, start - first + _TILE)
        np.copyto(result[start : start + _TILE], smooth[kept], where=finite[kept])
    return result


@kernel
def _chambolle_pock(noisy: Array, limits: Array, gains: Array) -> Array:
    """Run the accelerated primal-dual iteration; a limit of 0 unties its pair."""
    n_times, n_lags = len(noisy), len(gains)
    tau = sigma = 0.5 / math.sqrt(np.sum(gains**2))
    # Padded, so that the loops need no branch at the ends; duals lie a window late.
    smooth, ahead = np.zeros(n_times), np.zeros(n_times + n_lags)
    duals, pull = np.zeros((n_lags, n_times + n_lags)), np.zeros(n_times)
    for t in range(n_times):
        smooth[t] = ahead[t] = noisy[t]
    for _ in range(_N_ITER):
        for lag in range(n_lags):
            dual, later, limit = duals[lag, n_lags:], ahead[lag + 1 :], limits[lag]
            earlier, gain = duals[lag, n_lags - lag - 1 :], gains[lag]
            step = sigma * gain
            for t in range(n_times):
                moved = dual[t] + step * (later[t] - ahead[t])
                dual[t] = min(max(moved, -limit[t]), limit[t])
            for t in range(n_times):
                pull[t] += gain * (earlier[t] - dual[t])
        momentum, share = 1 / math.sqrt(1 + tau), tau / (1 + tau)
        for t in range(n_times):
            change = share * (noisy[t] - smooth[t] - pull[t])
            smooth[t] += change
            ahead[t], pull[t] = smooth[t] + momentum * change, 0.0
        tau, sigma = tau * momentum, sigma / momentum
    return smooth


def excerpt(pieces: Iterable[Array], n_times: int) -> Array:
    """Join blocks from all over the pieces, with NaN between; time is the last axis."""
    blocks, seen, kept = [], 0, 0
    for piece in pieces:
        gap = np.full((*piece.shape[:-1], 1), np.nan)
        for start in range(0, piece.shape[-1], _BLOCK):
            block = piece[..., start : start + _BLOCK]
            if kept * n_times <= seen * _EXCERPT:
                blocks.append(np.concatenate([block, gap], axis=-1))
                kept += block.shape[-1]
            seen += block.shape[-1]
    return np.concatenate(blocks, axis=-1)


def estimate_noise(signal: Array, order: int = 4) -> float:
    """Estimate the standard deviation of white noise on a smooth signal.

    Fourth differences cancel more of a QRS complex than the usual second ones.
    """
    differences = np.abs(np.diff(np.where(np.isfinite(signal), signal, np.nan), order))
    # Exact zeros come from padding and saturation, which hold no noise.
    differences = differences[differences > 0]
    if not differences.size:
        return 0.0
    gain = math.sqrt(math.comb(2 * order, order))
    return float(np.median(differences) / ndtri(0.75) / gain)


def choose_weight(signal: Array, noise_std: float, gains: Array = _GAINS) -> float:
    """Return the weight with the least Stein risk, or 0 if none does good."""
    finite = np.isfinite(signal)
    if noise_std == 0 or not finite.any():
        return 0.0
    noisy = signal / noise_std
    weights = _WEIGHTS * _GAINS.sum() / gains.sum()
    probe = 0.05 * np.random.default_rng(0).choice([-1.0, 1.0], len(signal))

    @cache
    def risk(index: int) -> float:
        if not 0 <= index < len(_WEIGHTS):
            return math.inf
        smooth = solve_btv(noisy, weights[index], gains)[finite]
        response = solve_btv(noisy + probe, weights[index], gains)[finite] - smooth
        freedom = np.mean(response / probe[finite])
        return np.mean((smooth - noisy[finite]) ** 2) - 1 + 2 * freedom

    # The risk has one minimum, so walking downhill spares most of the weights.
    index = len(_WEIGHTS) // 2
    while (best := min(index, index - 1, index + 1, key=risk)) != index:
        index = best
    return float(weights[index] * noise_std) if risk(index) < 1 else 0.0
