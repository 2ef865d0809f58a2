"""The peers, recordings and scores of the cleaning benchmarks."""

import warnings

import mne
import numpy as np
from mne.preprocessing import ICA

from mne_tfbss import datasets, remove_artifacts
from mne_tfbss._core.electrodes import standard_montage
from mne_tfbss.artifacts._components import LinearModel
from mne_tfbss.datasets._fetch import data_root
from mne_tfbss.simulation import make_eeg

PEERS = {"Infomax": "infomax", "Picard": "picard", "FastICA": "fastica"}

warnings.simplefilter("ignore")  # peers at their defaults often stop unconverged


def fit_peer(name, raw):
    """Fit at MNE's defaults, in the rank that the average reference leaves."""
    n_components = len(mne.pick_types(raw.info, eeg=True)) - 1
    return ICA(n_components, method=PEERS[name], random_state=0).fit(raw)


def clean_with_iclabel(picard, raw):
    """Remove what ICLabel calls an artifact with a probability above 0.8."""
    from mne_icalabel import label_components

    found = label_components(raw, picard, "iclabel")
    artifact = ~np.isin(found["labels"], ("brain", "other"))
    exclude = np.flatnonzero(artifact & (found["y_pred_proba"] > 0.8)).tolist()
    return picard.apply(raw.copy(), exclude=exclude)


def clean_with_asr(raw):
    from mne_denoise.asr import ASR

    return ASR().fit_transform(raw)


def warm_up():
    """Load every library and kernel, so that no method pays for that."""
    raw = make_eeg(16, 30.0, rng=0).raw
    remove_artifacts(raw)
    fits = {name: fit_peer(name, raw) for name in PEERS}
    clean_with_iclabel(fits["Picard"], raw)


def eyes_closed(subject):
    """Return the first minute of a subject's eyes-closed run."""
    copies = sorted((data_root() / "eegmmidb").glob(f"S{subject:03}R02*.edf"))
    if not copies:
        return datasets.eegmmidb.read_raw(subject, 2).crop(0, 59.9)
    raw = mne.io.read_raw_edf(copies[0], preload=True)
    mne.datasets.eegbci.standardize(raw)
    return raw.set_montage(standard_montage()).crop(0, 59.9)


def prepared(raw):
    """Filter and reference a copy, as ICLabel requires."""
    return raw.copy().filter(1, None, picks="all").set_eeg_reference()


def best_choice_error(ica, eeg):
    """Return the error after whole removal of the components that lower it most."""
    model = LinearModel.from_ica(ica)
    data, clean = eeg.raw.get_data(), eeg.clean.get_data()
    sources = model.sources(data)
    overlaps = (model.patterns.T @ model.patterns) * (sources @ sources.T)
    gains = np.einsum("ci,ci->i", model.patterns, (data - clean) @ sources.T)
    removed = np.zeros(len(gains))
    while True:  # flip the one component that helps most, until none does
        changes = 2 * (1 - 2 * removed) * (overlaps @ removed - gains)
        changes += overlaps.diagonal()
        if changes.min() >= 0:
            break
        removed[changes.argmin()] = 1 - removed[changes.argmin()]
    cleaned = data - model.patterns * removed @ sources
    return np.linalg.norm(cleaned - clean) / np.linalg.norm(clean)
