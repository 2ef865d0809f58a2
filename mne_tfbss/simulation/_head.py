"""The scalp potential of dipoles in a three-shell sphere.

MNE's forward model does the same, but compiles kernels for ten seconds on its first
use. The series is that of Ary, Klein and Fender, IEEE Trans. Biomed. Eng. 28:447, 1981.
"""

import numpy as np
from numpy.polynomial import legendre

from .._core.types import Array

SKULL_RADII = (0.90, 0.96)  # inner and outer, with the scalp at 1
SKULL_CONDUCTIVITY = 0.0125  # relative to brain and scalp
_N_TERMS = 50


def leadfield(electrodes: Array, dipoles: Array) -> Array:
    """Return (electrodes, dipoles, 3) gains, up to one factor, in a unit sphere."""
    n = np.arange(1, _N_TERMS + 1)
    inner, outer = np.power.outer(SKULL_RADII, 2 * n + 1)
    skull = SKULL_CONDUCTIVITY
    blurring = (
        ((n + 1) * skull + n)
        * (n * skull / (n + 1) + 1 + (1 - skull) * (inner - outer))
        - n * (1 - skull) ** 2 * inner / outer
    ) * (n + 1)
    depths = np.linalg.norm(dipoles, axis=1)
    terms = np.zeros((_N_TERMS + 1, len(dipoles)))
    terms[1:] = ((2 * n + 1) ** 3 / (n * blurring) * depths[:, None] ** (n - 1)).T

    # The gradient, with respect to the dipole's place, of a point source's series.
    outward = dipoles / depths[:, None]
    cosines = electrodes @ outward.T
    orders = np.arange(_N_TERMS + 1)[:, None]
    radial = legendre.legval(cosines, orders * terms, tensor=False)
    tangential = legendre.legval(cosines, legendre.legder(terms), tensor=False)
    sideways = electrodes[:, None] - cosines[..., None] * outward
    return radial[..., None] * outward + tangential[..., None] * sideways


def radial_pattern(electrodes: Array, dipoles: Array) -> Array:
    """Return the average-referenced map of outward dipoles in step; its peak is 1."""
    outward = dipoles / np.linalg.norm(dipoles, axis=1, keepdims=True)
    pattern = np.einsum("cdx,dx->c", leadfield(electrodes, dipoles), outward)
    pattern -= pattern.mean()
    return pattern / np.abs(pattern).max()
