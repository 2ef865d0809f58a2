"""Separate by the likelihood of tiles whose variance is heavy-tailed.

For components y = B z, let E be a tile's energy, s the component's scale in the
tile's band, w the band's weight and m the tile's size. The loss is

    -log|det B| + sum over components and tiles of
        w [ (m / 2) log s + ((nu + m) / 2) log(1 + E / (nu s)) ]

It is minimised over B and log s together.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import eigh

from ..._core.jit import kernel
from ..._core.types import Array
from .._lbfgs import Outcome, make_definite, minimise, solve_pairs
from ._tiles import TILE_SIZE, Tiles

NU = 8.0  # degrees of freedom: small trusts bursts, large trusts spectra
_ENERGY_FLOOR = 1e-9  # keeps the loss bounded where a component is silent
_LARGEST_SCALE_STEP = 2.0


def fit_tiles(tiles: Tiles, *, tol: float, max_iter: int) -> tuple[Array, Outcome]:
    """Return the unmixing matrix, and how its optimisation ended."""
    likelihood = TileLikelihood(tiles, _spectral_start(tiles))
    outcome = minimise(likelihood, tol=tol, max_iter=max_iter, first_step=0.5)
    return likelihood.unmixing, outcome


def distinctness(tiles: Tiles, unmixing: Array) -> Array:
    """Measure how far each component's TF profile is from the most similar one."""
    pooled = min(4, tiles.coefficients.shape[2])
    size = pooled * TILE_SIZE
    energy = _energies(tiles, unmixing)
    energy = energy[:, : energy.shape[1] // pooled * pooled]
    energy = energy.reshape(len(energy), -1, pooled).sum(axis=2, dtype=float)
    # The factor undoes the bias of a ratio of chi-squared variables.
    ratios = (size - 2) / size * (1 / energy) @ energy.T / energy.shape[1]
    products = ratios * ratios.T
    np.fill_diagonal(products, np.inf)
    return products.min(axis=1) - 1


class TileLikelihood:
    """The loss as an `Objective`; a step is (components, components + bands).

    Its square part D moves B to (I + D) B, and the rest is added to log s.
    """

    def __init__(self, tiles: Tiles, unmixing: Array) -> None:
        self._tiles = tiles
        self._n = len(unmixing)
        counts = np.diff(tiles.edges)
        self._band_weights = tiles.weights * counts * TILE_SIZE
        self._tile_weights = np.repeat(tiles.weights, counts)
        self._y = np.empty_like(tiles.coefficients)
        self._score = np.empty_like(tiles.coefficients)
        self._energy = np.empty_like(tiles.coefficients[:, 0])
        self._excess = np.empty_like(self._energy)
        self._n_gradients = 0

        self.unmixing = unmixing
        band_energy = np.add.reduceat(_energies(tiles, unmixing), tiles.edges[:-1], 1)
        self.log_scales = np.log(band_energy / (counts * TILE_SIZE))
        self.try_step(np.zeros((self._n, self._n + len(counts))))
        self.accept_step()

    def try_step(self, step: Array) -> float:
        """Return the loss one step away, and keep what its gradient needs."""
        if np.abs(step[:, self._n :]).max() > 2 * _LARGEST_SCALE_STEP:
            return np.inf
        unmixing = self.unmixing + step[:, : self._n] @ self.unmixing
        log_scales = self.log_scales + step[:, self._n :]
        flat_y = self._y.reshape(self._n, -1)
        np.matmul(unmixing.astype(np.float32), self._tiles.flat, out=flat_y)
        _score_tiles(
            self._y,
            self._tiles.edges,
            self._tiles.weights,
            np.exp(log_scales),
            self._energy,
            self._excess,
            self._score,
        )
        tails = np.log(self._excess).sum(axis=0, dtype=float) @ self._tile_weights
        loss = (
            log_scales.sum(axis=0) @ self._band_weights / 2
            + (NU + TILE_SIZE) / 2 * tails
            - np.linalg.slogdet(unmixing)[1]
        )
        self._tried = (unmixing, log_scales, float(loss))
        return float(loss)

    def accept_step(self) -> None:
        """Move to the point that was tried last."""
        self.unmixing, self.log_scales, self.loss = self._tried

    def gradient(self) -> Array:
        """Return the gradient, and refresh the curvature when that is due."""
        pairs = self._score.reshape(self._n, -1) @ self._y.reshape(self._n, -1).T
        np.fill_diagonal(pairs, 0)  # the scales s already cover the rows' lengths
        inverse = 1 / self._excess
        # u E = (nu + m) (1 - 1 / excess), where u = (nu + m) / (nu s + E).
        sums = np.add.reduceat(inverse, self._tiles.edges[:-1], axis=1, dtype=float)
        scales = self._tiles.weights * (NU + TILE_SIZE) * sums
        scales = (scales - self._band_weights * NU / TILE_SIZE) / 2
        if self._n_gradients < 10 or self._n_gradients % 3 == 0:
            self._curvature = self._pair_curvature(inverse)
        self._n_gradients += 1
        return np.hstack([pairs, scales])

    def precondition(self, gradient: Array) -> Array:
        """Take the Newton step of a Hessian in which only B_ij and B_ji interact."""
        pairs = solve_pairs(gradient[:, : self._n], self._curvature)
        curvature = self._band_weights * NU / (2 * (NU + TILE_SIZE + 2))
        scales = gradient[:, self._n :] / curvature
        return np.hstack(
            [pairs, scales.clip(-_LARGEST_SCALE_STEP, _LARGEST_SCALE_STEP)]
        )

    def residual(self, gradient: Array) -> float:
        """Return the largest entry of the gradient, discounted where it is stiff."""
        pairs = gradient[:, : self._n] / np.sqrt(self._curvature)
        return float(max(np.abs(pairs).max(), np.abs(gradient[:, self._n :]).max()))

    def _pair_curvature(self, inverse: Array) -> Array:
        per_band = self._tiles.weights * (NU + TILE_SIZE) / NU / np.exp(self.log_scales)
        weighted = np.repeat(per_band.astype(np.float32), np.diff(self._tiles.edges), 1)
        weighted *= inverse * (1 - 2 / TILE_SIZE + 2 / TILE_SIZE * inverse)
        return make_definite((weighted @ self._energy.T).astype(float), 1.01**2)


@kernel
def _score_tiles(
    y: Array,
    edges: Array,
    weights: Array,
    scales: Array,
    energy: Array,
    excess: Array,
    score: Array,
) -> None:
    """Fill each tile's E and 1 + E / (nu s), and each coefficient's w u y."""
    n_tiles = y.shape[2]
    gains = np.empty(n_tiles, np.float32)
    for i in range(len(y)):
        for k in range(n_tiles):
            total = np.float32(_ENERGY_FLOOR)
            for j in range(TILE_SIZE):
                total += y[i, j, k] * y[i, j, k]
            energy[i, k] = total
        for band in range(len(weights)):
            inverse = np.float32(1 / (NU * scales[i, band]))
            gain = np.float32(weights[band] * (NU + TILE_SIZE)) * inverse
            # Unsigned indices cannot wrap around, which lets the loop vectorise.
            for tile in range(np.uint64(edges[band]), np.uint64(edges[band + 1])):
                excess[i, tile] = np.float32(1) + energy[i, tile] * inverse
                gains[tile] = gain / excess[i, tile]
        for j in range(TILE_SIZE):
            for k in range(n_tiles):
                score[i, j, k] = gains[k] * y[i, j, k]


def _energies(tiles: Tiles, unmixing: Array) -> Array:
    y = (unmixing.astype(np.float32) @ tiles.flat).reshape(tiles.coefficients.shape)
    return np.einsum("ijk,ijk->ik", y, y) + _ENERGY_FLOOR


def _spectral_start(tiles: Tiles) -> Array:
    """Start from the directions that best tell low frequencies from high ones."""
    covariances = []
    for first, last in pairwise(tiles.edges):
        band = tiles.coefficients[..., first:last].reshape(len(tiles.flat), -1)
        covariance = band.astype(float) @ band.T.astype(float)
        covariances.append(covariance / (covariance.trace() or 1.0))
    total = np.sum(covariances, axis=0)
    total += 1e-9 * np.eye(len(total))
    low = np.sum(covariances[: (len(covariances) + 1) // 2], axis=0)
    unmixing = eigh(low, total)[1].T
    return unmixing / np.linalg.norm(unmixing, axis=1, keepdims=True)
