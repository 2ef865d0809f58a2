"""Split an artifact component into the artifact and the brain signal mixed into it.

With more sources than sensors, every component carries some brain signal. That
part is steady and has the spectrum of the kept components, so whatever rises above
such a floor, at some time and frequency, is the artifact.
"""

import numpy as np
from scipy.ndimage import correlate1d

from .._core.types import Array
from ._evidence import Evidence

_MARGIN = 1.5  # how far the power must exceed the floor before anything goes
MASK_HOPS = 6  # on either side, on which a masked sample depends


def brain_floors(
    quiet: Array, freqs: Array, labelled: list[int], evidence: Evidence
) -> Array:
    """Estimate the brain's part of each component's quiet power."""
    kept = np.setdiff1d(np.arange(len(quiet)), labelled)
    if not len(kept):
        return 1e-6 * quiet
    unit = quiet / evidence.deviations[:, None] ** 2
    shape = np.median(unit[kept] / unit[kept].sum(axis=1, keepdims=True), axis=0)
    band = (freqs >= 4) & (freqs <= 20)  # where the brain outweighs most artifacts
    ratios = unit / shape
    levels = np.median(ratios[:, band] if band.any() else ratios, axis=1)
    floors = np.minimum(unit, shape * levels[:, None])
    # A steady artifact fills that band too, but cannot hide more brain signal than
    # a typical channel has.
    energy = evidence.maps**2
    typical = np.median(energy[:, kept] @ unit[kept], axis=0)
    floors = np.minimum(floors, typical / (energy.max(0)[:, None] + 1e-30))
    return floors * evidence.deviations[:, None] ** 2


def gains(spectra: Array, floors: Array) -> Array:
    """Return the artifact's share of (components, frames, bins)."""
    excess = np.abs(spectra) ** 2 / floors[:, None].astype(np.float32)
    excess = correlate1d(excess, np.full(5, 1 / 5), axis=2, mode="mirror")
    excess = correlate1d(excess, np.full(3, 1 / 3), axis=1, mode="mirror")
    return 1 - (_MARGIN / np.maximum(excess, _MARGIN)) ** 1.5
