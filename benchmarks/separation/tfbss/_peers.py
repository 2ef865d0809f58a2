"""MNE's own ICA methods, as peers of TFBSS."""

import warnings

import mne
from mne.preprocessing import ICA

from mne_tfbss import TFBSS
from mne_tfbss.simulation import make_eeg

PEERS = {"Infomax": "infomax", "Picard": "picard", "FastICA": "fastica"}

warnings.simplefilter("ignore")  # peers at their defaults often stop unconverged


def fit_peer(name, raw):
    """Fit at MNE's defaults, in the rank that the average reference leaves."""
    n_components = len(mne.pick_types(raw.info, eeg=True)) - 1
    return ICA(n_components, method=PEERS[name], random_state=0).fit(raw)


def warm_up():
    """Load every library and kernel, so that no method pays for that."""
    raw = make_eeg(16, 30.0, rng=0).raw
    TFBSS().fit(raw)
    for name in PEERS:
        fit_peer(name, raw)
