"""The divergence of the sources from a copula, as an objective for L-BFGS.

Up to a constant, the Kullback-Leibler divergence of the copula of ``y = B z`` from
the model ``c`` is ``sum_j H(y_j) - log|det B| - mean log c(F_1(y_1), ..., F_d(y_d))``,
which needs only one-dimensional entropies ``H`` and distribution functions ``F``.
"""

from typing import NamedTuple

import numpy as np

from ..._core.types import Array
from .._lbfgs import make_definite, solve_pairs
from ._families import FAMILIES, LogDensity
from ._margins import GAUSSIAN_ENTROPY, Margins

# Keeps the covariance invertible where a direction holds nothing but one glitch.
_RIDGE = 1e-8


class Mixture:
    """Centred samples of shape (sources, samples), at roughly unit scale."""

    def __init__(self, samples: Array) -> None:
        self.samples = np.ascontiguousarray(samples - samples.mean(axis=1)[:, None])
        self.covariance = self.samples @ self.samples.T / samples.shape[1]
        self.covariance += _RIDGE * np.eye(len(samples))

    def normalise(self, unmixing: Array) -> Array:
        """Scale the rows so that they give sources of unit variance."""
        variances = (unmixing @ self.covariance * unmixing).sum(axis=1)
        return unmixing / np.sqrt(variances)[:, None]

    def sources(self, unmixing: Array) -> Array:
        """Return the sources, at unit variance."""
        return self.normalise(unmixing) @ self.samples


class _Point(NamedTuple):
    unmixing: Array
    angle: float
    sources: Array
    margins: Margins
    density: LogDensity
    loss: float


class Criterion:
    """The criterion at a current point; 0 for Gaussian sources, and lower is better.

    A step is a square matrix. Off the diagonal it adds to each source some of the
    others. The diagonal would only rescale them, so its first entry moves theta
    instead, through an angle whose sine spans the family's bounds.
    """

    def __init__(
        self,
        mixture: Mixture,
        unmixing: Array,
        bandwidths: Array,
        copula: str = "independence",
        theta: float | None = None,
    ) -> None:
        self._mixture = mixture
        self._offset = np.linalg.slogdet(mixture.covariance)[1] / 2
        self._bandwidths = bandwidths
        self._copula = copula
        self._family = family = FAMILIES[copula]
        self._given = theta
        self._searched = theta is None and bool(family.starts)
        angles = np.zeros(1)
        if self._searched:
            low, high = family.bounds
            self._centre, self._radius = (high + low) / 2, (high - low) / 2
            angles = np.arcsin((np.array(family.starts) - self._centre) / self._radius)
        points = (self._evaluate(unmixing, angle) for angle in angles)
        self._point = self._tried = min(points, key=lambda point: point.loss)
        self.loss = self._point.loss
        self.losses = [self.loss]
        self.path = [self.unmixing.astype(np.float32)]

    @property
    def unmixing(self) -> Array:
        """The current matrix."""
        return self._point.unmixing

    @property
    def theta(self) -> float | None:
        """The current parameter; None if there is none, or it has a closed form."""
        return self._theta_at(self._point.angle)

    def gradient(self) -> Array:
        """Return the gradient in the step, and update the curvature."""
        unmixing, angle, sources, margins, density, _ = self._point
        n_sources, n_samples = sources.shape
        scores = margins.scores(density.rank_slopes)
        gradient = scores @ sources.T / n_samples - np.eye(n_sources)
        # The sources are brought back to unit variance after a step.
        correlation = unmixing @ self._mixture.covariance @ unmixing.T
        gradient -= gradient.diagonal()[:, None] * correlation
        gradient.flat[:: n_sources + 1] = 0
        # Fisher's information stands in for the second derivatives.
        information = np.square(scores, dtype=np.float32) @ np.square(
            sources.T, dtype=np.float32
        )
        # It misses peaks narrower than the kernel, where Stam's inequality holds it up.
        least = np.exp(2 * (GAUSSIAN_ENTROPY - margins.entropies()))[:, None]
        self._curvature = make_definite(np.maximum(information / n_samples, least), 1.1)
        self._angle_curvature = 1.0
        if self._searched and (slopes := density.theta_slopes) is not None:
            speed, bend = self._radius * np.cos(angle), self._radius * np.sin(angle)
            mean = slopes.sum() / n_samples
            variance = slopes @ slopes / n_samples - mean**2
            gradient[0, 0] = -mean * speed
            self._angle_curvature = max(variance * speed**2 + abs(mean * bend), 1e-6)
        return gradient

    def precondition(self, gradient: Array) -> Array:
        """Solve for each pair of sources as if the others stood still."""
        step = solve_pairs(gradient, self._curvature)
        np.fill_diagonal(step, 0)
        step[0, 0] = gradient[0, 0] / self._angle_curvature
        return step

    def residual(self, gradient: Array) -> float:
        """Return the largest slope, in units of its spread over the samples."""
        curvature = self._curvature.copy()
        curvature[0, 0] = self._angle_curvature
        return float(np.max(np.abs(gradient) / np.sqrt(curvature)))

    def try_step(self, step: Array) -> float:
        """Return the criterion one step away."""
        relative = step.copy()
        relative.flat[:: len(step) + 1] = 1
        self._tried = self._evaluate(
            relative @ self.unmixing, self._point.angle + step[0, 0]
        )
        return self._tried.loss

    def accept_step(self) -> None:
        """Move to the point that was tried last."""
        self._point, self.loss = self._tried, self._tried.loss
        self.losses.append(self.loss)
        self.path.append(self.unmixing.astype(np.float32))

    def _theta_at(self, angle: float) -> float | None:
        if not self._searched:
            return self._given
        return float(self._centre + self._radius * np.sin(angle))

    def _evaluate(self, unmixing: Array, angle: float) -> _Point:
        unmixing = self._mixture.normalise(unmixing)
        sources = unmixing @ self._mixture.samples
        margins = Margins(sources, self._bandwidths)
        density = LogDensity(0.0, None)
        if self._copula != "independence":
            density = self._family.log_density(margins.ranks(), self._theta_at(angle))
        loss = (margins.entropies() - GAUSSIAN_ENTROPY).sum()
        loss -= np.linalg.slogdet(unmixing)[1] + self._offset + density.mean
        return _Point(unmixing, angle, sources, margins, density, float(loss))
