"""What can be measured about each candidate, and about the seconds around it.

No sign depends on the unit, so none knows how large a burst is in volts.
"""

import numpy as np
from scipy.ndimage import convolve1d

from ..._core.types import Array
from ._excess import Band, Excess
from ._scalp import Scalp

REACH = 8  # frames on either side
_N_BANDS = 4  # the bands above count as the last of these
_NEAR, _FAR = np.ones(3), np.hanning(2 * REACH + 3)[1:-1]
_LAGS = {"again soon": (2, 3), "again later": (4, 5, 6, 7, 8)}
_POOLED = ("misfit", "roughness", "neighbours", "focus", "typicality", "height")


def measure_features(
    spectra: Array, bands: list[Band], found: list[Excess], scalp: Scalp | None
) -> dict[str, Array]:
    """Return one value a candidate for each sign, in the order of ``heights > 0``."""
    n_frames = spectra.shape[1]
    per_band = [_own_features(spectra, bands, excess) for excess in found]
    signs = {key: np.concatenate([s[key] for s in per_band]) for key in per_band[0]}
    frames, maps, energy = (signs.pop(key) for key in ("frame", "map", "energy"))
    counts = [len(s["frame"]) for s in per_band]
    band = np.repeat(np.minimum(np.arange(len(found)), _N_BANDS - 1), counts)

    signs["shared"] = maps.mean(axis=1) ** 2 * maps.shape[1]
    maps = maps - np.median(maps, axis=1, keepdims=True)
    maps /= np.linalg.norm(maps, axis=1, keepdims=True) + 1e-20
    second, first = np.partition(maps**2, -2, axis=1)[:, -2:].T
    signs |= {
        "focus": first,
        "runner-up": np.sqrt(second / (first + 1e-20)),
        "breadth": -np.log(np.sum(maps**4, axis=1) * maps.shape[1] + 1e-9),
        "channels": np.full(len(maps), np.log(min(maps.shape[1], 64))),
    }
    if scalp is not None:
        signs |= scalp.describe(maps)
        signs["spacing"] = np.full(len(maps), np.log(max(scalp.spacing, 0.3)))

    for index in range(_N_BANDS):
        signs[f"band {index}"] = band == index
        power = np.log(found[min(index, len(found) - 1)].power.clip(0.3, 1e4))
        signs[f"power {index}"] = power[frames]
        signs[f"power {index} around"] = _smooth(power, _FAR / _FAR.sum())[frames]

    # Means over the other candidates of the moment, weighted by their energy.
    places = band * n_frames + frames

    def total(values: Array) -> Array:
        sums = np.bincount(places, values, _N_BANDS * n_frames)
        return sums.reshape(_N_BANDS, n_frames)

    weights = total(energy)
    signs["share of band"] = energy / (weights[band, frames] + 1e-30)
    for reach, window in (("near", _NEAR), ("around", _FAR)):
        weight = _smooth(weights, window) + 1e-30
        signs[f"share {reach}"] = np.log(energy / weight.sum(axis=0)[frames] + 1e-4)
        for key in (key for key in _POOLED if key in signs):
            sums = _smooth(total(energy * signs[key]), window)
            signs[f"{key} {reach}"] = (sums.sum(axis=0) / weight.sum(axis=0))[frames]
            signs[f"{key} {reach} in band"] = (sums / weight)[band, frames]
    return signs


def _own_features(
    spectra: Array, bands: list[Band], excess: Excess
) -> dict[str, Array]:
    """Measure the candidates of one band, each by itself."""
    chosen = excess.heights > 0
    active, rank = np.nonzero(chosen)
    frames, maps = excess.frames[active], excess.maps[chosen]
    power = np.abs(excess.spectra[chosen][:, :16]) ** 2 + 1e-20
    signs = {
        "frame": frames,
        "map": maps,
        "energy": np.sum(np.abs(excess.spectra[chosen]) ** 2, axis=1, dtype=float),
        "height": np.log(excess.heights[chosen].clip(0, 1e4)),
        "rank": np.log1p(rank),
        "company": np.log(chosen.sum(axis=1))[active],
        "typicality": np.log(excess.typicality[chosen] + 1e-6),
        "tonality": power.max(axis=1) / power.sum(axis=1),
        "centre": power
        @ np.arange(power.shape[1])
        / power.sum(axis=1)
        / power.shape[1],
    }
    # How far the same map stands out in each band: pops and muscles are broad.
    low = spectra[:, excess.frames, : bands[min(_N_BANDS, len(bands)) - 1].bins.stop]
    along = excess.maps @ np.ascontiguousarray(low.swapaxes(0, 1)).view(np.float32)
    along = np.abs(along[chosen].view(np.complex64)) ** 2
    for index in range(_N_BANDS):
        band = bands[min(index, len(bands) - 1)]
        heard = np.mean(along[:, band.bins] / band.levels**2, axis=1)
        usual = 2 * np.sum((maps @ band.root) ** 2, axis=1) + 1e-20
        signs[f"along {index}"] = np.log((heard / usual).clip(0.1, 1e4))

    # Whether the map leads other frames as well: discharges repeat, and jolts do not.
    leaders = np.zeros((len(excess.power) + 2 * REACH, maps.shape[1]), np.float32)
    leaders[excess.frames + REACH] = excess.maps[:, 0] * chosen[:, :1]
    for key, lags in _LAGS.items():
        others = leaders[
            excess.frames[:, None] + REACH + np.outer((-1, 1), lags).ravel()
        ]
        likeness = (excess.maps @ others.swapaxes(1, 2))[chosen] ** 2
        signs[key], signs[f"{key} at best"] = (
            likeness.mean(axis=1),
            likeness.max(axis=1),
        )
    return signs


def _smooth(values: Array, window: Array) -> Array:
    return convolve1d(values, window, mode="reflect")
