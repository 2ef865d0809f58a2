"""Bursts of the reference electrode, which all channels show alike.

A cap is judged in its average reference, where they vanish. Cortex under the reference
can come close to them, so they go only from someone awake.
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import percentile_filter, uniform_filter1d

from ..._core.types import Array
from ..._core.windows import power_of
from .._grading import log_ramp
from ._cap import Cap
from ._features import REACH

# Ratios of power, from doubtful to certain:
_STANDING_OUT = (6.0, 20.0)  # to the lower quartile of the surrounding seconds
_SHARED = (2.0, 5.0)  # to that in which the channels differ
_LOPSIDED = 0.65  # the length of the electrodes' mean direction, 1 if all coincide
_WITNESSES = 8  # channels, which suffice to measure the latter


def covers_the_head(cap: Cap) -> bool:
    """Tell whether no cortex could show alike in all electrodes, as under a patch."""
    if cap.directions is None or not cap.centred:
        return False
    return bool(np.linalg.norm(cap.directions.mean(axis=0)) < _LOPSIDED)


def reference_bursts(cap: Cap, data: Array, offset: int) -> Array | None:
    """Return the course of the bursts that all rows of a cap share, if it has any."""
    shares = np.zeros(len(data))
    shares[cap.rows] = 1 / len(cap.rows)
    mean, first = (shares @ data)[None], np.zeros(1, int)
    spectra = cap.frames.transform(mean, offset, first, drifts=cap.drifts)
    common = _band_powers(cap, spectra)
    usual = percentile_filter(common, 25, (2 * REACH + 1, 1)) + 1e-30
    gains = log_ramp(common / usual, *_STANDING_OUT) * (common > 1)
    if not gains.any():
        return None
    some = data[cap.rows[:: -(-len(cap.rows) // _WITNESSES)]] - mean
    own = _band_powers(cap, cap.frames.transform(some, offset, drifts=cap.drifts))
    gains *= log_ramp(common / (own + 1e-30), *_SHARED) * (1 - usual / (common + usual))
    spectra[0, :, : cap.edges[-1]] *= np.repeat(gains, np.diff(cap.edges), axis=1)
    spectra[0, :, cap.edges[-1] :] = 0
    return cap.frames.invert(spectra, offset, data.shape[1])[0]


def _band_powers(cap: Cap, spectra: Array) -> Array:
    """Return (frames, bands), in units of the background."""
    power = power_of(spectra[..., : cap.edges[-1]]).mean(axis=0) / cap.levels**2
    bands = [power[:, low:high].mean(axis=1) for low, high in pairwise(cap.edges)]
    return uniform_filter1d(np.transpose(bands).astype(float), 3, axis=0).clip(0)
