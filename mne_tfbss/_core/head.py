"""The scalp fields of the brain and the eyes, in a uniform sphere of radius 1.

Axes are x right, y front and z up. A dipole at 0.75 of the radius looks there as the
surface of the cortex does through a skull. The simulator has a head of its own, so
that the cleaning is never tested on its own assumptions.
"""

import numpy as np

from .types import Array

_EYE = np.array([0.33, 0.8, -0.45])  # the right one


def dipole_fields(electrodes: Array, places: Array) -> Array:
    """Return the (places, electrodes, 3) potentials of unit dipoles along each axis."""
    offsets = electrodes - places[:, None]
    lengths = np.linalg.norm(offsets, axis=2, keepdims=True)
    along = np.sum(electrodes * offsets, axis=2, keepdims=True)
    boundary = (electrodes * lengths + offsets) / (lengths * (lengths + along))
    return 2 * offsets / lengths**3 + boundary


def eye_fields(electrodes: Array) -> Array:
    """Return the (electrodes, 3) potentials of both eyes turning along each axis."""
    offsets = electrodes - np.array([_EYE, _EYE * (-1, 1, 1)])[:, None]
    # Softened, so that an electrode beside an eye does not decide a fit.
    fields = offsets / (np.sum(offsets**2, axis=2, keepdims=True) + 0.1) ** 1.5
    return fields.sum(axis=0)


def eye_distances(electrodes: Array) -> Array:
    """Return how far each electrode is from the nearer eye."""
    mirrored = np.column_stack([np.abs(electrodes[:, 0]), electrodes[:, 1:]])
    return np.linalg.norm(mirrored - _EYE, axis=1)
