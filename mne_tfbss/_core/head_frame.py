"""Bring points on a scalp into metres and MNE's axes: x right, y front and z up."""

from itertools import permutations, product

import numpy as np
from scipy.linalg import orthogonal_procrustes
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation

from .types import Array

_CENTRE = np.array([0.0, 0.01, 0.04])  # typical, in head coordinates
_RADIUS = 0.095
_RADII = (0.03, 0.16)  # from a preterm infant's to a cap with room to spare
# In degrees. Real caps, and the spheres of their makers, differ by up to 30.
TOLERANCE = 35.0
_SWAPS = np.array(
    [
        np.eye(3)[list(order)] * signs
        for order in permutations(range(3))
        for signs in product((1, -1), repeat=3)
    ]
)


def scalp_directions(positions: Array) -> Array:
    """Return unit vectors from the head's centre: x right, y front and z up."""
    centre = _fit_centre(positions[np.isfinite(positions).all(axis=1)])
    return _unit(positions - (_CENTRE if centre is None else centre))


def angles_between(positions: Array, expected: Array) -> Array:
    """Measure in degrees how far each point lies from where it is expected."""
    cosines = np.sum(scalp_directions(positions) * scalp_directions(expected), axis=1)
    # A small patch hardly fixes the centre that those are seen from.
    arcs = np.linalg.norm(positions - expected, axis=1) / _RADIUS
    return np.degrees(np.minimum(np.arccos(cosines.clip(-1, 1)), arcs))


def misfit(positions: Array, expected: Array) -> float:
    """Sum those angles up, passing over a few points that are simply wrong."""
    return float(np.percentile(angles_between(positions, expected), 75))


def factor_to_metres(positions: Array) -> float:
    """Find the factor that gives a head a possible size, a power of ten if any."""
    centre = _fit_centre(positions)
    offsets = positions if centre is None else positions - centre
    radius = np.median(np.linalg.norm(offsets, axis=1))
    if _RADII[0] < radius < _RADII[1]:
        return 1.0
    factor = 10 ** np.round(np.log10(_RADIUS / radius))
    return float(factor if 0.05 < factor * radius < 0.13 else _RADIUS / radius)


def find_turn(positions: Array, expected: Array) -> tuple[Array, Array] | None:
    """Find the rotation or mirroring, and the shift, that lead to the expected."""
    ours, theirs = (points - points.mean(axis=0) for points in (positions, expected))
    spread = np.linalg.svd(ours, compute_uv=False)
    if len(ours) < 4 or spread[2] <= 0.02 * spread[0]:  # a plane has two sides
        return None
    turn = orthogonal_procrustes(ours, theirs)[0]
    # Most often the axes are only named otherwise, which can be undone exactly.
    swaps = _SWAPS[np.linalg.det(_SWAPS) * np.linalg.det(turn) > 0]
    swap = swaps[np.argmax(np.sum(swaps * turn, axis=(1, 2)))]
    if Rotation.from_matrix(swap.T @ turn).magnitude() < np.radians(25):
        turn = swap
    shift = expected.mean(axis=0) - positions.mean(axis=0) @ turn
    fits = misfit(positions @ turn + shift, expected) < TOLERANCE / 1.5
    if np.linalg.norm(shift) < 0.03:  # as heads differ, so the origin was right
        shift = np.zeros(3)
    return (turn, shift) if fits else None


def doubt_axes(positions: Array) -> str | None:
    """Say what the shape of a whole cap has against its axes, if anything."""
    if len(positions) < 16 or _fit_centre(positions) is None:
        return None
    directions = scalp_directions(positions)
    middle = directions.mean(axis=0)
    if np.linalg.norm(middle) > 0.7:  # a patch may lie anywhere
        return None
    if np.linalg.norm(middle) > 0.15 and _unit(middle)[2] < 0.5:
        return "z does not point to the top of the cap"
    across_x, across_y = (
        cdist(directions, directions * mirror).min(axis=1).mean()
        for mirror in ([-1, 1, 1], [1, -1, 1])
    )
    if across_x > 2 * across_y + 0.02:
        return "the cap's two halves lie along y, as if the nose were along x"
    return None


def _fit_centre(points: Array) -> Array | None:
    """Fit a sphere, in any units and wherever the origin is."""
    if len(points) < 6:
        return None
    middle = points.mean(axis=0)
    offsets = points - middle
    centre, _, _, spread = np.linalg.lstsq(2 * offsets, (offsets**2).sum(1), rcond=None)
    # A flat patch does not fix a sphere.
    return middle + centre if spread[2] > 0.1 * spread[0] else None


def _unit(vectors: Array) -> Array:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30)
