"""The order of the fits: starting points, signs, and the choice of a family."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ..._core.copulas import families_for
from ..._core.types import Array
from .._lbfgs import minimise
from ._criterion import Criterion, Mixture
from ._families import FAMILIES, normal_correlation
from ._margins import Margins, choose_bandwidths, reference_bandwidth

# A candidate that lags behind the best is judged after every so many iterations, and
# given up if the gap is so many times what it gained in the last two.
_TRIAL, _PATIENCE = 8, 20
# A preparatory stage takes at most this share of max_iter.
_STAGE_SHARE = 0.08
# The least mean correlation of many sources at which they share a dependence.
_SHARED = 0.05
# Ranks with less than this share of a uniform's variance are mostly ties.
_TIED = 0.9
# The least eigenvalue of the sources' correlation at which they are still distinct,
# and the iterations between two looks at it.
_COLLAPSED, _STRETCH = 0.01, 50


@dataclass(frozen=True)
class Fit:
    """A solution, and the way to it through every stage."""

    unmixing: Array
    bandwidths: Array
    copula: str = "independence"
    theta: float | None = None
    residual: float = np.inf
    score: float = np.inf  # the criterion, plus the price of the parameters
    losses: tuple[float, ...] = ()  # at the start, and after each iteration
    path: tuple[Array, ...] = ()  # the unmixing matrix at the same points

    @property
    def n_iter(self) -> int:
        """The number of iterations so far."""
        return max(len(self.losses) - 1, 0)


@dataclass(frozen=True)
class Search:
    """The fits to one mixture, which was made from ``n_observed`` samples."""

    mixture: Mixture
    n_observed: int
    tol: float
    max_iter: int

    def start(self, rng: np.random.Generator) -> Fit:
        """Find the most independent sources, with a smooth and forgiving criterion."""
        unmixing = _fixed_point(self.mixture, rng)
        bandwidths = np.full(len(unmixing), reference_bandwidth(self.n_observed))
        return self.prepare(Fit(unmixing, bandwidths))

    def prepare(
        self, fit: Fit, copula: str = "independence", theta: float | None = None
    ) -> Fit:
        """Descend far enough to give the next stage a good start."""
        return self._descend(fit, copula, theta, int(_STAGE_SHARE * self.max_iter))

    def adapt(self, fit: Fit) -> Fit:
        """Suit the bandwidths to the current sources."""
        sources = self.mixture.sources(fit.unmixing)
        return replace(fit, bandwidths=choose_bandwidths(sources))

    def finish(self, fit: Fit, copula: str, theta: float | None) -> Fit:
        """Fit one family, or all for "auto", in each orientation; keep the best."""
        fit = self.adapt(fit)
        # Tied ranks have no one copula, and any family would gain by breaking them.
        if copula == "auto" and 12 * self._ranks(fit).var(axis=1).min() < _TIED:
            copula = "independence"
        if copula != "independence":
            # This family needs no signs, and comes close whatever the true one is.
            fit = self.adapt(self.prepare(fit, "gaussian"))
        best = replace(fit, score=np.inf)
        for name in self._candidates(fit) if copula == "auto" else (copula,):
            for signs in self._orientations(fit, name, theta):
                turned = replace(fit, unmixing=signs[:, None] * fit.unmixing)
                most = max(self.max_iter - fit.n_iter, 0)
                candidate = self._descend(turned, name, theta, most, best.score)
                if candidate.score < best.score:
                    best = candidate
        return best

    def correlation(self, fit: Fit) -> Array:
        """Return the parameter of the Gaussian copula that suits the sources."""
        return normal_correlation(ndtri(self._ranks(fit)))

    def _ranks(self, fit: Fit) -> Array:
        return Margins(self.mixture.sources(fit.unmixing), fit.bandwidths).ranks()

    def _has_collapsed(self, unmixing: Array) -> bool:
        """Tell whether some sources have become copies, which a copula can reward."""
        correlation = unmixing @ self.mixture.covariance @ unmixing.T
        return bool(np.linalg.eigvalsh(correlation)[0] < _COLLAPSED)

    def _descend(
        self,
        fit: Fit,
        copula: str,
        theta: float | None,
        most: int,
        rival: float = np.inf,
    ) -> Fit:
        """Take up to ``most`` steps, unless there is no hope of beating ``rival``."""
        criterion = Criterion(self.mixture, fit.unmixing, fit.bandwidths, copula, theta)
        n_parameters = int(theta is None and copula != "independence")
        if copula == "gaussian":
            n_parameters *= len(fit.unmixing) * (len(fit.unmixing) - 1) // 2
        # Schwarz's information criterion, per sample.
        price = n_parameters * np.log(self.n_observed) / (2 * self.n_observed)

        while True:
            leads = criterion.loss + price < rival
            left = most - len(criterion.losses) + 1
            allowed = min(_STRETCH if leads else _TRIAL, left)
            n_iter, residual = minimise(criterion, tol=self.tol, max_iter=allowed)
            if rival < np.inf and self._has_collapsed(criterion.unmixing):
                return replace(fit, score=np.inf)
            if n_iter < allowed or allowed == left:
                break
            pace = criterion.losses[-3] - criterion.loss
            if criterion.loss + price - rival > _PATIENCE * pace:
                break
        known = min(len(fit.losses), 1)  # a stage begins where the last one ended
        return Fit(
            criterion.unmixing,
            fit.bandwidths,
            copula,
            criterion.theta,
            residual,
            criterion.loss + price,
            (*fit.losses, *criterion.losses[known:]),
            (*fit.path, *criterion.path[known:]),
        )

    def _candidates(self, fit: Fit) -> list[str]:
        """List the families that are worth a fit, the simplest first."""
        n_sources = len(fit.unmixing)
        names = list(families_for(n_sources))
        shared = (np.linalg.eigvalsh(self.correlation(fit))[-1] - 1) / (n_sources - 1)
        # Clayton's ties every pair alike. Without such a tie, as in EEG, it would
        # only creep towards independence, at several times the cost.
        if n_sources > 2 and shared < _SHARED:
            names.remove("clayton")
        return names

    def _orientations(self, fit: Fit, copula: str, theta: float | None) -> Array:
        """List the signs of the sources that the family could tell apart."""
        n_sources, symmetric = len(fit.unmixing), FAMILIES[copula].symmetric
        if symmetric and theta is None:
            return np.ones((1, n_sources))
        # Likeliest first: the signs that make the sources rise together, or not to.
        vectors = np.linalg.eigh(self.correlation(fit))[1].T
        signs = np.copysign(1, vectors if theta and theta < 0 else vectors[::-1])
        signs = signs[:1] if n_sources > 2 else signs[0] * np.array([[1, 1], [1, -1]])
        return signs if symmetric else np.vstack([signs, -signs])


def _fixed_point(mixture: Mixture, rng: np.random.Generator, n_iter: int = 30) -> Array:
    """Take a few steps of symmetric FastICA from a random rotation."""
    sphere = np.linalg.inv(np.linalg.cholesky(mixture.covariance))
    white = (sphere @ mixture.samples).astype(np.float32)
    rotation = np.linalg.qr(rng.standard_normal(sphere.shape))[0]
    for _ in range(n_iter):
        squashed = np.tanh(rotation.astype(np.float32) @ white)
        slopes = white.shape[1] - np.einsum("ij,ij->i", squashed, squashed)
        left, _, right = np.linalg.svd(squashed @ white.T - slopes[:, None] * rotation)
        rotation = left @ right
    return rotation @ sphere
