"""Kernel estimates of each source's entropy and distribution function, in linear time.

Samples are spread over a grid with quadratic B-splines, smoothed there, and read
back with the same splines. That keeps both estimates differentiable in the samples.
"""

import numpy as np

from ..._core.jit import inline, kernel
from ..._core.types import Array

GAUSSIAN_ENTROPY = 0.5 * np.log(2 * np.pi * np.e)

_NODES_PER_BANDWIDTH = 2
_SPLINE_VARIANCE = 0.25
_KERNEL = np.exp(-0.5 * (np.arange(-10, 11) / _NODES_PER_BANDWIDTH) ** 2)
_KERNEL /= _KERNEL.sum()
# Empty nodes around each source: the reach of the Gaussian and of a spline.
_PADDING = 13
# The range of bandwidths below Silverman's, and the blur allowed per square of his.
_N_HALF_OCTAVES = 6
_MOST_BLUR = 0.2


class Margins:
    """The smoothed distributions of the rows of ``sources``.

    The rows' grids lie end to end in one array, far enough apart not to interact.
    """

    def __init__(self, sources: Array, bandwidths: Array) -> None:
        self._sources = sources
        self._scales = _NODES_PER_BANDWIDTH / bandwidths
        # Whole numbers of nodes from 0, so that the grids stay put as samples move.
        first = np.floor(sources.min(axis=1) * self._scales) - _PADDING
        last = np.ceil(sources.max(axis=1) * self._scales) + _PADDING
        sizes = (last - first + 1).astype(int)
        self._starts = np.cumsum(sizes) - sizes
        self._origins = self._starts - first
        self._n_nodes = sizes.sum()
        self._masses = self._average(np.empty((0, 0)))
        self._logs = np.log(np.maximum(self._masses, 1e-300))

    def entropies(self) -> Array:
        """Return the differential entropy of each source in nats."""
        sums = np.add.reduceat(self._masses * self._logs, self._starts)
        return -sums - np.log(self._scales)

    def shortfalls(self) -> Array:
        """Estimate how much the sampling noise lowers each entropy.

        As in Miller and Madow's correction, each occupied node takes an equal part.
        """
        n_samples = self._sources.shape[1]
        occupied = np.minimum(self._masses * n_samples / _KERNEL.max(), 1)
        sums = np.add.reduceat(occupied, self._starts)
        return sums * (_KERNEL @ _KERNEL) / (2 * n_samples)

    def ranks(self) -> Array:
        """Return the distribution function at each sample, strictly inside (0, 1)."""
        ranks = _values(self._sources, self._scales, self._origins, _cdf(self._masses))
        ranks -= np.arange(len(ranks))[:, None]  # the mass of the grids before
        return ranks

    def scores(self, rank_slopes: Array | None = None) -> Array:
        """Differentiate ``sum(entropies) - mean(log c(ranks))`` in each sample.

        ``rank_slopes`` is the gradient of ``log c``, or None for independence. The
        result is multiplied by the number of samples.
        """
        place = (self._sources, self._scales, self._origins)
        table = -np.convolve(self._logs, _KERNEL, "same")
        if rank_slopes is None:
            return _slopes(*place, table)
        # A sample that moves changes the ranks of its neighbours, and its own.
        scores = _slopes(*place, table + _cdf(self._average(rank_slopes)))
        scores -= rank_slopes * _slopes(*place, _cdf(self._masses))
        return scores

    def _average(self, weights: Array) -> Array:
        sums = np.zeros(self._n_nodes)
        _spread(self._sources, self._scales, self._origins, weights, sums)
        return np.convolve(sums, _KERNEL / self._sources.shape[1], "same")


def reference_bandwidth(n_samples: int) -> float:
    """Return Silverman's bandwidth for a source of unit variance."""
    return 1.06 * n_samples**-0.2


def choose_bandwidths(sources: Array) -> Array:
    """Give each source of unit variance the widest bandwidth that blurs it little.

    Blur is the entropy that halving the bandwidth would remove. Sharp edges and
    peaks get a narrow kernel, since blurring them biases the separation. Smooth
    densities get a wide one, since a narrow one would only fit their noise.
    """
    widest = reference_bandwidth(sources.shape[1])
    choices = widest * 0.5 ** (np.arange(_N_HALF_OCTAVES + 3) / 2)
    estimates = (Margins(sources, np.full(len(sources), width)) for width in choices)
    entropies = np.array([each.entropies() + each.shortfalls() for each in estimates])
    allowed = entropies[:-2] - entropies[2:] < _MOST_BLUR * widest**2
    allowed[-1] = True
    return choices[allowed.argmax(axis=0)]


def negentropies(sources: Array) -> Array:
    """Return how far each source of unit variance is from Gaussian, in nats."""
    width = reference_bandwidth(sources.shape[1])
    variance = 1 + width**2 * (1 + _SPLINE_VARIANCE / _NODES_PER_BANDWIDTH**2)
    entropies = Margins(sources, np.full(len(sources), width)).entropies()
    return GAUSSIAN_ENTROPY + np.log(variance) / 2 - entropies


def _cdf(masses: Array) -> Array:
    return np.cumsum(masses) - masses / 2


@inline
def _locate(position: float) -> tuple[int, float]:
    """Return the first of a sample's three nodes, and its place from 0 to 1."""
    node = np.uint32(position - 0.5)  # unsigned, to spare numba's check for negatives
    return node, position - 0.5 - node  # type: ignore[return-value]


@kernel
def _spread(
    sources: Array, scales: Array, origins: Array, weights: Array, sums: Array
) -> None:
    """Add each sample's weight, or 1 if there are none, to its three nodes."""
    weighted = weights.size > 0
    for row in range(len(sources)):
        scale, origin = scales[row], origins[row]
        for sample in range(sources.shape[1]):
            node, place = _locate(sources[row, sample] * scale + origin)
            weight = weights[row, sample] if weighted else 1.0
            left, right = 0.5 * (1 - place) ** 2, 0.5 * place**2
            sums[node] += weight * left
            sums[node + 1] += weight * (1 - left - right)
            sums[node + 2] += weight * right


@kernel
def _values(sources: Array, scales: Array, origins: Array, table: Array) -> Array:
    """Evaluate at each sample the spline whose coefficients are ``table``."""
    values = np.empty(sources.shape)
    for row in range(len(sources)):
        scale, origin = scales[row], origins[row]
        for sample in range(sources.shape[1]):
            node, place = _locate(sources[row, sample] * scale + origin)
            middle = table[node + 1]
            values[row, sample] = middle + 0.5 * (
                (1 - place) ** 2 * (table[node] - middle)
                + place**2 * (table[node + 2] - middle)
            )
    return values


@kernel
def _slopes(sources: Array, scales: Array, origins: Array, table: Array) -> Array:
    """Evaluate at each sample the derivative of that spline."""
    slopes = np.empty(sources.shape)
    for row in range(len(sources)):
        scale, origin = scales[row], origins[row]
        for sample in range(sources.shape[1]):
            node, place = _locate(sources[row, sample] * scale + origin)
            middle = table[node + 1]
            slopes[row, sample] = scale * (
                (1 - place) * (middle - table[node])
                + place * (table[node + 2] - middle)
            )
    return slopes
