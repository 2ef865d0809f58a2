"""Minimum-dispersion separation of whitened samples, all at once.

The loss is ``-log|det W| + sum_i k_i mean(rho_i(y_i))`` with ``y = W z + b``. W need
not be orthogonal, since impulsive sources are far from uncorrelated in any sample.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import polar

from ..._core.types import Array
from ...preprocessing._alpha import median_and_mad, stable_exponents
from .._lbfgs import Outcome, make_definite, minimise, solve_pairs
from ._dispersion import (
    ALL_ORDERS,
    BLOCK,
    CONVEX,
    choose_dispersions,
    measure,
    one_order,
)

# Orthogonal steps for a start, and among the sub-Gaussian outputs; on so many blocks.
_FIRST_STEPS, _LIGHT_STEPS, _ROTATION_BLOCKS = 12, 30, 48
_LEAST_CURVATURE = 0.003
# Stages before the last stop at this residual, or after this many iterations.
_ROUGH_TOL, _ROUGH_ITER = 0.2, 100
_MOST_STAGES = 6
# In robust deviations: a sample beyond this in many outputs is no source's impulse.
_CROWD_LIMIT = 4.0
# Samples that suffice for an output's scale, and for its alpha to about 0.01.
_SCALE_SAMPLES, ALPHA_SAMPLES = 4096, 20_000


class Solution(NamedTuple):
    """An unmixing of whitened data, with each row's order and exponent."""

    unmixing: Array
    orders: Array
    alpha: Array
    outcome: Outcome


def minimise_dispersion(
    white: Array, start: Array, *, p: float | None, tol: float, max_iter: int
) -> Solution:
    """Unmix float32 (components, samples) in place, from the rotation ``start``.

    Each stage chooses the dispersions afresh, and minimises the loss with them. The
    first offers only convex ones, which lead to the same basin from most starts.
    """
    # The highest power of the largest value must fit single precision.
    outputs = _Outputs(white, largest=10 ** min(5, 24 / (p or 1)))
    outputs.transform(_rotate(outputs.blocks, start, sign=1, n_steps=_FIRST_STEPS))
    n_iter, light_tailed = 0, np.zeros(len(white), bool)
    for stage in range(_MOST_STAGES):
        outputs.standardise()
        if stage < 2 and p is None:
            _sort_out_light_tails(outputs)
        candidates = (ALL_ORDERS if stage else CONVEX) if p is None else one_order(p)
        orders, widths, gains = choose_dispersions(outputs.blocks, candidates)
        settled = stage >= 2 and np.array_equal(light_tailed, orders > 2)
        is_last = settled or stage == _MOST_STAGES - 1
        light_tailed = orders > 2

        loss = DispersionLoss(outputs.blocks, orders, widths, gains)
        outcome = minimise(
            loss,
            tol=tol if is_last else max(tol, _ROUGH_TOL),
            max_iter=min(max_iter - n_iter, max_iter if is_last else _ROUGH_ITER),
            memory=7,
            shrink=2.5,
        )
        n_iter += outcome.n_iter
        outputs.transform(loss.affine[:, :-1])
        if is_last:
            break
    alpha = stable_exponents(outputs.thinned(ALPHA_SAMPLES))
    return Solution(outputs.unmixing, orders, alpha, Outcome(n_iter, outcome.residual))


class DispersionLoss:
    """The loss as an `Objective`; its point ``affine`` is ``[W, b]``, from identity."""

    def __init__(
        self, blocks: list[Array], orders: Array, widths: Array, gains: Array
    ) -> None:
        self._blocks, self._orders, self._widths = blocks, orders, widths
        self._n_samples = sum(block.shape[1] for block in blocks)
        self._gains = gains / self._n_samples
        self._identity = self.affine = np.eye(len(orders), len(orders) + 1)
        self.try_step(np.zeros_like(self.affine))
        self.accept_step()

    def try_step(self, step: Array) -> float:
        """Return the loss at ``y + step @ [y, 1]``."""
        affine = self.affine + step[:, :-1] @ self.affine
        affine[:, -1] += step[:, -1]
        # The determinant must be that of the matrix which the pass really applies.
        affine[:, :-1] = affine[:, :-1].astype(np.float32)
        sums = measure(self._blocks, affine, self._orders, self._widths)
        loss = self._gains @ sums.rho - np.linalg.slogdet(affine[:, :-1])[1]
        self._tried = affine, sums, float(loss)
        return float(loss)

    def accept_step(self) -> None:
        """Move to the point that was tried last."""
        self.affine, self._sums, self.loss = self._tried
        sums = self._sums
        # The slope is negative in the tails when p < 1, but the weight never is.
        slope = self._gains * np.maximum(sums.slope, 0.05 * sums.weight)
        curvature = (slope / sums.weight)[:, None] * sums.weighted_squares
        self._scale_curvature = curvature.diagonal() + 1
        self._pair_curvature = make_definite(curvature, 1.05)
        self._offset_curvature = slope

    def gradient(self) -> Array:
        """Return the relative gradient."""
        moments = np.column_stack([self._sums.score_products, self._sums.score])
        return self._gains[:, None] * moments - self._identity

    def precondition(self, gradient: Array) -> Array:
        """Solve with the Hessian that independent outputs would have."""
        step = solve_pairs(gradient[:, :-1], self._pair_curvature)
        np.fill_diagonal(step, gradient.diagonal() / self._scale_curvature)
        return np.column_stack([step, gradient[:, -1] / self._offset_curvature])

    def residual(self, gradient: Array) -> float:
        """Return the largest remaining step, in standard errors of its entry."""
        decrease = np.abs(gradient * self.precondition(gradient)).max()
        return math.sqrt(self._n_samples * decrease)


class _Outputs:
    """The current outputs, in which outlying samples are scaled down.

    A scaled sample is still a mixture of the same sources, so it biases nothing.
    """

    def __init__(self, white: Array, largest: float) -> None:
        self._values, self._largest = white, largest
        self._shrinkage = np.ones(white.shape[1], np.float32)
        starts = range(BLOCK, white.shape[1], BLOCK)
        self.blocks = np.split(white, starts, axis=1)
        self._shrinkages = np.split(self._shrinkage, starts)
        self.unmixing = np.eye(len(white))
        for block in self.blocks:
            block /= np.maximum(1, np.abs(block).max(axis=0) / largest)

    def thinned(self, most: int) -> Array:
        """Return up to ``most`` samples at their true size."""
        total = len(self._shrinkage)
        # A seeded draw, because a stride can lock onto a rhythm.
        kept = np.flatnonzero(np.random.default_rng(0).random(total) < most / total)
        return self._values.take(kept, axis=1) * self._shrinkage[kept]

    def transform(self, matrix: Array) -> None:
        """Replace the outputs by mixtures of them."""
        self.unmixing = matrix @ self.unmixing
        matrix = matrix.astype(np.float32)
        for block in self.blocks:
            block[:] = matrix @ block

    def standardise(self) -> None:
        """Bring each output to zero median and unit robust deviation."""
        some = self.thinned(_SCALE_SAMPLES)
        centre, scale = median_and_mad(some)
        # An output that is mostly silent has no robust deviation.
        plain = np.abs(some - centre[:, None]).mean(axis=1)
        scale = np.maximum(scale, 1e-3 * np.where(plain > 0, plain, 1))
        self.unmixing /= scale[:, None]
        crowd = 1 + max(1, len(centre) // 4)
        for block, shrinkage in zip(self.blocks, self._shrinkages, strict=True):
            block[:] = (block * shrinkage - centre[:, None]) / scale[:, None]
            sizes = np.abs(block)
            shrinkage[:] = np.maximum(1, sizes.max(axis=0) / self._largest)
            crowded = np.count_nonzero(sizes > _CROWD_LIMIT, axis=0) >= crowd
            excess = np.sort(sizes[:, crowded], axis=0)[-crowd] / _CROWD_LIMIT
            shrinkage[crowded] = np.maximum(shrinkage[crowded], excess)
            block /= shrinkage


def _sort_out_light_tails(outputs: _Outputs) -> None:
    """Separate the sub-Gaussian outputs, whose mixtures are flat spots of the loss."""
    orders, _, _ = choose_dispersions(outputs.blocks, ALL_ORDERS)
    rows = np.flatnonzero(orders > 2)
    if len(rows) > 1:
        blocks = [block[rows] for block in outputs.blocks]
        matrix = np.eye(len(orders))
        matrix[np.ix_(rows, rows)] = _rotate(
            blocks, np.eye(len(rows)), sign=-1, n_steps=_LIGHT_STEPS
        )
        outputs.transform(matrix)
        outputs.standardise()


def _rotate(blocks: list[Array], rotation: Array, *, sign: int, n_steps: int) -> Array:
    """Whiten robustly, then turn to lower ``sign`` times the dispersion of order 1.

    The steps are Newton's, but damped. FastICA's are not, and among near-Gaussian
    outputs they let a few changed samples lead to quite another solution.
    """
    blocks = blocks[:: math.ceil(len(blocks) / _ROTATION_BLOCKS)]
    norms = [np.linalg.norm(block, axis=0) for block in blocks]
    every = np.concatenate(norms)
    limit = max(3 * np.median(every), np.quantile(every, 0.9), 1e-3)
    blocks = [
        block / np.maximum(1, norm / limit)
        for block, norm in zip(blocks, norms, strict=True)
    ]
    mean = np.sum([block.sum(axis=1) for block in blocks], 0, float) / len(every)
    scatter = np.sum([block @ block.T for block in blocks], 0, float) / len(every)
    values, vectors = np.linalg.eigh(scatter - np.outer(mean, mean))
    values = np.maximum(values, 1e-6 * max(values[-1], 1e-6))
    unmixing = rotation @ (vectors / np.sqrt(values) @ vectors.T)

    ones = np.ones(len(mean))
    for _ in range(n_steps):
        affine = np.column_stack([unmixing, -unmixing @ mean])
        sums = measure(blocks, affine, ones, ones, curvature=False)
        products = sign * sums.score_products
        curvature = sign * sums.slope - products.diagonal()
        curvature = np.maximum(curvature, _LEAST_CURVATURE * len(every))
        turn = (products.T - products) / (curvature[:, None] + curvature)
        if np.abs(turn).max() < 1e-3:
            break
        turn /= max(1, np.linalg.norm(turn, 2) / 2)
        unmixing = polar(np.diag(ones) + turn)[0] @ unmixing
    return unmixing
