"""Trials whose latencies are known, or are tied to a reaction time."""

import mne
import numpy as np

from mne_tfbss.datasets import eeglab

from ._scenes import pattern

N_TRIALS = 58


def with_reactions():
    """Return the tutorial's trials that were answered, and their reaction times."""
    raw = eeglab.read_raw().pick("eeg").filter(0.5, 20)
    events, _ = mne.events_from_annotations(raw, {"square": 1, "rt": 2})
    answered = np.flatnonzero(np.diff(events[:, 2]) == 1)
    epochs = mne.Epochs(raw, events[answered], tmin=-0.2, tmax=1, preload=True)
    return epochs, np.diff(events[:, 0])[answered] / raw.info["sfreq"]


def with_response(raw, rng, size=1.0, jitter=0.05):
    """Cut rest into trials, and add a wave ``size`` times the RMS of Pz to each."""
    length = round(raw.info["sfreq"])
    start = rng.integers(raw.n_times - (N_TRIALS + 1) * length)
    data = raw.get_data(start=start, stop=start + N_TRIALS * length)
    data = data.reshape(len(data), N_TRIALS, length).swapaxes(0, 1)
    latencies = rng.normal(0.4, jitter, N_TRIALS)
    waves = np.exp(-0.5 * ((raw.times[:length] - latencies[:, None]) / 0.06) ** 2)
    field = size * raw.get_data("Pz").std() * pattern("Pz", 0.6)
    return mne.EpochsArray(data + field[:, None] * waves[:, None], raw.info), latencies
