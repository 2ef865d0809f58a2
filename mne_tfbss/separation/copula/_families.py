"""Log-densities of the copula families, with their derivatives."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._core.jit import kernel
from ..._core.types import Array


class LogDensity(NamedTuple):
    """The logarithm of a copula density at ranks of shape (sources, samples)."""

    mean: float
    rank_slopes: Array | None  # in each rank; None where all are zero
    theta_slopes: Array | None = None  # in theta, at each sample


class Family(NamedTuple):
    """A copula family, and how to search it."""

    log_density: Callable[..., LogDensity]
    # For the families whose theta is searched; the others have a closed form.
    starts: tuple[float, ...] = ()
    bounds: tuple[float, float] = (-np.inf, np.inf)
    # Whether reversing a source only reverses theta, so that signs cannot be told.
    symmetric: bool = True


def _independence(ranks: Array, theta: None) -> LogDensity:
    return LogDensity(0.0, None)


def normal_correlation(scores: Array) -> Array:
    """Return the correlation about zero of normal scores."""
    moments = scores @ scores.T
    return moments / np.sqrt(np.outer(moments.diagonal(), moments.diagonal()))


def _gaussian(ranks: Array, theta: float | None) -> LogDensity:
    """Use a correlation of ``theta`` for all pairs, or else that of the ranks."""
    scores = ndtri(ranks)
    n_sources, n_samples = ranks.shape
    moments = scores @ scores.T / n_samples
    if theta is None:
        mean = (np.log(moments.diagonal()).sum() - np.linalg.slogdet(moments)[1]) / 2
        excess = np.linalg.inv(moments) - np.diag(1 / moments.diagonal())
    else:
        correlation = theta + (1 - theta) * np.eye(n_sources)
        excess = np.linalg.inv(correlation) - np.eye(n_sources)
        mean = -(np.linalg.slogdet(correlation)[1] + np.vdot(excess, moments)) / 2
    slopes = (-np.sqrt(2 * np.pi) * excess) @ scores
    scores *= scores / 2
    slopes *= np.exp(scores, out=scores)
    return LogDensity(mean, slopes)


def _clayton(ranks: Array, theta: float) -> LogDensity:
    slopes, theta_slopes = np.empty_like(ranks), np.empty(ranks.shape[1])
    mean = _clayton_loop(ranks, float(theta), slopes, theta_slopes)
    return LogDensity(mean, slopes, theta_slopes)


@kernel
def _clayton_loop(
    ranks: Array, theta: float, slopes: Array, theta_slopes: Array
) -> float:
    """Fill in the slopes, and return the mean log-density."""
    n_sources, n_samples = ranks.shape
    power, constant, constant_slope = n_sources + 1 / theta, 0.0, 0.0
    for step in range(n_sources):
        constant += math.log1p(step * theta)
        constant_slope += step / (1 + step * theta)
    terms, summed = np.empty(n_sources), 0.0
    for sample in range(n_samples):
        log_product, least = 0.0, 0.0
        for row in range(n_sources):
            terms[row] = math.log(ranks[row, sample])
            log_product += terms[row]
            least = min(least, terms[row])
        # sum(u ** -theta) - n_sources + 1, less a factor if it could overflow.
        peak = -theta * least if theta * least < -500 else 0.0
        total, weighted = 0.0 if peak else 1.0 - n_sources, 0.0
        for row in range(n_sources):
            term = math.exp(-theta * terms[row] - peak)
            total += term
            weighted += term * terms[row]
            terms[row] = term
        log_total, gain = math.log(total) + peak, power / total
        summed += (1 + theta) * log_product + power * log_total
        theta_slopes[sample] = (
            constant_slope - log_product + log_total / theta**2 + gain * weighted
        )
        for row in range(n_sources):
            share = gain * terms[row]
            slopes[row, sample] = (theta * share - (1 + theta)) / ranks[row, sample]
    return constant - summed / n_samples


def _fgm(ranks: Array, theta: float) -> LogDensity:
    centred = 1 - 2 * ranks
    product = centred[0] * centred[1]
    density = 1 + theta * product
    return LogDensity(
        np.log(density).mean(), -2 * theta * centred[::-1] / density, product / density
    )


def _amh(ranks: Array, theta: float) -> LogDensity:
    above = 1 - ranks
    product, cross = above[0] * above[1], (1 + ranks[0]) * (1 + ranks[1]) - 3
    top, bottom = 1 + theta * cross + theta**2 * product, 1 - theta * product
    return LogDensity(
        np.log(top / (bottom * bottom * bottom)).mean(),
        theta * ((1 + ranks - theta * above) / top - 3 * above / bottom)[::-1],
        (cross + 2 * theta * product) / top + 3 * product / bottom,
    )


def _frank(ranks: Array, theta: float) -> LogDensity:
    if theta < 0:
        mean, slopes, theta_slopes = _frank(np.stack([ranks[0], 1 - ranks[1]]), -theta)
        assert slopes is not None and theta_slopes is not None
        return LogDensity(mean, slopes * [[1], [-1]], -theta_slopes)
    if theta < 1e-5:  # the formula tends to 0 / 0, and the family to FGM's
        mean, slopes, theta_slopes = _fgm(ranks, theta / 2)
        assert theta_slopes is not None
        return LogDensity(mean, slopes, theta_slopes / 2)
    # The denominator as a sum of positive terms, less a factor that could underflow.
    least = ranks.min(axis=0)
    decays, rises = np.exp(theta * (least - ranks)), -np.expm1(-theta * ranks)
    floor = np.exp(theta * (least - 1))
    bottom = decays[0] * rises[1] - decays[1] * np.expm1(theta * (ranks[1] - 1))
    shares = decays * rises[::-1] / bottom
    total, scale = ranks.sum(axis=0), -np.expm1(-theta)
    return LogDensity(
        np.log(theta * scale)
        + np.mean(theta * (2 * least - total) - 2 * np.log(bottom)),
        theta * (2 * shares - 1),
        (1 / theta + np.exp(-theta) / scale - total)
        + 2 * ((ranks * shares).sum(axis=0) - floor / bottom),
    )


def _gumbel(ranks: Array, theta: float) -> LogDensity:
    depths = -np.log(ranks)
    logs = np.log(depths)
    peak = logs.max(axis=0)
    shares = np.exp(theta * (logs - peak))
    total = shares.sum(axis=0)
    shares /= total
    log_norm = peak + np.log(total) / theta
    norm, log_product = np.exp(log_norm), logs.sum(axis=0)
    shifted = norm + (theta - 1)
    per_log_norm = norm / shifted - norm + (1 - 2 * theta)
    return LogDensity(
        np.mean(
            (depths.sum(axis=0) - norm + np.log(shifted))
            + ((theta - 1) * log_product + (1 - 2 * theta) * log_norm)
        ),
        -(1 + (theta - 1 + per_log_norm * shares) / depths) / ranks,
        (log_product - 2 * log_norm + 1 / shifted)
        + per_log_norm * ((shares * logs).sum(axis=0) - log_norm) / theta,
    )


FAMILIES = {
    "independence": Family(_independence),
    "gaussian": Family(_gaussian),
    "clayton": Family(_clayton, (0.02, 0.15, 0.5), (0.01, 10.0), symmetric=False),
    "fgm": Family(_fgm, (0.3,), (-1.0, 1.0)),
    "amh": Family(_amh, (0.4,), (-1.0, 0.99), symmetric=False),
    "frank": Family(_frank, (1.5,), (-20.0, 20.0)),
    "gumbel": Family(_gumbel, (1.3,), (1.0, 8.0), symmetric=False),
}
