"""What a fit reports about itself: rank dependence, and Gaussian sources."""

from collections.abc import Iterable

import numpy as np

from ..._core.types import Array
from ._criterion import Mixture
from ._margins import negentropies

# Kendall's tau from this many pairs of samples has a standard error under 0.008.
_N_PAIRS = 2**14


def mean_kendall_tau(mixture: Mixture, path: Iterable[Array]) -> Array:
    """Average Kendall's absolute tau over the pairs of sources, for each matrix."""
    n_sources, n_samples = mixture.samples.shape
    rng = np.random.default_rng(0)
    first = np.arange(_N_PAIRS) * n_samples // _N_PAIRS
    second = (first + rng.integers(1, n_samples, _N_PAIRS)) % n_samples
    steps = (mixture.samples[:, first] - mixture.samples[:, second]).astype(np.float32)
    pairs = np.triu_indices(n_sources, 1)
    taus = []
    for unmixing in path:
        signs = np.sign(unmixing @ steps)
        taus.append(np.abs(signs @ signs.T)[pairs].mean() / _N_PAIRS)
    return np.array(taus, float)


def count_gaussian(mixture: Mixture, unmixing: Array) -> int:
    """Count the sources that are no further from Gaussian than chance would allow."""
    n_sources, n_samples = mixture.samples.shape
    # The fit has looked for non-Gaussian directions, and more so with more sources.
    chance = (12 + n_sources) / n_samples
    return int(np.sum(negentropies(mixture.sources(unmixing)) < chance))
