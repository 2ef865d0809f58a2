"""Count components slice by slice, from the local Rényi entropy."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, gaussian_filter1d

from .._core.types import Array
from ..time_frequency._adtfd import LO_KERNELS, Kernel, lo_adtfd
from ..time_frequency._stretches import Rows, stretches

# The references, one tone in cycles per sample and one impulse's sample.
_TONE, _IMPULSE = 0.1, 15


class Counter(NamedTuple):
    """What one component amounts to in each slice along one axis."""

    n_slices: int
    reference: Array

    def __call__(self, image: Array) -> Array:
        """Count the components in each row of ``image``."""
        return _volume(image, self.n_slices) / self.reference


def normalise(tfd: Array, smoothing: float) -> Array:
    """Scale a distribution that is not all zero to a peak of 1, and blur it."""
    image = (tfd / tfd.max()).astype(np.float32)
    if smoothing:
        image = blur(image, smoothing)
        image /= image.max()
    return image


def blur(image: Array, sigma: float) -> Array:
    """Smooth by a Gaussian; at this size matrix products beat ndimage."""
    n_rows, n_columns = image.shape
    return _blur_matrix(n_rows, sigma) @ image @ _blur_matrix(n_columns, sigma).T


@lru_cache(maxsize=8)
def _blur_matrix(size: int, sigma: float) -> Array:
    return gaussian_filter1d(np.eye(size, dtype=np.float32), sigma, 0, truncate=3.0)


def apply_floor(image: Array, floor: float) -> Array:
    """Clear the faint values: entropy ignores scale, and would count them in full."""
    return image * (image >= floor)


@lru_cache(maxsize=256)
def make_counters(
    n_times: int,
    n_slices: int,
    floor: float,
    smoothing: float,
    kernels: tuple[Kernel, ...] = LO_KERNELS,
) -> tuple[Counter, Counter]:
    """Calibrate the short-time and the narrow-band count for an image's width."""
    samples = np.arange(n_times)
    signals = [
        np.cos(2 * np.pi * _TONE * samples),
        samples == min(_IMPULSE, n_times // 2),
    ]
    parts = stretches(Rows(np.array(signals)), continued=True)
    tone, impulse = (lo_adtfd(part, 0, n_times, kernels) for part in parts)
    counters = []
    for tfd in (tone.T, impulse):
        volume = _volume(apply_floor(normalise(tfd, smoothing), floor), n_slices)
        volume[volume == 0] = np.median(volume[volume > 0])
        counters.append(Counter(n_slices, volume))
    return counters[0], counters[1]


def _volume(image: Array, n_slices: int) -> Array:
    """Return 2 to the third-order entropy of the ``n_slices`` rows around each row."""
    sums = [power.sum(axis=1, dtype=float) for power in (image, image * image * image)]
    first, third = convolve1d(sums, np.ones(n_slices), mode="constant")
    return np.sqrt(first**3 / np.where(third > 0, third, 1))
