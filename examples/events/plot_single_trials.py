"""
Does the P300 come later when the hand is slow?
===============================================

:func:`~mne_tfbss.estimate_latencies` times the response in each trial, without knowing
the reaction times. The data are EEGLAB's tutorial (Makeig et al., 1999).
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_tfbss
from mne_tfbss.datasets import eeglab

raw = eeglab.read_raw().pick("eeg").filter(0.5, 20)
events, _ = mne.events_from_annotations(raw, {"square": 1, "rt": 2})
answered = np.flatnonzero(np.diff(events[:, 2]) == 1)
epochs = mne.Epochs(raw, events[answered], tmin=-0.2, tmax=1, preload=True)
trials = mne_tfbss.estimate_latencies(epochs, 0.25, 0.7)
trials["reaction"] = np.diff(events[:, 0])[answered] / raw.info["sfreq"]
print(f"r = {trials['latency'].corr(trials['reaction']):.2f}")

# %%
# Sorted by reaction time, the positive wave leans the same way, though less.

order = trials["reaction"].to_numpy().argsort()
name, rows = trials.attrs["channel"], np.arange(len(order))
fig, axes = plt.subplots(figsize=(7, 4.5), layout="constrained")
data = epochs.get_data(name, units="uV")[order, 0]
image = axes.pcolormesh(epochs.times, rows, data, cmap="RdBu_r", vmin=-70, vmax=70)
axes.plot(trials["reaction"].iloc[order], rows, "k", label="Reaction")
axes.plot(
    trials["latency"].iloc[order], rows, "o", ms=4, mfc="w", mec="k", label="Peak"
)
axes.set(xlabel="Time (s)", ylabel="Trial, by reaction time")
axes.legend(loc="lower right")
fig.colorbar(image, label=f"{name} (µV)")
