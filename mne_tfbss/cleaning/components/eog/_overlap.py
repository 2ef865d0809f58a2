"""Share out what a template leaves of each blink, between the blink and the brain.

Both are taken for Gaussian processes. A blink departs from its template in size, and
by quick wiggles while the lids move. The brain's waves run on through the blink, and
are as large there as on its flanks. So a slow wave that a blink falls on is continued
under it, instead of being cut out with it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve
from scipy.ndimage import convolve1d

from ...._core.types import Array

OVERLAP_SECONDS = 0.7  # on either side of a peak, in which the two are told apart
_RATE = 50.0  # Hz, about, at which they are
_NEIGHBOUR_SECONDS = OVERLAP_SECONDS + 0.3
# Deviations of a blink, against its size.
_SIZE_DOUBT, _WIGGLE = 0.3, 0.5
_LINGERING = 1.2  # lids open less surely than they close
# How long each kind of wave resembles itself, in seconds.
_WIGGLE_SECONDS, _SLOW_SECONDS, _FAST_SECONDS = 0.028, 0.18, 0.05
_FLANK_SECONDS = 0.5
# The brain's variances, against those measured: keeping a slow wave matters more than
# keeping the faint background.
_SLOW_WEIGHT, _FAST_WEIGHT = 3.0, 0.3
_LARGEST_SLOW = 0.18  # of a usual blink; beyond that it is rather the eyes that move


class Train(NamedTuple):
    """Some blinks, in samples."""

    peaks: Array
    sizes: Array  # against the template
    rises: Array  # from half height to the peak
    falls: Array

    def shapes(self, which: Array, samples: Array) -> Array:
        """Return (blinks, samples): 1 at each peak, and 0 where the lids are still."""
        lags = samples - self.peaks[which, None]
        widths = np.where(
            lags < 0, self.rises[which, None], _LINGERING * self.falls[which, None]
        )
        return np.exp(-0.5 * (lags / widths) ** 2)


def own_parts(
    rest: Array, train: Train, template: Array, sfreq: float
) -> tuple[Array, Array]:
    """Return the blinks' likeliest sizes, and the wiggles that are theirs.

    ``rest`` is what the centred ``template`` leaves of their course, in which a usual
    blink peaks at 1.
    """
    stride, lags, slow, fast, wiggly, kernel = _kernels(sfreq)
    sizes, wiggles = train.sizes.copy(), np.zeros(len(rest))
    for index, peak in enumerate(train.peaks):
        first, last = np.searchsorted(peak + lags, [0, len(rest)])
        samples, inside = peak + lags[first:last], np.s_[first:last, first:last]
        if len(samples) < 3:
            continue
        near = np.flatnonzero(np.abs(train.peaks - peak) < _NEIGHBOUR_SECONDS * sfreq)
        shapes, scales = train.shapes(near, samples), train.sizes[near, None]
        at = samples - train.peaks[near, None] + len(template) // 2
        resizings = _SIZE_DOUBT * scales * template.take(at, mode="clip")
        envelopes = _WIGGLE * scales * shapes

        seen = rest[samples]
        distances = (samples - peak) / (_FLANK_SECONDS * sfreq)
        flanks = np.exp(-4 * shapes.sum(axis=0) - distances**2 / 2)
        waves = _SLOW_WEIGHT * flanks @ seen**2 / (flanks.sum() + 1e-9)
        steps = np.median(np.abs(seen[2:] - seen[:-2])) / 0.674
        background = _FAST_WEIGHT * steps**2 / (2 - 2 * fast[0, 2]) + 1e-6
        covariance = (
            min(waves, _LARGEST_SLOW**2) * slow[inside]
            + background * fast[inside]
            + envelopes.T @ envelopes * wiggly[inside]
            + resizings.T @ resizings
        )
        dual = solve(covariance, seen, check_finite=False, assume_a="pos")

        own = np.searchsorted(near, index)
        sizes[index] *= 1 + _SIZE_DOUBT * resizings[own] @ dual
        every = np.arange(samples[0], samples[-1] + 1)
        impulses = np.zeros(len(every))
        impulses[::stride] = envelopes[own] * dual
        envelope = _WIGGLE * scales[own] * train.shapes(near[[own]], every)[0]
        wiggles[every] += envelope * convolve1d(impulses, kernel, mode="constant")
    return sizes, wiggles


@lru_cache(8)
def _kernels(sfreq: float) -> tuple[int, Array, Array, Array, Array, Array]:
    """Return a stride, its lags, three correlations at those, and the last in full."""
    stride = max(1, round(sfreq / _RATE))
    half = int(OVERLAP_SECONDS * sfreq / stride)
    lags = np.arange(-half, half + 1) * stride
    apart = np.abs(lags[:, None] - lags) / sfreq
    reach = round(4 * _WIGGLE_SECONDS * sfreq)
    return (
        stride,
        lags,
        np.exp(-0.5 * (apart / _SLOW_SECONDS) ** 2),
        np.exp(-apart / _FAST_SECONDS),
        np.exp(-0.5 * (apart / _WIGGLE_SECONDS) ** 2),
        np.exp(-0.5 * (np.arange(-reach, reach + 1) / (_WIGGLE_SECONDS * sfreq)) ** 2),
    )
