"""From a predictor's poles to the dominant frequencies of its window."""

import math
from typing import NamedTuple

import numpy as np

from .._core.jit import inline, kernel
from .._core.types import Array
from ._prediction import fit_predictors
from ._roots import quadratic_factors

_ANGLE_TOLERANCE = 1e-6
_MAX_STEPS = 60


class Poles(NamedTuple):
    """Each window's poles in the upper half plane, by falling radius; NaN-padded."""

    radii: Array
    cosines: Array
    angles: Array


def find_poles(
    signal: Array,
    starts: Array,
    length: int,
    order: int,
    *,
    demean: bool,
    keep_real: bool = False,
    taper: str | None = None,
) -> Poles:
    """Fit a predictor to each window ``signal[start:][:length]``, and factor it."""
    predictors = fit_predictors(signal, starts, length, order, demean, taper)
    factors = quadratic_factors(predictors)
    shape = (len(starts), 2 * factors.shape[1] if keep_real else order // 2)
    radii, cosines = np.full(shape, np.nan), np.full(shape, np.nan)
    _sort_poles(factors, keep_real, radii, cosines)
    return Poles(radii, cosines, np.arccos(cosines))


def most_dominant(order: int, beta: float) -> int:
    """Bound the count: the strongest share of the poles has that share of weight."""
    return max(1, math.ceil(beta * (order // 2) - 1e-9))


def dominant_angles(
    poles: Poles, beta: float, reach: float, n_peaks: int, n_grid: int = 0
) -> Array:
    """Return where each dominant pole's reduced filter peaks, in radians per sample.

    Weaker poles within ``reach`` radians join the filter. With ``n_grid``, the peak
    is sought among the multiples of ``pi / n_grid`` only.
    """
    angles = np.full((len(poles.radii), n_peaks), np.nan)
    _dominant_angles(*poles, beta, reach, n_grid, angles)
    return angles


@kernel
def _sort_poles(factors: Array, keep_real: bool, radii: Array, cosines: Array) -> None:
    found = np.zeros((2, 2 * factors.shape[1]))
    for row in range(len(factors)):
        count = 0
        for k in range(factors.shape[1]):
            middle, product = -factors[row, k, 0] / 2, factors[row, k, 1]
            if middle**2 < product:
                found[0, count] = np.sqrt(product)
                found[1, count] = min(max(middle / found[0, count], -1.0), 1.0)
                count += 1
            elif keep_real and middle**2 >= product:
                for sign in (-1.0, 1.0):
                    root = middle + sign * np.sqrt(middle**2 - product)
                    found[0, count] = abs(root)
                    found[1, count] = 1.0 if root > 0 else -1.0
                    count += 1
        for i in range(count):
            # Counting has no branch to mispredict, which beats sorting here.
            rank = 0
            for j in range(count):
                tied = (found[0, j] == found[0, i]) & (j < i)
                rank += (found[0, j] > found[0, i]) | tied
            if rank < radii.shape[1]:
                radii[row, rank], cosines[row, rank] = found[0, i], found[1, i]


@kernel
def _dominant_angles(
    radii: Array,
    cosines: Array,
    angles: Array,
    beta: float,
    reach: float,
    n_grid: int,
    out: Array,
) -> None:
    group = np.zeros((radii.shape[1], 3))  # radius, cosine and sine of each member
    for row in range(len(radii)):
        n_poles, total = 0, 0.0
        while n_poles < radii.shape[1] and radii[row, n_poles] > 0:
            total += 1 / (1 - radii[row, n_poles])
            n_poles += 1
        n_dominant, weight = 0, 0.0
        while n_dominant < n_poles and weight < beta * total:
            weight += 1 / (1 - radii[row, n_dominant])
            n_dominant += 1
        for k in range(min(n_dominant, out.shape[1])):
            size = 0
            for j in range(k, n_poles):
                near = abs(angles[row, j] - angles[row, k]) < reach
                if j == k or (j >= n_dominant and near):
                    group[size, 0], group[size, 1] = radii[row, j], cosines[row, j]
                    group[size, 2] = np.sqrt(1 - cosines[row, j] ** 2)
                    size += 1
            if size == 1 and n_grid == 0:
                out[row, k] = angles[row, k]
            else:
                out[row, k] = _filter_peak(group, size, n_grid)


@inline
def _filter_peak(group: Array, size: int, n_grid: int) -> float:
    """Descend the filter's denominator from every pole, and keep the lowest end."""
    lowest, peak_cos, peak_sin = np.inf, 1.0, 0.0
    for start in range(size):
        value, cos, sin = _descend(group, size, group[start, 1], group[start, 2])
        if n_grid:
            below = int(np.arctan2(sin, cos) / np.pi * n_grid)
            value = np.inf
            for point in range(min(below, n_grid - 1), min(below + 2, n_grid)):
                x, y = np.cos(np.pi * point / n_grid), np.sin(np.pi * point / n_grid)
                on_grid = _denominator(group, size, x, y)[0]
                if on_grid < value:
                    value, cos, sin = on_grid, x, y
        if value < lowest:
            lowest, peak_cos, peak_sin = value, cos, sin
    return np.arctan2(peak_sin, peak_cos)


@inline
def _descend(
    group: Array, size: int, cos: float, sin: float
) -> tuple[float, float, float]:
    """Take Newton steps along the unit circle, and a safe step where one fails."""
    value, step, safe_step, may_fail = np.inf, 0.0, 0.0, False
    for _ in range(_MAX_STEPS):
        norm = 1 / np.sqrt(1 + step**2)
        x, y = (cos - step * sin) * norm, (sin + step * cos) * norm
        if value < np.inf and abs(step) < _ANGLE_TOLERANCE:
            return value, x, y
        trial, slope, curvature, ceiling = _denominator(group, size, x, y)
        if may_fail and trial > value:
            step, may_fail = safe_step, False
            continue
        value, cos, sin = trial, x, y
        safe_step, may_fail = -slope / ceiling, curvature > 0
        step = -slope / curvature if may_fail else safe_step
    return value, cos, sin


@kernel
def _denominator(
    group: Array, size: int, cos: float, sin: float
) -> tuple[float, float, float, float]:
    """Return the product of squared distances from the poles to a point.

    Then come the slope and curvature of its logarithm along the circle, and a
    ceiling on that curvature under which a step always descends.
    """
    value, slope, curvature, ceiling = 1.0, 0.0, 0.0, 0.0
    for j in range(size):
        radius = group[j, 0]
        along = 2 * radius * (group[j, 1] * cos + group[j, 2] * sin)
        across = 2 * radius * (group[j, 1] * sin - group[j, 2] * cos)
        distance = 1 + radius**2 - along
        value *= distance
        slope += across / distance
        curvature += along / distance - (across / distance) ** 2
        ceiling += 2 * radius / distance
    return value, slope, curvature, ceiling
