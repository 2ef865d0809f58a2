"""Find MRI gradients and electrical stimulation, which no step can remove.

Both are far larger than the EEG, and repeat more exactly than any seizure does.
"""

import mne
import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from ..._core.sample import Sample
from ..._core.spans import true_runs
from ..._core.types import Array

REACH_SECONDS = 3.0
_WINDOW_SECONDS = 2.0  # which holds four periods from 2 Hz up; they overlap by half
_SHORTEST_SECONDS = 0.5
# From which root mean square in volts, autocorrelation and frequency in Hz it is a
# machine's. Spike-waves are slow, and gradients, whose period is no whole number of
# samples, repeat no better than an alpha rhythm.
_MACHINE = ((350e-6, 0.97, 4.5), (1e-3, 0.97, 0.0), (1e-3, 0.8, 13.0))
_SECOND = 0.1  # of the largest channel: a fault in one leaks less into an average
_MAINS = (50.0, 60.0)  # Hz
_MAINS_WIDTH = 2.0  # Hz, to either side
_BESIDES_MAINS = 0.3  # the least share of the power
# Where a window is probed for its size: irregularly, so that no period slips through.
_PROBES = np.sort(np.arange(1, 25) ** 2 * (np.sqrt(5) - 1) / 2 % 1)


def find_stimulation(data: Array, rows: Array, offset: int, sfreq: float) -> Array:
    """Mark the samples of a block that lie under or beside it."""
    n_times, hop = data.shape[1], round(_WINDOW_SECONDS * sfreq / 2)
    found, length = np.zeros(n_times, bool), min(2 * hop, n_times)
    if len(rows) < 2 or length < max(_SHORTEST_SECONDS * sfreq, len(_PROBES)):
        return found
    starts = np.r_[0, -offset % hop : n_times - length : hop, n_times - length]
    probes = data[:, starts[:, np.newaxis] + (_PROBES * length).astype(int)][rows]
    sizes = np.diff(probes).std(axis=2)
    starts, sizes = (
        x[..., sizes.max(axis=0) > _MACHINE[0][0] / 2] for x in (starts, sizes)
    )
    if not len(starts):
        return found
    # One channel alone may be a heart lead, or loose.
    largest = rows[np.argsort(-sizes, axis=0)[:2], np.newaxis]
    windows = data[largest, starts[:, np.newaxis] + np.arange(length)]
    size, repeats, peak = _periodicity(windows, sfreq)
    tiers = _MACHINE if length == 2 * hop else _MACHINE[:2]
    machine = [
        (size.max(axis=0) > volts) & (repeats.min(axis=0) > least) & (peak[0] > slowest)
        for volts, least, slowest in tiers
    ]
    shared = size.min(axis=0) > _SECOND * size.max(axis=0)
    for start in starts[np.any(machine, axis=0) & shared]:
        found[max(start - hop, 0) : start + length + hop] = True
    return found


def without_stimulation(sample: Sample) -> Sample:
    """Return views of the rest of a sample."""
    rows = mne.pick_types(sample.info, eeg=True)
    pieces = [
        piece[:, start:stop]
        for piece in sample.pieces
        for start, stop in true_runs(
            ~find_stimulation(piece, rows, 0, sample.info["sfreq"])
        )
    ]
    return Sample(pieces, sample.info)


def _periodicity(windows: Array, sfreq: float) -> tuple[Array, Array, Array]:
    """Return the size, autocorrelation and peak in Hz, less drift and line noise."""
    length = windows.shape[-1]
    ramp = np.linspace(-1, 1, length)
    windows = windows - windows.mean(axis=-1, keepdims=True)
    windows -= (windows @ ramp / (ramp @ ramp))[..., np.newaxis] * ramp
    count = next_fast_len(2 * length, real=True)
    freqs = np.fft.rfftfreq(count, 1 / sfreq)
    lines = np.concatenate([np.arange(f, max(sfreq / 2, f + 1), f) for f in _MAINS])
    lines = np.abs(lines - sfreq * np.round(lines / sfreq))[:, np.newaxis]
    width = _MAINS_WIDTH * _WINDOW_SECONDS * sfreq / length
    kept = (np.abs(freqs - lines) > width).all(axis=0)
    spectra = rfft(windows, count)
    rest = irfft(spectra * kept, count)[..., :length]
    powers = np.abs(rfft(rest, count)) ** 2
    lagged = irfft(powers, count)
    lags = np.arange(length // 4, length // 2 + 1)
    energy = np.cumsum(rest**2, axis=-1)
    early, late = (
        energy[..., length - 1 - lags],
        energy[..., -1:] - energy[..., lags - 1],
    )
    repeats = (lagged[..., lags] / np.sqrt(early * late + 1e-200)).max(axis=-1)
    repeats[energy[..., -1] < _BESIDES_MAINS * np.sum(windows**2, axis=-1)] = 0
    return np.sqrt(energy[..., -1] / length), repeats, freqs[powers.argmax(axis=-1)]
