"""Each channel's aperiodic background: its spectrum without rhythms and spikes.

The background is a curve in log-log axes. A power law is straight there, and knees
and filters only bend it downwards, whereas a peak must first bend it upwards. So the
fit bends down almost freely, bends up reluctantly, and ignores what is left above it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import fft, linalg

from .._core.types import Array
from .._core.windows import quantile, usual_length

FRAME_SECONDS = 2.0
MIN_FRAMES = 5
MIN_FRAME_SAMPLES = 24
_MOST_FRAMES = 600
# The taper and the removal of the trend distort the bins below this one.
_FIRST_BIN = 2
# Power is capped at this multiple of its usual level, and a frame that reaches the
# cap in this share of the octaves holds a transient.
_CAP = 4.0
_TRANSIENT_SHARE = 0.3

_BANDS_PER_OCTAVE = 12
# A filter has cut in where the power has dropped by this much in half an octave.
_CLIFF = np.log(100)
# The price of a unit change of slope, as an area between the curve and the spectrum.
_BEND_UP = 0.1
_BEND_DOWN = 0.004
_BEND_DOWN_PER_VARIANCE = 0.3
_N_PASSES = 30
_STEEPEST = -4.0
# The feet of a rhythm's peak lie at most this many Hz, and this factor, from its top.
_FEET_HZ, _FEET_FACTOR = 2.5, 3.0
_KNEE = 1.25  # times the line between them, which an ordinary knee reaches
# A high-pass shows as a rise by this factor in all but this share of the channels.
_FILTER_RISE, _EXEMPT_SHARE = 1.3, 0.25


@dataclass(frozen=True)
class Background:
    """The backgrounds of some channels; all NaN for one that cannot be judged.

    Attributes
    ----------
    sfreq : float
        The sampling rate in Hz.
    freqs : ndarray, shape (n_freqs,)
        In Hz, evenly spaced. Below the first, the background is an extrapolation.
    power : ndarray, shape (n_channels, n_freqs)
        The one-sided density per Hz. In notches and stopbands it is the data's own.
    passband : ndarray, shape (n_channels, 2)
        The frequencies in Hz beyond which a filter has left next to nothing.
    """

    sfreq: float
    freqs: Array
    power: Array
    passband: Array

    @property
    def known(self) -> Array:
        """Whether each channel had enough data that were finite and not flat."""
        return np.isfinite(self.passband[:, 0])

    def __call__(self, freqs: ArrayLike) -> Array:
        """Return the density at any frequencies in Hz, as (channels, *freqs.shape)."""
        grid = np.log(self.freqs)
        wanted = np.log(np.maximum(freqs, 1e-3 * self.freqs[0]))
        below = np.minimum(wanted - grid[0], 0)
        densities = []
        for level in np.log(self.power):
            slope = np.clip((level[2] - level[0]) / (grid[2] - grid[0]), _STEEPEST, 0)
            densities.append(np.exp(np.interp(wanted, grid, level) + slope * below))
        return np.array(densities)

    def under_slow_peaks(self, highpass: float) -> "Background":
        """Lower the background to the line between the feet of any slow peak.

        Below about 4 Hz a peak spans octaves, and if it is there all the time the fit
        takes it for a knee. No foot is put below ``highpass`` Hz, where a filter bends.
        """
        freqs = self.freqs
        # A rise that nearly all channels share is a filter too, whether stated or not.
        rise = quantile(self.power / self.power[:, :1], _EXEMPT_SHARE, axis=0)
        if rise.max() > _FILTER_RISE:
            highpass = max(highpass, freqs[rise.argmax()])
        low = np.maximum(freqs - _FEET_HZ, freqs / _FEET_FACTOR)
        low = np.minimum(np.maximum(low, max(highpass, freqs[0])), freqs)
        high = np.minimum(freqs + _FEET_HZ, freqs * _FEET_FACTOR)
        share = np.log(freqs / low) / np.log(high / low)
        line = self(low) ** (1 - share) * self(high) ** share
        # Nor is the upper foot put where a low-pass has cut in.
        line = np.where(
            self(high) > self.power * (high / freqs) ** _STEEPEST, line, np.inf
        )
        return replace(self, power=np.minimum(self.power, _KNEE * line))

    def whiten(self, data: Array) -> Array:
        """Filter finite (channels, samples) data, without delay, to a flat background.

        Its density becomes that of white noise of unit variance, and zero in the
        stopbands.
        """
        n_times = data.shape[1]
        # Less the line between its ends, a signal continues smoothly as a sine series.
        inner = (data - np.linspace(data[:, 0], data[:, -1], n_times, axis=1))[:, 1:-1]
        freqs = np.arange(1, n_times - 1) * self.sfreq / (2 * (n_times - 1))
        passed = (freqs >= self.passband[:, :1]) & (freqs <= self.passband[:, 1:])
        gains = passed / np.sqrt(self(freqs) * self.sfreq / 2)
        white = fft.idst(fft.dst(inner, 1) * gains, 1)
        # A noisy end tilts that line, which the highest gains would make a drift.
        ramp = np.linspace(-1, 1, n_times - 2)
        white -= white.mean(axis=1, keepdims=True)
        white -= np.outer(white @ ramp / (ramp @ ramp), ramp)
        return np.pad(white, ((0, 0), (1, 1)), mode="edge")


def estimate_background(
    pieces: Sequence[Array], sfreq: float, seconds: float = FRAME_SECONDS
) -> Background:
    """Estimate the background of (channels, samples) pieces, such as spans or epochs.

    Pieces may differ in length, and hold NaN. A channel needs `MIN_FRAMES` usable
    frames, which overlap by half and last ``seconds`` where the pieces allow it.
    """
    length = frame_length(sfreq, [piece.shape[1] for piece in pieces], seconds)
    views = [
        sliding_window_view(piece, length, axis=1)[:, :: length // 2]
        for piece in pieces
        if piece.shape[1] >= length
    ]
    stride = 1 + sum(view.shape[1] for view in views) // _MOST_FRAMES
    freqs = frame_freqs(length, sfreq)
    power = np.full((len(pieces[0]), len(freqs)), np.nan)
    counts = np.zeros(len(power), int)
    for channel in range(len(power) if views else 0):
        frames = np.concatenate([view[channel] for view in views])[::stride]
        power[channel], counts[channel] = average_spectrum(frames, sfreq)
    return fit_background(freqs, power, counts, sfreq)


def frame_length(
    sfreq: float, lengths: Sequence[int], seconds: float = FRAME_SECONDS
) -> int:
    """Choose the samples per frame, so that pieces of these lengths hold enough."""
    wanted = max(round(seconds * sfreq), 2 * MIN_FRAME_SAMPLES)
    # Two frames to spare, in case they hold transients.
    enough = MIN_FRAMES + 2
    longest = min(wanted, usual_length(lengths), sum(lengths) // (enough + 1) * 2)
    # The end of each piece is lost, which counts where there are a few short ones.
    for length in range(longest, MIN_FRAME_SAMPLES, -1):
        counts = (np.asarray(lengths) - length) // (length // 2) + 1
        if counts.clip(min=0).sum() >= enough:
            return length
    return MIN_FRAME_SAMPLES


def frame_freqs(length: int, sfreq: float) -> Array:
    """Return the frequencies in Hz of `average_spectrum`."""
    return np.arange(_FIRST_BIN, (length + 1) // 2) * sfreq / length


def average_spectrum(frames: Array, sfreq: float) -> tuple[Array, int]:
    """Average the densities of one channel's (frames, samples), and count those used.

    Frames that are flat, not finite or hold a transient are left out. Without any,
    the density is NaN.
    """
    power = frame_spectra(frames, sfreq)
    return calm_average(
        power[np.isfinite(power[:, 0])], frame_freqs(frames.shape[1], sfreq)
    )


def frame_spectra(frames: Array, sfreq: float) -> Array:
    """Return the density of each of (frames, samples); NaN if flat or not finite."""
    length = frames.shape[1]
    freqs = frame_freqs(length, sfreq)
    usable = np.asarray(np.isfinite(frames).all(axis=1))
    # Differences keep a steep spectrum from leaking; their gain is divided out below.
    steps = np.diff(np.where(usable[:, None], frames, 0), axis=1)
    usable &= np.ptp(steps, axis=1) > 0
    taper = np.sin(np.pi * np.arange(1, length) / length) ** 2
    # A plain mean would bring back the untapered ends.
    steps -= (steps @ taper / taper.sum())[:, None]
    spectra = fft.rfft(steps * taper, length)[:, _FIRST_BIN : _FIRST_BIN + len(freqs)]
    gain = 2 * np.sin(np.pi * freqs / sfreq) ** 2 * sfreq * (taper @ taper)
    return np.where(usable[:, None], (spectra.real**2 + spectra.imag**2) / gain, np.nan)


def calm_average(power: Array, freqs: Array) -> tuple[Array, int]:
    """Average the finite (frames, freqs) that hold no transient, and count them."""
    if not len(power):
        return np.full(len(freqs), np.nan), 0
    cap = _CAP * quantile(power, axis=0) / np.log(2)
    calm = (power > cap) @ (1 / freqs) < _TRANSIENT_SHARE * np.sum(1 / freqs)
    if calm.any():
        power = power[calm]
        cap = _CAP * quantile(power, axis=0) / np.log(2)
    return np.minimum(power, cap).mean(axis=0) / (1 - np.exp(-_CAP)), len(power)


def fit_background(
    freqs: Array, power: Array, n_frames: Array, sfreq: float
) -> Background:
    """Fit (channels, freqs) results of `average_spectrum`, each of ``n_frames``."""
    fitted, passband = np.full(power.shape, np.nan), np.full((len(power), 2), np.nan)
    known = (n_frames >= MIN_FRAMES) & (power > 0).any(axis=1)
    if not known.any():
        return Background(sfreq, freqs, fitted, passband)
    power, noise = power[known], 1 / np.sqrt(n_frames[known, None])
    spectrum = np.log(np.maximum(power, 1e-30 * power.max(axis=1, keepdims=True)))
    x = np.log(freqs)
    bands = np.floor((x - x[0]) * _BANDS_PER_OCTAVE / np.log(2))
    edges = np.flatnonzero(np.diff(bands)) + 1
    centers = np.array([part.mean() for part in np.split(x, edges)])
    levels = np.stack([quantile(part) for part in np.split(spectrum, edges, 1)], 1)
    passed = ~_stopband(centers, levels)
    passed &= ~_stopband(-centers[::-1], levels[:, ::-1])[:, ::-1]
    passed[passed.sum(axis=1) < 3] = True
    # The logarithm of an average falls short by half its variance.
    curves = _fit_under_peaks(centers, levels, passed, noise) + noise**2 / 2
    smooth = np.array([np.interp(x, centers, curve) for curve in curves])
    inside = np.repeat(passed, np.diff(np.r_[0, edges, len(x)]), axis=1)
    notched = spectrum < smooth - np.log(2) - 3 * noise
    fitted[known] = np.exp(np.where(inside & ~notched, smooth, spectrum))
    first, last = inside.argmax(axis=1), inside[:, ::-1].argmax(axis=1)
    passband[known, 0] = np.where(first, freqs[first], 0)
    passband[known, 1] = np.where(last, freqs[-1 - last], sfreq / 2)
    return Background(sfreq, freqs, fitted, passband)


def _stopband(x: Array, levels: Array) -> Array:
    """Mark the (channels, bands) from a cliff onwards, along rising log frequencies."""
    fallen = np.zeros(levels.shape, bool)
    for band in range(len(x)):
        octaves = (x[band] - x) / np.log(2)
        before = (octaves >= 0.5) & (octaves <= 1.5)
        if before.sum() >= 3:
            # The lowest level before, so that the flank of a peak is no cliff.
            after = quantile(levels[:, band:], 0.9)
            after = np.maximum(after, levels[:, band])
            fallen[:, band] = after < levels[:, before].min(axis=1) - _CLIFF
    return np.logical_or.accumulate(fallen, axis=1)


def _fit_under_peaks(x: Array, levels: Array, passed: Array, noise: Array) -> Array:
    """Minimise the area between curves and levels plus the price of their bends.

    By reweighted least squares, with all channels in one banded system.
    """
    gaps = np.diff(x)
    widths = np.gradient(x) * np.where(passed, 1, 1e-6)
    stencil = (1 / gaps[:-1], -1 / gaps[:-1] - 1 / gaps[1:], 1 / gaps[1:])
    n_bends = len(x) - 2
    # In a noisy spectrum the curve would otherwise pitch a tent over a broad peak.
    down = _BEND_DOWN + _BEND_DOWN_PER_VARIANCE * np.maximum(noise**2 - 0.02, 0)
    weights, stiffness = widths, np.full((len(levels), n_bends), _BEND_UP)
    for done in range(_N_PASSES):
        system = np.zeros((3, *levels.shape))
        system[0] = weights
        for i in range(3):
            for j in range(i, 3):
                system[j - i, :, i : i + n_bends] += stiffness * stencil[i] * stencil[j]
        # |b| with unequal prices is a symmetric price and a constant pull.
        target = weights * levels
        for i in range(3 if done else 0):
            target[:, i : i + n_bends] -= (_BEND_UP - down) / 2 * stencil[i]
        curves = linalg.solveh_banded(
            system.reshape(3, -1), target.ravel(), lower=True
        ).reshape(levels.shape)
        bends = np.diff(np.diff(curves) / gaps)
        stiffness = (_BEND_UP + down) / 2 / np.hypot(bends, 0.01)
        misfit = levels - curves
        weights = widths / np.hypot(misfit, noise)
        if done >= _N_PASSES // 2:
            weights /= 1 + (np.maximum(misfit - noise, 0) / (2 * noise + 0.1)) ** 2
    return curves
