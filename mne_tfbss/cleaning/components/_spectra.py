"""The spectra of the brain signal and of the muscles in each component."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.fft import rfftfreq
from scipy.ndimage import correlate1d

from ..._core.types import Array
from ..._core.windows import short_spectra
from ._features import Features

_MUSCLE_BAND = (20.0, 90.0)  # Hz
_FEWEST_BINS = 4
_LINE_SECONDS = 4.0  # in which a line stands out, and a rhythm does not
_LINE_COMPONENTS = 24


def quiet_power(power: Array) -> Array:
    """Return the usual power in each bin of each component."""
    ordered = np.sort(np.ascontiguousarray(power.swapaxes(1, 2)))
    # The median of an exponential variable is log(2) times its mean.
    quiet = ordered[..., power.shape[1] // 2] / np.log(2)
    quiet[:, [0, -1]] *= 1.52  # these bins are real, with half the degrees of freedom
    return quiet + 1e-12 * power.mean(axis=(1, 2), dtype=float)[:, None] + 1e-20


def brain_floors(quiet: Array, labelled: list[int], features: Features) -> Array:
    """Estimate the brain's part of that, by the spectrum of the other components."""
    kept = np.setdiff1d(np.arange(len(quiet)), labelled)
    if not len(kept):
        return 1e-6 * quiet
    unit = quiet / features.deviations[:, None] ** 2
    shape = np.median(unit[kept] / unit[kept].sum(axis=1, keepdims=True), axis=0)
    freqs = features.grid.freqs
    band = (freqs >= 4) & (freqs <= 20)  # where the brain outweighs most artifacts
    ratios = unit / shape
    levels = np.median(ratios[:, band] if band.any() else ratios, axis=1)
    floors = np.minimum(unit, shape * levels[:, None])
    # A steady artifact fills that band too, but cannot hide more brain signal than
    # a typical channel has.
    energy = features.maps**2
    typical = np.median(energy[:, kept] @ unit[kept], axis=0)
    floors = np.minimum(floors, typical / (energy.max(0)[:, None] + 1e-30))
    return np.maximum(floors * features.deviations[:, None] ** 2, 1e-9 * quiet)


def steady_lines(features: Features, labelled: list[int]) -> Array:
    """Return where the largest other components have lines, as of a flicker."""
    size = round(_LINE_SECONDS * features.sfreq)
    rows = np.setdiff1d(np.arange(len(features.sources)), labelled)[:_LINE_COMPONENTS]
    count = features.sources.shape[1] // size
    freqs = rfftfreq(size, 1 / features.sfreq)
    freqs = freqs[freqs < min(features.lowpass - 3, _MUSCLE_BAND[1])]
    if count < 4 or not len(rows) or len(freqs) < 40:
        return freqs[:0]
    power = short_spectra([features.sources[rows]], size, size)[..., : len(freqs)]
    flank = np.r_[[1 / 4] * 4, [0] * 9]
    beside = np.maximum(correlate1d(power, flank), correlate1d(power, flank[::-1]))
    # Capped, so that no one frame makes a line. In noise the mean is about 1.
    ratios = np.minimum(power / (beside + 1e-30), 15).mean(axis=1)
    return freqs[(ratios.max(axis=0) > 1.2 + max(0.5, 8 / count**0.5)) & (freqs > 11)]


def bins_near(lines: ArrayLike, freqs: Array, reach: float) -> Array:
    """Mark the bins within so many bins of some lines."""
    return (np.abs(freqs[:, None] - lines) < reach * freqs[1]).any(axis=1)


def muscle_bins(features: Features, taken: Array) -> Array:
    """Return the bins by which a muscle is judged, without those that lines take."""
    freqs, (low, high) = features.grid.freqs, _MUSCLE_BAND
    inside = (freqs >= low) & (freqs <= min(high, features.lowpass))
    bins = np.flatnonzero(inside & ~taken)
    return bins if len(bins) >= _FEWEST_BINS else bins[:0]


def muscle_spectra(power: Array, floors: Array, freqs: Array, bins: Array) -> Array:
    """Return the smooth spectrum of each component in its loudest EMG."""
    if not len(bins):
        return floors
    # A low quantile over the bins, which a gamma burst does not raise.
    levels = np.sort(power[..., bins] / floors[:, None, bins])[..., len(bins) // 3]
    loudest = np.argsort(levels)[:, -max(power.shape[1] // 10, 4) :, None]
    loud = np.median(np.take_along_axis(power, loudest, 1), axis=1) / np.log(2)
    excess = np.maximum(loud - floors, 0.2 * np.maximum(loud, floors))
    padded = np.pad(excess, ((0, 0), (4, 4)), "edge")
    excess = np.sort(sliding_window_view(padded, 9, axis=1))[..., 4]
    # Below that band a muscle fades, and what rises with it may be anything.
    fading = np.median(excess[:, bins[:7]], axis=1, keepdims=True)
    fading = fading * (freqs / _MUSCLE_BAND[0]) ** 1.5
    return np.where(freqs < _MUSCLE_BAND[0], np.minimum(excess, fading), excess)
