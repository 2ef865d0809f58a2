"""
Average epochs from electrodes that pop
=======================================

A few large deflections are enough to bend an average.
:func:`~mne_tfbss.estimate_evoked` sets them aside, and keeps the rest of each epoch.
"""

# %%
# A game of Brain Invaders, recorded at GIPSA-lab. Cz and F4 had a poor contact.
# Nothing is added to the recording.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_tfbss

mne.set_log_level("error")
raw = mne_tfbss.datasets.corpus.read_raw("bi2012").filter(1, 20)
events, _ = mne.events_from_annotations(raw, {"target": 1})
epochs = mne.Epochs(raw, events, {"target": 1}, tmin=-0.2, tmax=0.8, preload=True)

evoked = mne_tfbss.estimate_evoked(epochs)
print(f"{len(epochs)} epochs count as {evoked.nave}")

# %%
# The pops, and what they do to the mean
# --------------------------------------
# At Pz, whose contact was good, the two estimates agree.

figure, axes = plt.subplots(2, 3, figsize=(9, 5), sharex=True, sharey="row")
figure.set_layout_engine("constrained")
for (top, bottom), name in zip(axes.T, ("Cz", "F4", "Pz"), strict=True):
    top.plot(epochs.times, epochs.get_data(name, units="uV")[:, 0].T, "k", lw=0.3)
    top.set_title(name)
    for label, each in (("Mean", epochs.average()), ("estimate_evoked", evoked)):
        bottom.plot(each.times, each.get_data(name, units="uV")[0], label=label)
    bottom.set_xlabel("Time (s)")
axes[0, 0].set_ylabel("Single epochs (µV)")
axes[1, 0].set_ylabel("Response (µV)")
axes[1, 2].legend()

# %%
# Which is nearer the truth?
# --------------------------
# The true response is unknown, but it is the same in any two halves of the epochs. So
# half the difference of their estimates shows the noise that remains in the whole.

rng = np.random.default_rng(0)
splits = [rng.permutation(len(epochs)).reshape(2, -1) for _ in range(4)]
figure, ax = plt.subplots(figsize=(9, 3), layout="constrained")
for shift, label, estimate in (
    (-0.2, "Mean", mne.Epochs.average),
    (0.2, "estimate_evoked", mne_tfbss.estimate_evoked),
):
    halves = np.array([[estimate(epochs[h]).data for h in split] for split in splits])
    noise = np.sqrt(np.mean((halves[:, 0] - halves[:, 1]) ** 2, axis=(0, 2))) / 2
    ax.bar(np.arange(len(noise)) + shift, 1e6 * noise, 0.4, label=label)
ax.set_xticks(range(len(noise)), epochs.ch_names)
ax.set_ylabel("Noise in the response (µV)")
ax.legend()
plt.show()
