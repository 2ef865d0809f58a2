"""The mixtures, pops and peers that the FLOS benchmarks share."""

import warnings

import mne
import numpy as np
from picard import picard
from scipy.stats import median_abs_deviation, ortho_group
from sklearn.decomposition import FastICA

from mne_tfbss.simulation import make_alpha_stable, make_evoked_potential

PEERS = ("FastICA", "Picard-O", "Picard")


def mad(signals):
    return median_abs_deviation(signals, axis=1, scale="normal")[:, None]


def make_mixture(kind, rng, n_channels=16, n_times=10_000):
    """Return data and their mixing; ``kind`` is an alpha, "mixed" or "light"."""
    shape = (n_channels, n_times)
    if kind == "light":
        sources = rng.laplace(size=shape)
        sources[0] = make_evoked_potential(n_times)
        sources[1:4] = rng.uniform(-1, 1, (3, n_times))
        sources /= sources.std(axis=1, keepdims=True)
    else:
        sources = make_alpha_stable(1.5 if kind == "mixed" else kind, shape, rng=rng)
        if kind == "mixed":
            sources[0] = make_evoked_potential(n_times)
            sources[1:3] = np.sin(np.outer([0.2513, 0.8171], np.arange(n_times)))
            sources[3] = rng.uniform(-1, 1, n_times)
        sources /= mad(sources)
    left, right = ortho_group.rvs(n_channels, size=2, random_state=rng)
    mixing = left * np.geomspace(1, 0.1, n_channels) @ right
    return mixing @ sources, mixing


def add_pops(data, share, sizes, rng, length=1):
    """Start a pop in ``share`` of the values, sized in its channel's deviations."""
    pops = rng.uniform(*sizes, data.shape) * rng.choice([-1, 1], data.shape)
    pops *= mad(data) * (rng.random(data.shape) < share)
    return data + sum(np.roll(pops, lag, axis=1) for lag in range(length))


def reject_samples(data):
    """Drop the samples in which any channel is beyond six deviations."""
    distances = np.abs(data - np.median(data, axis=1, keepdims=True)) / mad(data)
    return data[:, distances.max(axis=0) < 6]


def as_raw(data, sfreq=250.0):
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, "eeg"))


def unmixing_of(ica):
    whitening = ica.pca_components_[: ica.n_components_] / ica.pre_whitener_.T
    return ica.unmixing_matrix_ @ whitening


def run_picard(data, *, ortho, extended=True):
    with warnings.catch_warnings(action="ignore"):
        sphere, rotation, _ = picard(
            data, ortho=ortho, extended=extended, tol=1e-6, max_iter=300, random_state=0
        )
    return rotation @ sphere


def run_fastica(data):
    with warnings.catch_warnings(action="ignore"):
        return FastICA(random_state=0).fit(data.T).components_


def run_peers(data, kind):
    """Return the unmixing of FastICA, Picard-O and Picard without the constraint."""
    return [
        run_fastica(data),
        run_picard(data, ortho=True),
        # Where every source is impulsive, its plain form is the better one.
        run_picard(data, ortho=False, extended=isinstance(kind, str)),
    ]
