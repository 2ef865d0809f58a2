"""What physics can tell of each burst, from its own band alone.

Nothing here looks at another band: muscle does not convict the slow waves beneath it.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, median_filter, percentile_filter

from ..._core.types import Array
from ._excess import Excess
from ._scalp import Scalp

# Frames on either side. Maps are pooled over a moment, or over a whole movement.
_MOMENT, _MOVEMENT, REACH = 1, 6, 20
_WINDOWS = {half: np.hanning(2 * half + 3)[1:-1] for half in (_MOMENT, _MOVEMENT)}
_LOCAL_PERCENTILE = 20
_LOUD = 4.0  # times the background's power
_MOST_SOURCES = 8  # that sparse caps can show, and dense ones are held to


class Features(NamedTuple):
    """One value for each frame that stands out; most are logarithms."""

    height: Array  # of its power, over what the surrounding seconds could give
    sources: Array  # the number of independent maps
    familiarity: Array  # of those maps to the background; 0 if as any other
    roughness: Array | None  # None without positions
    misfit: Array | None
    lasting: Array  # whether the band is far above its background for seconds
    microvolts: Array  # the most between two electrodes, if the unit is volts


def measure_features(excess: Excess, scalp: Scalp | None) -> Features:
    """Pool each feature over the candidates of a band, by their energy."""
    if not len(excess.frames):  # as in most bands of a short epoch
        none = np.empty(0)
        placed = none if scalp else None
        return Features(none, none, none, placed, placed, none > 0, none)
    chosen, n_frames = excess.heights > 0, len(excess.power)
    frames = excess.frames[np.nonzero(chosen)[0]]
    maps, n_channels = excess.maps[chosen], excess.maps.shape[2]
    energy = np.sum(np.abs(excess.spectra[chosen]) ** 2, axis=1, dtype=float)

    def sums(values: Array, half: int) -> Array:
        totals = np.bincount(frames, values, n_frames)
        return convolve1d(totals, _WINDOWS[half], output=float)[excess.frames]

    weights = {half: sums(energy, half) + 1e-30 for half in (_MOMENT, _MOVEMENT)}

    def pooled(values: Array, half: int) -> Array:
        return sums(energy * values, half) / weights[half]

    # A state that lasts, such as deep sleep, is the background of its own moments.
    local = percentile_filter(excess.power, _LOCAL_PERCENTILE, 2 * REACH + 1)
    height = pooled(np.log(excess.heights[chosen].clip(0, 1e4)), _MOMENT)
    counts = np.minimum(excess.shares.sum(axis=1) + 0.5, _MOST_SOURCES).clip(1)
    peaks = np.zeros(n_frames)
    np.maximum.at(peaks, frames, np.sqrt(2 * energy) * np.ptp(maps, axis=1))
    return Features(
        height - np.log(np.maximum(local[excess.frames], 1)),
        pooled(np.log(counts)[np.nonzero(chosen)[0]], _MOMENT),
        pooled(np.log(n_channels * excess.typicality[chosen] + 1e-5), _MOVEMENT),
        pooled(scalp.roughness(maps), _MOVEMENT) if scalp else None,
        pooled(scalp.misfit(maps), _MOMENT) if scalp else None,
        median_filter(excess.power, 2 * _MOVEMENT + 1)[excess.frames] > _LOUD,
        peaks[excess.frames] / excess.hop,
    )
