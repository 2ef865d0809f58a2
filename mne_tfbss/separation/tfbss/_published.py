"""The published TF-BSS: diagonalise the spatial matrices of single-source points.

The plane is never held. It is computed three times, a part at a time: for its mean
energy, for the points' scores, and for the matrices of the chosen points.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.ndimage import maximum_filter

from ..._core.log import logger
from ..._core.types import Array
from .._lbfgs import Outcome
from .._whitening import WhiteData, Whitening
from ._jacobi import joint_diagonalise
from ._published_planes import BLOCK, Plane

_SINGLE_SOURCE = 0.8  # the largest eigenvalue's share of them all
_LEAST_SIGNAL = 0.01  # the share of a component's variance that is never noise
_LONGEST_HOP = 32
# Budgets in matrix entries: one part, the whole plane, and what is diagonalised.
_PART_VALUES = 2**21
_PLANE_VALUES = 2**27
_STACK_VALUES = 2**20
_FEWEST_POINTS, _MOST_POINTS = 2**15, 2**19


def fit_published(
    data: WhiteData, kind: Plane, *, tol: float, max_iter: int
) -> tuple[Array, Outcome]:
    """Return the unmixing matrix, and how its diagonalisation ended."""
    plane = SpatialPlane(data, kind)
    rotation, outcome = joint_diagonalise(
        _gather(plane, select_points(plane)), tol=tol, max_iter=max_iter
    )
    return rotation * plane.gains, outcome


def noise_shares(whitening: Whitening) -> Array:
    """Return how much of each retained principal component's variance is noise.

    The noise power is the mean of the other eigenvalues, within the rank.
    """
    kept, rest = np.split(whitening.variances, [whitening.n_components])
    power = rest.sum() / max(1, np.count_nonzero(rest))
    return np.minimum(power / kept, 1 - _LEAST_SIGNAL)


class SpatialPlane:
    """The spatial matrices of data whose signal part is white, less their noise.

    Iterating yields parts of shape (times, frequencies, sources, sources). Within
    the budget they cover every column; beyond it they are spread over the data.
    """

    def __init__(self, data: WhiteData, plane: Plane) -> None:
        self._data = data
        self._plane = plane
        self.n_sources = data.n_components
        shares = noise_shares(data.whitening)
        self.gains = 1 / np.sqrt(1 - shares)
        self._noise = shares * self.gains**2

        size = self.n_sources**2
        budget = np.clip(_PLANE_VALUES // size, _FEWEST_POINTS, _MOST_POINTS)
        thinning = data.segments.n_samples * self._plane.n_freqs / budget
        self._hop = int(np.clip(math.ceil(thinning), self._plane.hop, _LONGEST_HOP))
        self._block_step = math.ceil(thinning / self._hop)
        self._columns = max(1, _PART_VALUES // (size * self._plane.n_freqs))

    def __iter__(self) -> Iterator[Array]:
        blocks = (
            piece[:, start : start + BLOCK]
            for piece in self._data.pieces(multiple=BLOCK)
            for start in range(0, piece.shape[1], BLOCK)
        )
        for block in islice(blocks, 0, None, self._block_step):
            white = block * self.gains[:, None]
            for part, response in self._plane.parts(white, self._hop, self._columns):
                noise = np.multiply.outer(response, self._noise)
                np.einsum("...ii->...i", part)[:] -= noise
                yield part


def select_points(plane: SpatialPlane) -> list[Array]:
    """Mark, part by part, the strong points where one source dominates most."""
    energies = [np.abs(np.einsum("...ii", part)) for part in plane]
    mean = sum(e.sum(dtype=float) for e in energies) / sum(e.size for e in energies)
    scores = []
    for part, energy in zip(plane, energies, strict=True):
        strong = energy > mean
        magnitudes = np.abs(np.linalg.eigvalsh(part[strong]))
        score = np.zeros_like(energy)
        score[strong] = magnitudes.max(axis=1) / magnitudes.sum(axis=1)
        scores.append(np.where(score == maximum_filter(score, 3), score, 0))

    # With many sources hardly any point is pure, and the best must do.
    peaks = np.sort(np.concatenate([score[score > 0] for score in scores]))
    enough = peaks[-max(10, plane.n_sources**2) :]
    bar = enough.min(initial=_SINGLE_SOURCE)
    logger.info(f"    Chose {np.sum(peaks >= bar)} points of purity {bar:.2f} or more")
    return [score >= bar for score in scores]


def _gather(plane: SpatialPlane, chosen: list[Array]) -> Array:
    """Stack the chosen matrices; beyond a budget, add them up with random signs.

    Such sums have the same diagonaliser, and on average the same criterion, so
    every point counts while the cost of a sweep stays bounded.
    """
    n = plane.n_sources
    count = min(sum(map(np.count_nonzero, chosen)), max(2 * n, _STACK_VALUES // n**2))
    stack = np.zeros((count, n, n))
    rng = np.random.default_rng(0)
    done = 0
    for part, marks in zip(plane, chosen, strict=True):
        matrices = part[marks]
        for start in range(0, len(matrices), max(count, 1)):
            batch = matrices[start : start + count]
            signs = rng.choice([-1.0, 1.0], (len(batch), 1, 1))
            stack[(done + np.arange(len(batch))) % count] += signs * batch
            done += len(batch)
    return stack
