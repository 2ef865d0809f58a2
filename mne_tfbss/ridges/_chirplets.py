"""Short waveforms that follow a ridge.

A rhythm is a slowly changing envelope on a carrier whose frequency is its ridge. A
spike is the same with time and frequency exchanged. Either is therefore a sum of a few
Gaussian pieces of its carrier: chirplets.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._core.types import Array
from ..time_frequency._wigner import N_FREQS

_N_FFT = 2 * N_FREQS
_SPACING = 1.5  # between chirplets, in their deviations
# A path is smoothed at the scale of its chirplets, within these limits.
_SMOOTHING = (8, 40)
# Past its ends a path keeps its slope this far, and then stays level.
_OVERSHOOT = 16


class Path(NamedTuple):
    """A component's bin in each sample (IF), or its sample in each bin (GD)."""

    is_if: bool
    along: Array
    across: Array
    weights: Array

    @classmethod
    def impulse(cls, sample: float) -> "Path":
        """Make the path of a spike that has all its frequencies at one instant."""
        return cls(False, np.array([0, N_FREQS]), np.full(2, sample), np.ones(2))


def group_components(points: Array) -> Iterator[Array]:
    """Yield the points of each component, in the order of their numbers."""
    ordered = points[np.argsort(points["component"], kind="stable")]
    if len(ordered):
        yield from np.split(ordered, np.flatnonzero(np.diff(ordered["component"])) + 1)


def trace_path(points: Array, origin: int, differentiated: bool) -> Path:
    """Follow one component's highest points, counting samples from ``origin``."""
    is_if = bool(points["is_if"][0])
    samples, bins = points["sample"] - origin, points["bin"].astype(int)
    # A first difference is half a sample late.
    along, across = (samples, bins) if is_if else (bins, samples - differentiated / 2)
    order = np.lexsort((-points["height"], along))
    best = order[np.unique(along[order], return_index=True)[1]]
    heights = points["height"][best].astype(float)
    # Ridges stray where they are low: at their ends, and beside another.
    return Path(is_if, along[best], across[best], (heights / heights.max()) ** 3)


def chirplets(path: Path, n_times: int, deviation: float, reach: int = 0) -> Array:
    """Return complex (chirplets, samples) of unit norm that cover a path.

    They are ``deviation`` samples or bins wide, and their centres go up to ``reach``
    beyond the path's ends.
    """
    grid = np.arange(n_times if path.is_if else N_FREQS + 1)
    low, high = max(0, path.along[0] - reach), min(grid[-1], path.along[-1] + reach)
    count = int(np.ceil((high - low) / (_SPACING * deviation))) + 1
    centres = np.linspace(low, high, count)[:, np.newaxis]
    envelopes = np.exp(-0.5 * np.minimum(((grid - centres) / deviation) ** 2, 100))
    law = _smooth(path, grid, np.clip(deviation, *_SMOOTHING))
    carrier = np.exp(2j * np.pi * (np.cumsum(law) - law / 2) / _N_FFT)
    if path.is_if:
        waves = envelopes * carrier
    else:
        waves = fft.ifft(envelopes * carrier.conj(), _N_FFT)[:, :n_times]
    return waves / np.linalg.norm(waves, axis=1, keepdims=True)


def impulses(samples: Array, bands: Array, n_times: int) -> Array:
    """Return complex (waves, samples): an impulse at each sample, in each band.

    A band is a Gaussian's (centre, deviation) in bins. The norms are arbitrary.
    """
    delays = np.exp(-2j * np.pi * np.outer(samples, np.arange(N_FREQS + 1)) / _N_FFT)
    spectra = np.concatenate(band_gains(bands)[:, np.newaxis] * delays)
    return fft.ifft(spectra, _N_FFT)[:, :n_times]


def band_gains(bands: Array) -> Array:
    """Return (bands, bins) for Gaussians of a (centre, deviation) in bins."""
    centres, deviations = bands.T[:, :, np.newaxis]
    return np.exp(-0.5 * ((np.arange(N_FREQS + 1) - centres) / deviations) ** 2)


def _smooth(path: Path, grid: Array, deviation: float) -> Array:
    """Fit a line around every fourth point of a grid, and interpolate between."""
    along, across = path.along.astype(float), path.across
    ends = along[0] - _OVERSHOOT, along[-1] + _OVERSHOOT
    knots = np.linspace(*ends, int(ends[1] - ends[0]) // 4)
    distances = ((knots[:, np.newaxis] - along) / deviation) ** 2
    weights = path.weights * np.exp((distances.min(1, keepdims=True) - distances) / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    centre, level = weights @ along, weights @ across
    # The constant keeps a path of a few points level.
    spread = weights @ along**2 - centre**2 + 4
    slope = (weights @ (along * across) - centre * level) / spread
    return np.interp(grid, knots, level + slope * (knots - centre))
