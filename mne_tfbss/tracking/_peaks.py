"""Find the peak of a mean spectrum that its background does not explain."""

from typing import NamedTuple

import numpy as np
from scipy import signal, special
from scipy.ndimage import convolve1d

from .._core.types import Array
from ._spectra import Spectra

# A narrow and a broad rhythm, as weights of neighbouring bins.
_SHAPES = (np.ones(1), np.array([1, 2, 3, 2, 1]) / 9)
# The correlation of the power in Hann-tapered bins up to two apart.
_CORRELATION = np.array([1, 16, 36, 16, 1]) / 36
# The variance that overlapping frames, and the fit of the background, add.
_INFLATION = 1.4
# Real backgrounds undulate around any smooth curve, however long the recording.
_LEAST_RATIO = 1.5
# A corner is measured over a third of an octave to either side.
_CORNER_REACH = np.log(2) / 3
_MOST_DOUBT = 10.0
# Above this share of the range, an anti-aliasing filter bends too late for the fit.
_UNDIMMED = 0.75
_DIMMED_DOUBT = 1.3
# A peak is placed by what rises above this share of its height.
_FOOT = 0.25
_FINE = 50  # points per bin at which a width is read


class Peak(NamedTuple):
    """A peak's frequency and width in Hz, and its power over the background."""

    frequency: float = np.nan
    width: float = np.nan
    power: float = np.nan
    snr: float = np.nan


def find_peaks(spectra: Spectra, band: tuple[float, float], alpha: float) -> Array:
    """Return each channel's most powerful significant `Peak` in a band, or NaN."""
    peaks = np.full((len(spectra.power), len(Peak._fields)), np.nan)
    for k, (low, high) in enumerate(spectra.passband):
        if low < band[1] and high > band[0]:
            peaks[k] = _find_peak(
                spectra.freqs,
                spectra.power[k],
                spectra.aperiodic[k],
                spectra.n_frames[k],
                (max(band[0], low), min(band[1], high)),
                alpha,
            )
    return peaks


def _find_peak(
    freqs: Array,
    power: Array,
    aperiodic: Array,
    n_frames: int,
    band: tuple[float, float],
    alpha: float,
) -> Peak:
    n_bins = 1 + (band[1] - band[0]) / (freqs[1] - freqs[0])
    doubt, found = _doubt(freqs, aperiodic), []
    for shape in _SHAPES:
        variance = shape @ convolve1d(shape, _CORRELATION, mode="constant")
        degrees = n_frames / (_INFLATION * variance)
        # Bonferroni over the shapes, and over the places where each can differ.
        chance = alpha / (len(_SHAPES) * max(1, n_bins * variance))
        least = max(special.gammainccinv(degrees, chance) / degrees, _LEAST_RATIO)
        least = least * doubt
        excess = (convolve1d(power / aperiodic, shape) - 1) * aperiodic
        peaks, facts = signal.find_peaks(
            excess, height=(least - 1) * aperiodic, prominence=0
        )
        for peak, prominence in zip(peaks, facts["prominences"], strict=True):
            # A ripple on the flank of a higher peak must rise above that flank.
            saddle = max(excess[peak] - prominence, 0)
            if aperiodic[peak] + excess[peak] > least[peak] * (
                aperiodic[peak] + saddle
            ):
                floor = max(saddle, _FOOT * excess[peak])
                center = _centroid(freqs, excess - floor, peak)
                if band[0] <= center <= band[1]:
                    size = _size(freqs, power, aperiodic, excess, peak, saddle)
                    found.append((excess[peak], Peak(center, *size)))
    return max(found)[1] if found else Peak()


def _size(
    freqs: Array,
    power: Array,
    aperiodic: Array,
    smooth: Array,
    peak: int,
    saddle: float,
) -> tuple[float, float, float]:
    """Return a peak's width at half its height, its area, and its top's ratio."""
    runs = np.cumsum(smooth <= saddle)
    first, last = np.flatnonzero((runs == runs[peak]) & (smooth > saddle))[[0, -1]]
    own = slice(max(first - 1, 0), last + 2)
    freqs, excess = freqs[own], (power - aperiodic)[own]
    fine = np.linspace(freqs[0], freqs[-1], _FINE * len(freqs))
    above = fine[np.interp(fine, freqs, excess) >= excess.max() / 2]
    area = excess.clip(min=0).sum() * (freqs[1] - freqs[0])
    return np.ptp(above), area, (power / aperiodic)[own][excess.argmax()]


def _doubt(freqs: Array, aperiodic: Array) -> Array:
    """Return the factor by which the fit may fall short at a filter's corner."""
    x, level = np.log(freqs), np.log(aperiodic)
    # At least two bins, but no further than the spectrum goes on either side.
    reach = np.maximum(_CORNER_REACH, 2 * np.gradient(x))
    reach = np.minimum(reach, np.minimum(x - x[0], x[-1] - x))
    chord = (np.interp(x - reach, x, level) + np.interp(x + reach, x, level)) / 2
    doubt = np.exp(np.clip((level - chord) / 2, 0, np.log(_MOST_DOUBT)))
    return np.where(
        freqs > _UNDIMMED * freqs[-1], np.maximum(doubt, _DIMMED_DOUBT), doubt
    )


def _centroid(freqs: Array, heights: Array, peak: int) -> float:
    """Weigh the frequencies of the run of positive heights around a peak."""
    runs = np.cumsum(heights <= 1e-9 * heights[peak])
    weights = np.where(runs == runs[peak], np.maximum(heights, 0), 0)
    center = float(weights @ freqs / weights.sum())
    # Undoing the frames' differencing tilts the taper's lobe towards 0 Hz.
    return center + 2 * (freqs[1] - freqs[0]) ** 2 / (3 * center)
