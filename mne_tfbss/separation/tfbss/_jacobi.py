"""Orthogonal joint diagonalisation by Jacobi rotations."""

import numpy as np

from ..._core.jit import kernel
from ..._core.types import Array
from .._lbfgs import Outcome

# A pair whose criterion varies less than this share of its size has no best angle.
_INDIFFERENCE = 1e-9


def joint_diagonalise(
    matrices: Array, *, tol: float, max_iter: int
) -> tuple[Array, Outcome]:
    """Find an orthogonal B that makes ``B @ matrix @ B.T`` as diagonal as can be.

    ``matrices`` is (count, n, n), each symmetric. An iteration is a sweep over all
    pairs, and the residual is the largest sine of its rotations.
    """
    stack = np.array(np.moveaxis(matrices, 0, -1), float, order="C")
    rotation = np.eye(len(stack))
    n_sweeps, largest = 0, np.inf
    while n_sweeps < max_iter and largest >= tol:
        largest = _sweep(stack, rotation, tol)
        n_sweeps += 1
    return rotation, Outcome(n_sweeps, largest)


@kernel
def _sweep(stack: Array, rotation: Array, tol: float) -> float:
    """Rotate every pair once. Only the upper triangle of the stack is kept up."""
    n, count = len(stack), stack.shape[2]
    largest = 0.0
    for i in range(n - 1):
        for j in range(i + 1, n):
            cross = contrast = size = 0.0
            for m in range(count):
                a, b = stack[i, i, m] - stack[j, j, m], 2 * stack[i, j, m]
                cross += 2 * a * b
                contrast += a * a - b * b
                size += stack[i, i, m] ** 2 + stack[j, j, m] ** 2
            if abs(cross) + abs(contrast) <= _INDIFFERENCE * size:
                continue
            angle = np.arctan2(cross, contrast) / 4
            cos, sin = np.cos(angle), np.sin(angle)
            largest = max(largest, abs(sin))
            if abs(sin) < tol:
                continue
            for k in range(n):
                if k != i and k != j:
                    first = stack[min(i, k), max(i, k)]
                    _rotate(first, stack[min(j, k), max(j, k)], cos, sin)
            _rotate(rotation[i], rotation[j], cos, sin)
            # The pair's own block turns by twice the angle.
            cos, sin = np.cos(2 * angle), np.sin(2 * angle)
            for m in range(count):
                mean = (stack[i, i, m] + stack[j, j, m]) / 2
                half_gap, off = stack[i, i, m] - mean, stack[i, j, m]
                stack[i, j, m] = cos * off - sin * half_gap
                half_gap = cos * half_gap + sin * off
                stack[i, i, m], stack[j, j, m] = mean + half_gap, mean - half_gap
    return largest


@kernel
def _rotate(first: Array, second: Array, cos: float, sin: float) -> None:
    for m in range(len(first)):
        x, y = first[m], second[m]
        first[m], second[m] = cos * x + sin * y, cos * y - sin * x
