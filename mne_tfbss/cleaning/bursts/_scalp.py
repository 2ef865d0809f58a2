"""How much a scalp map looks like the brain's, given where the electrodes are."""

import numpy as np

from ..._core.head import dipole_fields
from ..._core.types import Array

_GRID_STEP = 0.14
_SHALLOW = 0.76
_LOWEST = -0.3
_N_NEIGHBOURS = 4


class Scalp:
    """Electrodes as unit vectors: x right, y front and z up."""

    def __init__(self, directions: Array) -> None:
        distances = np.linalg.norm(directions[:, None] - directions, axis=2)
        np.fill_diagonal(distances, np.inf)
        nearest = np.argsort(distances, axis=1, kind="stable")[:, :_N_NEIGHBOURS]
        near = np.take_along_axis(distances, nearest, axis=1).clip(0.02)
        self._neighbours = np.zeros_like(distances, np.float32)
        weights = near**-2 / np.sum(near**-2, axis=1, keepdims=True)
        np.put_along_axis(self._neighbours, nearest, weights, axis=1)

        axis = np.arange(-5.5, 6) * _GRID_STEP
        grid = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
        grid = grid[(np.linalg.norm(grid, axis=1) <= _SHALLOW) & (grid[:, 2] > _LOWEST)]
        self._dipoles = _orthonormal(dipole_fields(directions, grid))
        every = self._dipoles.swapaxes(1, 2).reshape(-1, len(directions))
        self._usual = float(self._unpredicted(every).mean())

    def roughness(self, maps: Array) -> Array:
        """Return the log of what neighbours cannot predict of (maps, channels).

        It is 0 for the usual dipole, however sparse the cap.
        """
        return self._unpredicted(_centred(maps)) - self._usual

    def misfit(self, maps: Array) -> Array:
        """Return the log of the share of each map that no single dipole explains."""
        fits = _centred(maps) @ self._dipoles
        shares = np.einsum("xmp,xmp->mp", fits, fits).max(axis=1, initial=0)
        return np.log(1.01 - shares.clip(0, 1))

    def _unpredicted(self, maps: Array) -> Array:
        return np.log(np.sum((maps - maps @ self._neighbours.T) ** 2, axis=1) + 1e-3)


def agrees_with_places(covariance: Array, directions: Array) -> bool:
    """Tell whether near electrodes are the more alike, as they are if named right."""
    centred = covariance - covariance.mean(axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    scales = np.sqrt(centred.diagonal().clip(1e-30))
    pairs = np.triu_indices(len(directions), 1)
    likeness = (centred / np.outer(scales, scales))[pairs]
    nearness = (directions @ directions.T)[pairs]
    return bool(np.ptp(nearness) > 0 and np.corrcoef(likeness, nearness)[0, 1] > 0.4)


def _orthonormal(fields: Array) -> Array:
    """Return (3, electrodes, places) bases of the fields in the average reference."""
    bases = (fields - fields.mean(axis=1, keepdims=True)).T.copy()
    for index, basis in enumerate(bases):
        for earlier in bases[:index]:
            basis -= earlier * np.sum(earlier * basis, axis=0)
        basis /= np.linalg.norm(basis, axis=0) + 1e-12
    return bases.astype(np.float32)


def _centred(maps: Array) -> Array:
    maps = maps - maps.mean(axis=1, keepdims=True)
    return maps / (np.linalg.norm(maps, axis=1, keepdims=True) + 1e-20)
