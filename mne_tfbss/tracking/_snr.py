"""Compare the power at each estimate, in its own window, with the background."""

import numpy as np

from .._core.jit import kernel
from .._core.types import Array
from ..time_frequency._background import Background
from ._windows import Block

# The taper cannot tell fewer cycles than this from a drift.
_MIN_CYCLES = 2
# The taper's response is summed at this many points per bin, this many bins out.
_POINTS, _REACH = 4, 8
# The standard deviation of the squared taper, as a share of the window.
_SPREAD = 0.1414
# The background at one frequency is about as certain as this many bins of its frames.
_BACKGROUND_BINS = 3
_LANES = 8


class SnrMeter:
    """Measure tapered windows of differences, in which steep spectra do not leak."""

    def __init__(self, background: Background, length: int) -> None:
        self._sfreq = sfreq = background.sfreq
        self._taper = np.sin(np.pi * np.arange(1, length) / length) ** 2
        self._spacing = sfreq / (_POINTS * length)
        freqs = np.arange(_POINTS * length // 2 + 1) * self._spacing
        # What the background alone gives: near a filter's edge, mostly leakage.
        density = 2 * sfreq * np.sin(np.pi * freqs / sfreq) ** 2 * background(freqs)
        density[:, :_POINTS] = density[:, [_POINTS]]
        reach = min(_POINTS * _REACH, len(freqs) - 1)
        response = np.abs(np.fft.fft(self._taper, _POINTS * length)) ** 2
        response = response[np.arange(-reach, reach + 1)] / len(response)
        padded = np.pad(density, ((0, 0), (reach, reach)), mode="reflect")
        expected = np.array([np.convolve(row, response, "valid") for row in padded])
        low, high = background.passband.T[..., None]
        judged = (freqs >= np.maximum(low, _MIN_CYCLES * sfreq / length)) & (
            freqs <= high + self._spacing / 2
        )
        self._expected = np.where(judged, expected, np.nan)

    def __call__(self, block: Block, frequencies: Array) -> Array:
        """Return the ratios of a block's (windows, peaks) estimates, or NaN."""
        power = np.empty(frequencies.shape)
        angles = frequencies * (2 * np.pi / self._sfreq)
        _measure_power(block.signal, block.starts, self._taper, angles, power)
        nearest = np.rint(np.nan_to_num(frequencies) / self._spacing).astype(int)
        return power / self._expected[block.channels[:, None], nearest]


def least_snr(passband: Array, n_frames: Array, window: float, alpha: float) -> Array:
    """Return each channel's ratio that noise passes in ``alpha`` of the windows.

    By Rice's formula, the power of noise crosses a level ``u`` upwards
    ``2 * sqrt(pi * u) * exp(-u)`` times per hertz and second of the taper's spread.
    """
    widths = np.diff(passband)[:, 0]
    crossings = 2 * np.sqrt(np.pi) * _SPREAD * window * widths
    # The background is an estimate, which makes the exponential tail that of an F.
    degrees = _BACKGROUND_BINS * np.maximum(n_frames, 1)
    level = np.ones(len(widths))
    for _ in range(5):
        level = degrees * np.expm1(
            np.log((1 + crossings * level**0.5) / alpha) / degrees
        )
    return level


@kernel
def _measure_power(
    signal: Array, starts: Array, taper: Array, angles: Array, out: Array
) -> None:
    """Run Goertzel's recurrence for several of a window's frequencies at once."""
    steps = np.empty(len(taper))
    gains, last, before = np.empty(_LANES), np.empty(_LANES), np.empty(_LANES)
    total, n_peaks = taper.sum(), angles.shape[1]
    out[:] = np.nan
    for row in range(len(starts)):
        x = signal[starts[row] : starts[row] + len(taper) + 1]
        mean = 0.0
        for n in range(len(taper)):
            steps[n] = x[n + 1] - x[n]
            mean += steps[n] * taper[n]
        for n in range(len(taper)):
            steps[n] = (steps[n] - mean / total) * taper[n]
        for first in range(0, n_peaks, _LANES):
            if np.isnan(angles[row, first]):
                break
            for k in range(_LANES):
                gains[k] = 2 * np.cos(angles[row, min(first + k, n_peaks - 1)])
                last[k] = before[k] = 0
            for step in steps:
                for k in range(_LANES):
                    last[k], before[k] = step - before[k] + gains[k] * last[k], last[k]
            for k in range(min(_LANES, n_peaks - first)):
                out[row, first + k] = (
                    last[k] ** 2 + before[k] ** 2 - gains[k] * last[k] * before[k]
                )
