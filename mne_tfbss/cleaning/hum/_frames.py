"""Short-time spectra of a few narrow bands, and the way back.

They are taken of the differences between samples, which have no offset or drift to
leak, and in which a glitch or a step is brief enough to clip. Coefficients are
scaled to the amplitude of a sinusoid in the data's own unit.
"""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft

from ..._core.jit import kernel
from ..._core.types import Array

OVERLAP = 3  # frames at each sample; their squared Hann windows sum to 9 / 8
_CELLS = 24  # in a frame; a glitch is clipped against five of them
_CLIP = 6.0  # times the mean size, which Gaussian noise next to never reaches
_CACHED_VALUES = 2**16


def margin(length: int) -> int:
    """Return the samples that `analyse` and `synthesise` need on either side."""
    return length + 3 * _cell(length) + 1


def spectra(windows: Array) -> Array:
    """Return all coefficients of frames, from windows that have one sample more."""
    length, flat = windows.shape[-1] - 1, windows.reshape(-1, windows.shape[-1])
    steps = np.empty(flat.shape, np.float32)
    _clipped_steps(flat, np.arange(len(flat)), steps, 0, _cell(length))
    values = rfft(steps[:, 1:] * _hann(length))
    values *= _scale(length, np.arange(length // 2 + 1))
    return values.reshape(*windows.shape[:-1], -1)


def analyse(
    data: Array, rows: Array, offset: int, length: int, bins: Array, tones: Array
) -> Array:
    """Return (rows, frames, bins) coefficients, of frames anchored to ``offset``.

    Beyond its ends the block is continued by ``tones``, in cycles a sample, as they
    are near those ends. Else a strong line would splash over all frequencies there.
    """
    hop, n_times, cell = length // OVERLAP, data.shape[1], _cell(length)
    first = _lead(offset, length)
    last, n_frames = first + n_times, -(-(first + n_times) // hop)
    fitted = min(hop, n_times - 1)
    fit, waves = _continuation(tuple(tones), fitted, length)
    coefficients = np.empty((len(rows), n_frames, len(bins)), np.complex64)
    group = max(1, _CACHED_VALUES // (n_frames * length))
    padded = np.empty((len(rows), (n_frames - 1) * hop + length), np.float32)
    _clipped_steps(data, rows, padded[:, first:last], offset % cell, cell)
    after = padded[:, last - fitted : last] @ fit
    padded[:, last:] = after @ waves[:, : padded.shape[1] - last]
    before = padded[:, first + fitted : first : -1] @ fit
    padded[:, first::-1] = before @ waves[:, : first + 1]
    frames = sliding_window_view(padded, length, axis=1)[:, ::hop]
    for row in range(0, len(rows), group):
        some = slice(row, row + group)
        coefficients[some] = rfft(frames[some] * _hann(length))[..., bins]
    coefficients *= _scale(length, bins)
    return coefficients


def synthesise(
    coefficients: Array, out: Array, rows: Array, offset: int, length: int, bins: Array
) -> None:
    """Add the waves that coefficients of `analyse` describe to some rows of out."""
    n_frames = coefficients.shape[1]
    group = max(1, _CACHED_VALUES // (n_frames * length))
    taper = _hann(length) * np.float32(length / 4 / (9 / 8))
    spectra = np.zeros((group, n_frames, length // 2 + 1), np.complex64)
    for row in range(0, len(rows), group):
        some = slice(row, row + group)
        part = spectra[: len(rows[some])]
        part[..., bins] = coefficients[some]
        _overlap_add(irfft(part, length), taper, out, rows[some], _lead(offset, length))


def share_outside(offset: int, n_times: int, length: int) -> Array:
    """Return how much of each frame lies beyond the ends of a block."""
    first = _lead(offset, length)
    starts = np.arange(0, first + n_times, length // OVERLAP)
    edges = np.array([first - starts, first + n_times - starts]).clip(0, length)
    weight = np.r_[0, np.cumsum(_hann(length) ** 2, dtype=float)]
    return 1 - (weight[edges[1]] - weight[edges[0]]) / weight[-1]


def _cell(length: int) -> int:
    return max(8, length // _CELLS)


def _lead(offset: int, length: int) -> int:
    """Count the samples from the start of the first frame to that of the block."""
    hop = length // OVERLAP
    return length - hop + offset % hop


@lru_cache(8)
def _hann(length: int) -> Array:
    return np.hanning(length + 1)[:-1].astype(np.float32)


def _scale(length: int, bins: Array) -> Array:
    """Undo the window and the differences."""
    response = 1 - np.exp(-2j * np.pi * np.maximum(bins, 1) / length)
    return (4 / length / response).astype(np.complex64)


@lru_cache(8)
def _continuation(
    tones: tuple[float, ...], fitted: int, length: int
) -> tuple[Array, Array]:
    """Return the maps from the last samples to tones, and from those to the next."""
    times = np.arange(-fitted, length)
    phases = 2 * np.pi * np.outer(tones, times)
    steady = np.vstack([np.cos(phases), np.sin(phases)])
    # A trend follows a drift in frequency or size, but not far.
    trend = np.where(times < 0, times / fitted, 0.5 * np.tanh(2 * times / fitted))
    waves = np.vstack([steady, steady * (trend + 0.4)])
    weighted = waves[:, :fitted] * np.sin(np.linspace(0, np.pi / 2, fitted + 1)[1:])
    ridge = np.repeat([1e-3, 1e-2 + 1 / fitted], len(steady))
    fit = np.linalg.solve(weighted @ waves[:, :fitted].T + np.diag(ridge), weighted)
    return fit.T, waves[:, fitted:]


@kernel
def _clipped_steps(data: Array, rows: Array, out: Array, lead: int, cell: int) -> None:
    """Write each sample's difference from the last, clipped to its surroundings."""
    n_cells = (data.shape[1] + lead + cell - 1) // cell
    sizes = np.zeros(n_cells + 4)
    for i, row in enumerate(rows):
        late, early, steps = data[row, 1:], data[row, :-1], out[i, 1:]
        out[i, 0] = 0
        for t in range(len(steps)):
            steps[t] = late[t] - early[t]
        for k in range(n_cells):
            part = out[i, max(k * cell - lead, 0) : (k + 1) * cell - lead]
            total = np.float32(0)
            for t in range(len(part)):
                total += abs(part[t])
            sizes[k + 2] = total / len(part)
        sizes[0] = sizes[1] = sizes[min(4, n_cells + 1)]
        sizes[-1] = sizes[-2] = sizes[max(n_cells - 1, 2)]
        for k in range(n_cells):
            a, b, c, d, e = (
                sizes[k],
                sizes[k + 1],
                sizes[k + 2],
                sizes[k + 3],
                sizes[k + 4],
            )
            low, high = max(min(a, b), min(d, e)), min(max(a, b), max(d, e))
            median = max(min(low, high), min(max(low, high), c))
            limit = np.float32(_CLIP * median)
            part = out[i, max(k * cell - lead, 0) : (k + 1) * cell - lead]
            for t in range(len(part)):
                part[t] = min(max(part[t], -limit), limit)


@kernel
def _overlap_add(
    frames: Array, taper: Array, out: Array, rows: Array, lead: int
) -> None:
    length = len(taper)
    for i, row in enumerate(rows):
        for k in range(frames.shape[1]):
            start = k * (length // OVERLAP) - lead
            low, high = max(-start, 0), min(length, out.shape[1] - start)
            target = out[row, start + low : start + high]
            frame, weights = frames[i, k, low:high], taper[low:high]
            for t in range(len(target)):
                target[t] += frame[t] * weights[t]
