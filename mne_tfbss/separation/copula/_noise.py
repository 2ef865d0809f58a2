"""Two remedies for sensor noise: denoising the channels, and compensating for it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._core.types import Array
from ...preprocessing._btv_solver import choose_weight, estimate_noise, solve_btv
from .._whitening import WhiteData
from ._criterion import Mixture
from ._search import Fit, Search

_N_ROUNDS = 4


class DenoisedData(WhiteData):
    """White data whose channels pass through bilateral total variation first."""

    def __init__(self, data: WhiteData, excerpt: Array, noise_stds: Array) -> None:
        super().__init__(data.segments, data.whitening, data.info)
        self._weights = list(map(choose_weight, excerpt, noise_stds))

    def pieces(self, *, multiple: int = 1, overlap: int = 0) -> Iterator[Array]:
        """Yield (components, samples) arrays; see `Segments.pieces`."""
        sphere, offset = self.whitening.affine()
        for piece in self.segments.pieces(multiple=multiple, overlap=overlap):
            yield sphere @ np.array(list(map(solve_btv, piece, self._weights))) - offset


def is_rough(excerpt: Array, noise_stds: Array) -> bool:
    """Tell whether the noise estimates have taken the signal itself for noise."""
    return bool(np.mean(noise_stds > 0.8 * np.nanstd(excerpt, axis=1)) >= 0.5)


def is_sensor_noise(excerpt: Array, noise_stds: Array) -> bool:
    """Tell whether the channels' fastest part is white, and not shared among them."""
    at_nyquist = np.array([estimate_noise(channel, order=8) for channel in excerpt])
    signs = np.sign(np.nan_to_num(np.diff(excerpt, 4)))
    shared = np.triu(signs @ signs.T, 1) / signs.shape[1]
    return bool(np.all(at_nyquist >= 0.8 * noise_stds) and np.abs(shared).max() < 0.1)


def compensate(
    search: Search,
    fit: Fit,
    noise_cov: Array,
    copula: str,
    theta: float | None,
    rng: np.random.Generator,
) -> Fit:
    """Refit on samples to which noise is added, until the sources' is uncorrelated.

    Unmixing correlates the sensors' noise. The criterion takes that for dependence,
    and would remove it at the price of a biased matrix.
    """
    samples = search.mixture.samples
    draws = rng.standard_normal((len(samples), 2 * samples.shape[1]))
    copies = np.tile(samples, 2)
    for remaining in reversed(range(_N_ROUNDS)):
        added = _complement(fit.unmixing, noise_cov) @ draws
        # With both signs, the added noise is exactly uncorrelated with the data.
        noisier = Mixture(np.hstack([copies + added, copies - added]))
        search = replace(search, mixture=noisier)
        if remaining:
            fit = search.prepare(search.adapt(fit))
    return search.finish(fit, copula, theta)


def _complement(unmixing: Array, noise_cov: Array) -> Array:
    """Factor the least further noise that leaves the sources' noise uncorrelated."""
    covariance = unmixing @ noise_cov @ unmixing.T
    deviations = np.sqrt(np.maximum(covariance.diagonal(), np.finfo(float).tiny))
    values, vectors = np.linalg.eigh(covariance / deviations / deviations[:, None])
    root = (vectors * np.sqrt(values[-1] - values)) @ vectors.T
    return np.linalg.solve(unmixing, deviations[:, None] * root)
