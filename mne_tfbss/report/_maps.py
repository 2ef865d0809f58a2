"""The maps of all components at once, as arrays: a figure for each is too slow."""

import mne
import numpy as np
from mne.preprocessing import ICA
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

from .._core.channel_names import is_bipolar
from .._core.electrodes import electrode_positions, scalp_directions
from .._core.types import Array
from ..cleaning._interface import rows_of

_PIXELS = 56
_FEWEST_SENSORS = 4
_RIM = 1.08  # of the distance of the outermost sensor


class Maps:
    """Each component over the head, for the type of sensor that shows it most.

    ``images`` has (pixels, pixels) values from -1 to 1, with the nose up and NaN
    where no sensor is near, or None for a component that cannot be drawn so.
    ``sensors`` has their (x, y) in the same square, which reaches from -1 to 1.
    """

    def __init__(self, ica: ICA, info: mne.Info) -> None:
        rows = rows_of(ica, info["ch_names"])
        self._names = np.array(ica.ch_names)
        self._patterns = ica.get_components()  # whitened, so that types compare
        types = np.array(info.get_channel_types())[rows]
        # In the reference in which the reasons name the strongest electrode.
        eeg = types == "eeg"
        if eeg.sum() > _FEWEST_SENSORS and not is_bipolar(self._names[eeg].tolist()):
            self._patterns[eeg] -= np.median(self._patterns[eeg], axis=0)
        positions = electrode_positions(info)[rows]
        stated = np.array([info["chs"][row]["loc"][:3] for row in rows])
        others = np.isin(types, ("mag", "grad", "csd")) & stated.any(axis=1)
        positions[others] = stated[others]
        placed = np.isfinite(positions).all(axis=1)

        kinds = np.unique(types)
        power = [np.mean(self._patterns[types == kind] ** 2, axis=0) for kind in kinds]
        self.kinds: list[str] = kinds[np.argmax(power, axis=0)].tolist()
        self.images: list[Array | None] = [None] * len(self.kinds)
        self.sensors: dict[str, Array] = {}
        for kind in set(self.kinds):
            own = types == kind
            if drawn := _draw(positions[own & placed], self._patterns[own & placed]):
                self.sensors[kind], images = drawn
                sizes = np.abs(self._patterns)
                # A map would mislead if the channel that matters is not on it.
                shown = sizes[own & placed].max(axis=0) >= sizes[own].max(axis=0) / 2
                for index in np.flatnonzero(shown & np.equal(self.kinds, kind)):
                    self.images[index] = images[index]

    def largest(self, index: int, count: int) -> dict[str, float]:
        """Return a component's largest weights by channel, the very largest as 1."""
        pattern = self._patterns[:, index]
        order = np.argsort(-np.abs(pattern), kind="stable")[:count]
        weights = pattern[order] / (np.abs(pattern).max() or 1)
        return dict(zip(self._names[order].tolist(), weights.tolist(), strict=True))


def _draw(positions: Array, patterns: Array) -> tuple[Array, Array] | None:
    """Return where some sensors lie in the square, and an image of each column."""
    sites, members = np.unique(positions.round(4), axis=0, return_inverse=True)
    if len(sites) < _FEWEST_SENSORS:
        return None
    if len(sites) < len(positions):  # planar gradiometers, which come in pairs
        squares = np.zeros((len(sites), patterns.shape[1]))
        np.add.at(squares, members.ravel(), patterns**2)
        sums = np.zeros(squares.shape)
        np.add.at(sums, members.ravel(), patterns)
        # Of two people's caps a component has only one, and keeps its signs.
        alone = np.isclose(sums**2, squares, rtol=1e-4, atol=0).all(axis=0)
        positions, patterns = sites, np.where(alone, sums, np.sqrt(squares))
    x, y, z = scalp_directions(positions).T
    polar = np.arccos(z.clip(-1, 1))
    radius = polar / (_RIM * max(polar.max(), np.pi / 2))
    points = np.c_[x, y] * (radius / np.maximum(np.hypot(x, y), 1e-9))[:, None]
    axis = (np.arange(_PIXELS) + 0.5) * 2 / _PIXELS - 1
    grid = np.stack(np.meshgrid(axis, axis[::-1]), axis=-1).reshape(-1, 2)
    peaks = np.maximum(np.abs(patterns).max(axis=0), 1e-300)
    spline = RBFInterpolator(points, patterns / peaks, kernel="linear", smoothing=1e-6)
    images = spline(grid).clip(-1, 1)
    spacing = np.median(np.sort(cdist(points, points))[:, 1])
    images[cdist(grid, points).min(axis=1) > max(1.5 * spacing, 0.65)] = np.nan
    return points, images.T.reshape(-1, _PIXELS, _PIXELS)
