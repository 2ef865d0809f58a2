"""Half-overlapping frames with a sine window, which add up to the signal again."""

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import convolve1d

from ..._core.jit import kernel
from ..._core.types import Array

HOP_SECONDS = 0.25
_DRIFT = np.hanning(13)[1:-1] / 6  # averages frames into what lies below 0.3 Hz
DRIFT_REACH = len(_DRIFT) // 2 + 1  # frames
_MICRO = 1e6  # volts would underflow single precision once they are squared twice


def analyse(x: Array, rows: Array, hop: int, offset: int, *, drifts: bool) -> Array:
    """Return the spectra of some rows as (rows, frames, bins), less any drift.

    Frame k is centred ``k * hop - offset % hop`` samples into x.
    """
    lead, window = offset % hop, _window(hop)
    n_frames = (x.shape[1] + lead - 1) // hop + 2
    # The sample at each place of the frames, mirrored at the ends.
    places = np.arange(-hop - lead, n_frames * hop - lead) % (2 * x.shape[1])
    places = np.minimum(places, 2 * x.shape[1] - 1 - places).astype(np.uint64)
    drift = np.zeros((len(rows), n_frames))
    if drifts:
        means = _frame_means(x, rows, places, window**2 / hop)
        drift = convolve1d(means, _DRIFT, mode="mirror")
    return rfft(_cut_frames(x, rows, places, drift, _MICRO * window), overwrite_x=True)


def synthesise(
    spectra: Array, frames: Array, rows: Array, hop: int, offset: int, out: Array
) -> None:
    """Add some frames' (frames, rows, bins) to the rows that `analyse` read."""
    starts = (frames - 1) * hop - offset % hop
    _add_frames(irfft(spectra, 2 * hop), starts, rows, _window(hop) / _MICRO, out)


def _window(hop: int) -> Array:
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))


@kernel
def _frame_means(x: Array, rows: Array, places: Array, weights: Array) -> Array:
    hop = len(weights) // 2
    means = np.empty((len(rows), len(places) // hop - 1))
    line = np.empty(len(places))
    for i, row in enumerate(rows):
        for t in range(len(places)):
            line[t] = x[row, places[t]]
        for k in range(means.shape[1]):
            frame, total = line[k * hop :], 0.0
            for t in range(len(weights)):
                total += weights[t] * frame[t]
            means[i, k] = total
    return means


@kernel
def _cut_frames(
    x: Array, rows: Array, places: Array, drift: Array, window: Array
) -> Array:
    hop, n_frames = len(window) // 2, drift.shape[1]
    frames = np.empty((len(rows), n_frames, len(window)), np.float32)
    line = np.empty(len(places))
    for i, row in enumerate(rows):
        for k in range(n_frames + 1):  # the drift runs straight between the centres
            left, right = drift[i, max(k - 1, 0)], drift[i, min(k, n_frames - 1)]
            part, at = line[k * hop :], places[k * hop :]
            for t in range(hop):
                part[t] = x[row, at[t]] - left - (right - left) * (t + 0.5) / hop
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
