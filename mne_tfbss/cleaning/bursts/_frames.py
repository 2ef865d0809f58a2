"""Half-overlapping frames with a sine window, which add up to the signal again."""

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import convolve1d

from ..._core.jit import kernel, read_row
from ..._core.types import Array

HOP_SECONDS = 0.25
_DRIFT = np.hanning(13)[1:-1] / 6  # averages frames into what lies below 0.3 Hz
DRIFT_REACH = len(_DRIFT) // 2 + 1  # frames
_MICRO = 1e6  # volts would underflow single precision once they are squared twice
_CACHED_VALUES = 2**18


def analyse(x: Array, rows: Array, hop: int, offset: int, *, drifts: bool) -> Array:
    """Return the spectra of some rows as (rows, frames, bins), less any drift.

    Frame k is centred ``k * hop - offset % hop`` samples into x.
    """
    lead, window = offset % hop, _window(hop)
    n_frames = (x.shape[1] + lead - 1) // hop + 2
    drift = np.zeros((len(rows), n_frames))
    if drifts:
        means = _frame_means(x, rows, lead, n_frames, window**2 / hop)
        drift = convolve1d(means, _DRIFT, mode="mirror")
    spectra = np.empty((len(rows), n_frames, hop + 1), np.complex64)
    group = max(1, _CACHED_VALUES // (n_frames * len(window)))
    for row in range(0, len(rows), group):
        some = slice(row, row + group)
        frames = _cut_frames(x, rows[some], lead, drift[some], _MICRO * window)
        spectra[some] = rfft(frames)
    return spectra


def synthesise(
    spectra: Array, frames: Array, rows: Array, hop: int, offset: int, out: Array
) -> None:
    """Add some frames' (frames, rows, bins) to the rows that `analyse` read."""
    starts = (frames - 1) * hop - offset % hop
    _add_frames(irfft(spectra, 2 * hop), starts, rows, _window(hop) / _MICRO, out)


def _window(hop: int) -> Array:
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))


@kernel
def _mirror(samples: Array, first: int, line: Array) -> None:
    """Copy samples into a longer line from some place on, and mirror them beyond."""
    size, inside = len(samples), line[first:]
    for t in range(size):
        inside[t] = samples[t]
    for start, stop in ((0, first), (first + size, len(line))):
        for t in range(start, stop):
            place = (t - first) % (2 * size)
            line[t] = samples[min(place, 2 * size - 1 - place)]


@kernel
def _frame_means(
    x: Array, rows: Array, lead: int, n_frames: int, weights: Array
) -> Array:
    hop = len(weights) // 2
    means, line = np.empty((len(rows), n_frames)), np.empty((n_frames + 1) * hop)
    for i, row in enumerate(rows):
        _mirror(read_row(x, row), hop + lead, line)
        for k in range(n_frames):
            frame, total = line[k * hop :], 0.0
            for t in range(len(weights)):
                total += weights[t] * frame[t]
            means[i, k] = total
    return means


@kernel
def _cut_frames(x: Array, rows: Array, lead: int, drift: Array, window: Array) -> Array:
    hop, n_frames = len(window) // 2, drift.shape[1]
    frames = np.empty((len(rows), n_frames, len(window)), np.float32)
    line, ramp = np.empty((n_frames + 1) * hop), (np.arange(hop) + 0.5) / hop
    for i, row in enumerate(rows):
        _mirror(read_row(x, row), hop + lead, line)
        for k in range(n_frames + 1):  # the drift runs straight between the centres
            left, right = drift[i, max(k - 1, 0)], drift[i, min(k, n_frames - 1)]
            if left or right:
                part = line[k * hop :]
                for t in range(hop):
                    part[t] -= left + (right - left) * ramp[t]
        for k in range(n_frames):
            frame, out = line[k * hop :], frames[i, k]
            for t in range(len(window)):
                out[t] = window[t] * frame[t]
    return frames


@kernel
def _add_frames(
    frames: Array, starts: Array, rows: Array, window: Array, out: Array
) -> None:
    for k, start in enumerate(starts):
        first, last = max(-start, 0), min(len(window), out.shape[1] - start)
        for i, row in enumerate(rows):
            target = out[row, start + first : start + last]
            frame, weights = frames[k, i, first:last], window[first:last]
            for t in range(last - first):
                target[t] += weights[t] * frame[t]
