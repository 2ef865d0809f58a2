"""Gaussian noise with a spectrum's slope and without its peaks."""

import numpy as np
from scipy import fft

from .._core.types import Array

_MIN_BINS = 6
_EXTENDED_OCTAVES = 3
_EXTENDED_SLOPES = (-4.0, 4.0)


def remove_peaks(
    freqs: Array, power: Array, aperiodic: Array, band: tuple[float, float]
) -> tuple[Array, float]:
    """Replace one spectrum by its aperiodic part inside ``band``.

    Also return that part's mean slope in log-log axes.
    """
    inside = (freqs >= band[0]) & (freqs <= band[1])
    if inside.sum() < _MIN_BINS:
        raise ValueError(
            f"The data's passband leaves only {band[0]:g} to {band[1]:g} Hz to fit the "
            "surrogate's slope on. Filter less narrowly, or lengthen the window."
        )
    ends = np.flatnonzero(inside)[[0, -1]]
    slope = np.diff(np.log(aperiodic[ends])) / np.diff(np.log(freqs[ends]))
    return np.where(
        inside, aperiodic, np.maximum(power, 1e-30 * power.max())
    ), slope.item()


def measure_drifts(frames: Array) -> Array:
    """Return the mean and the linear trend of (windows, samples), as (windows, 2)."""
    return frames @ _drift_shapes(frames.shape[1]).T / frames.shape[1]


def make_noise(
    cycles: Array,
    power: Array,
    drifts: Array,
    shape: tuple[int, int],
    rng: np.random.Generator,
) -> Array:
    """Draw (windows, samples) of Gaussian noise with a spectrum and given drifts.

    ``power`` is a one-sided density over ``cycles`` per sample; its lowest octave is
    extended downwards. Drift too slow for it to show still moves the poles, and is
    far from Gaussian within one recording. So the windows take their means and
    trends from the data's own `measure_drifts`.
    """
    n_times = shape[0] * shape[1]
    fine = np.log(fft.rfftfreq(n_times)[1:])
    known, log_power = np.log(cycles), np.log(power)
    slope = np.clip((log_power[2] - log_power[0]) / np.log(2), *_EXTENDED_SLOPES)
    below = np.clip(fine - known[0], -_EXTENDED_OCTAVES * np.log(2), 0)
    density = np.exp(np.interp(fine, known, log_power) + slope * below)
    real, imaginary = np.sqrt(density * n_times / 4) * rng.normal(size=(2, len(fine)))
    noise = fft.irfft(np.r_[0, real + 1j * imaginary], n_times).reshape(shape)
    own = measure_drifts(noise)
    wanted = drifts[np.linspace(0, len(drifts), shape[0], endpoint=False).astype(int)]
    # Trends are matched by rank, which keeps how they go with the rest of a window.
    wanted = wanted[np.argsort(wanted[:, 1])][own[:, 1].argsort().argsort()]
    return noise + (wanted - own) @ _drift_shapes(shape[1])


def _drift_shapes(length: int) -> Array:
    ramp = np.linspace(-1, 1, length)
    return np.array([np.ones(length), ramp / ramp.std()])
