"""Set aside the moments that no few components can hold.

A jolt of the head or a tug at the cables moves every electrode in its own way, and
a glitch can be a thousand times the EEG. A second of either outweighs minutes of
EEG, both in a fit and in the spectra by which components are labelled.
"""

import mne
import numpy as np
from scipy.signal.windows import hann

from ..._core.checks import TooLittleDataError
from ..._core.log import logger
from ..._core.sample import Sample
from ..._core.spans import true_runs
from ..._core.types import Array

_FEWEST_SECONDS = 3.0
_WINDOW_SECONDS = 1.0
# 2 to 8 Hz: above drifts, and below muscles, which components do hold.
_CYCLES = np.arange(2, 9)
_DIRECTIONS = 5  # eyes, a pop and a discharge together fill fewer
_FEWEST_CHANNELS = 8
_LEAP = 2.5  # in amplitude; calm EEG stays below 1.5
_GLITCH = 30.0  # times a typical channel, which no blink reaches


def without_movements(sample: Sample) -> Sample:
    """Return the sample itself if it is calm, and else its calm pieces."""
    sfreq = sample.info["sfreq"]
    longest = max((piece.shape[1] for piece in sample.pieces), default=0)
    if sample.seconds < _FEWEST_SECONDS or longest < 4:
        raise TooLittleDataError(
            f"Too little good data to recognise artifacts in: {sample.seconds:.2g} s, "
            f"and at least {_FEWEST_SECONDS:g} s are needed. Use a longer recording, "
            "and check the BAD annotations or the epochs' drop_log."
        )
    hop = min(round(_WINDOW_SECONDS * sfreq), longest) // 2
    leads = mne.pick_types(sample.info, eog=True, ecg=True, exclude=())
    rows = np.setdiff1d(np.arange(sample.info["nchan"]), leads)
    if hop <= _CYCLES[-1] or not len(rows):
        return sample

    amplitudes = [each[:, rows] for each in _slow_amplitudes(sample.pieces, hop)]
    moving = _leaps(np.concatenate(amplitudes))
    if not moving.any():
        return sample
    ends = np.cumsum([len(each) for each in amplitudes])
    pieces = []
    for piece, windows in zip(sample.pieces, np.split(moving, ends[:-1]), strict=True):
        calm = np.ones(piece.shape[1], bool)
        # With a margin, since a movement starts and ends below the limit.
        for window in np.flatnonzero(windows).tolist():
            calm[max(window - 1, 0) * hop : (window + 3) * hop] = False
        runs = true_runs(calm)
        pieces += [piece[:, a:b] for a, b in runs if b - a >= 2 * hop or calm.all()]
    left = Sample(pieces, sample.info)
    if left.seconds < max(sample.seconds / 2, _FEWEST_SECONDS):
        return sample
    logger.info(f"Ignoring {sample.seconds - left.seconds:.1f} s of gross movement")
    return left


def _slow_amplitudes(pieces: list[Array], hop: int) -> list[Array]:
    """Return (windows, channels, waves) of half-overlapping windows, for each piece."""
    size = 2 * hop
    phases = 2 * np.pi * np.outer(np.arange(size), _CYCLES) / size
    waves = hann(size, sym=False)[:, None] * np.hstack([np.cos(phases), np.sin(phases)])
    amplitudes = []
    for piece in pieces:
        count = piece.shape[1] // hop
        halves = piece[:, : count * hop].reshape(len(piece), count, hop)
        both = halves[:, :-1] @ waves[:hop] + halves[:, 1:] @ waves[hop:]
        amplitudes.append(both.swapaxes(0, 1))
    return amplitudes


def _leaps(amplitudes: Array) -> Array:
    """Mark the windows that are far larger than usual, in many directions or one."""
    # The upper quartile, so that a state which lasts, such as sleep, is no leap.
    usual = np.quantile((amplitudes**2).sum(axis=2), 0.75, axis=0)
    scaled = amplitudes / np.sqrt(np.where(usual > 0, usual, np.inf))[:, None]
    leaps = (scaled**2).sum(axis=2).max(axis=1) > _GLITCH**2
    if scaled.shape[1] >= _FEWEST_CHANNELS:
        power = np.linalg.eigvalsh(scaled.swapaxes(1, 2) @ scaled)[:, -_DIRECTIONS]
        leaps |= power > _LEAP**2 * np.quantile(power, 0.75) + 1e-9
    return leaps
