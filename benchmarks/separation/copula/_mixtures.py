"""What the copula benchmarks share: the mixtures, the peers and the score."""

import mne
import numpy as np
from picard import picard
from scipy.stats import laplace

from mne_tfbss import CopulaBSS
from mne_tfbss.metrics import signal_to_interference

PAPER_MIXING = np.array([[1.0, 0.8], [0.8, 1.0]])
MARGINS = {"uniform": lambda ranks: ranks, "Laplace": laplace.ppf}
# No setting was chosen on the draws from this seed on.
FIRST_SEED = 1000


def as_raw(data, sfreq=250.0):
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"))


def random_mixing(n_sources, rng):
    """A matrix with condition number 10."""
    left, _, right = np.linalg.svd(rng.standard_normal((n_sources, n_sources)))
    return left * np.geomspace(1, 10, n_sources) @ right


def mix(sources, mixing):
    """Mix sources of unit variance into channels of unit variance."""
    mixture = mixing @ (sources / sources.std(axis=1, keepdims=True))
    return mixture / mixture.std(axis=1, keepdims=True)


def sir(estimator, mixture, sources):
    estimates = estimator.get_sources(as_raw(mixture)).get_data()
    return signal_to_interference(estimates, sources)


def fit_copula(data, **options):
    return CopulaBSS(**options).fit(as_raw(data))


def peer_sirs(data, mixture, sources, seed):
    """Score FastICA, and Picard in its best form here: extended, not orthogonal."""
    fastica = mne.preprocessing.ICA(len(data), method="fastica", random_state=seed)
    sphere, unmixing, _ = picard(data, ortho=False, extended=True, random_state=seed)
    return (
        sir(fastica.fit(as_raw(data)), mixture, sources),
        signal_to_interference(unmixing @ sphere @ mixture, sources),
    )
