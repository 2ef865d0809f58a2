"""
Follow a chirp
==============

A tone sweeps from 100 to 400 Hz in noise. Plain linear prediction reports every
pole of its model, and LPCPP only the dominant ones. The chirp is that of Xu's thesis.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_tfbss
from mne_tfbss.metrics import frequency_scores

x, true = mne_tfbss.simulation.make_chirp(snr=10, rng=0)
raw = mne.io.RawArray(x[None], mne.create_info(["Chirp"], 1000, "eeg"))

# %%
# The tone moves 12 Hz within a window of 81 ms. Lines are estimates that link into
# tracks of at least 0.2 s; dots are the rest.

fig, axes = plt.subplots(2, 1, figsize=(8, 6), layout="constrained")
for ax, method in zip(axes, ["lpc", "lpcpp"], strict=True):
    tracks = mne_tfbss.track_frequencies(raw, method=method, window=0.081, order=10)
    labels = tracks.link(max_jump=3, max_gap=0.01, min_duration=0.2)
    tracks.plot(raw, labels=labels, axes=ax, show=False)
    ax.set_title(method.upper())

# %%
# How close are the estimates? IEP is the share of windows that find the tone within
# 1 Hz and report nothing else. The least-squares polish takes out much of the scatter.

fig, ax = plt.subplots(figsize=(8, 3), layout="constrained")
for polish in (False, True):
    tracks = mne_tfbss.track_frequencies(raw, window=0.081, order=10, polish=polish)
    truth = np.interp(tracks.times, raw.times, true)
    iep = frequency_scores(tracks.frequencies[0], truth)["iep"]
    errors = tracks.frequencies[0, :, 0] - truth
    ax.plot(tracks.times, errors, lw=0.8, label=f"polish={polish}: IEP {iep:.0f} %")
ax.set(xlabel="Time (s)", ylabel="Error (Hz)", ylim=(-2.5, 2.5))
ax.legend(ncols=2)
plt.show()
