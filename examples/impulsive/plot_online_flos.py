"""
Learn an evoked potential while the trials arrive
=================================================

Averaging works because noise cancels, but impulses cancel very slowly. The online form
of :class:`~mne_tfbss.FLOS` separates them from the evoked potential instead, as in
Zha's experiment.
"""

# %%
# Twenty trials on three electrodes, each of which sees the evoked potential and two
# alpha-stable sources.

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_tfbss
from mne_tfbss.metrics import match_sources
from mne_tfbss.simulation import make_alpha_stable, make_evoked_potential

mne.set_log_level("error")
n_trials, n_times = 20, 128
mixing = 5e-6 * np.array([[0.6, 2.0, -1.0], [1.0, 1.5, 2.0], [0.8, -2.0, 1.5]])
info = mne.create_info(["Fz", "Cz", "Pz"], 256.0, "eeg")
potential = make_evoked_potential(n_trials * n_times, period=n_times)


def simulate(seed):
    noise = make_alpha_stable(1.5, (2, potential.size), rng=seed)
    data = mixing @ np.vstack([potential, noise])
    return mne.EpochsArray(data.reshape(3, n_trials, n_times).swapaxes(0, 1), info)


# %%
# :meth:`~mne_tfbss.FLOS.partial_fit` takes one trial at a time. After each, we compare
# the best component with the true waveform, and do the same for the running average.
# Lines are medians of ten simulations.


def learning_curve(epochs, **options):
    online = mne_tfbss.FLOS(algorithm="online", **options)
    for index in range(n_trials):
        online.partial_fit(epochs[index])
        sources = np.hstack(online.get_sources(epochs).get_data())
        yield match_sources(sources, potential)[1][0]


def averaging_curve(epochs):
    for total in epochs.get_data().cumsum(axis=0):
        yield match_sources(total, potential[:n_times])[1][0]


runs = [simulate(seed) for seed in range(10)]
curves = {
    "Online FLOS, single trials": [list(learning_curve(run)) for run in runs],
    "With tanh": [list(learning_curve(run, nonlinearity="tanh")) for run in runs],
    "Average at the best electrode": [list(averaging_curve(run)) for run in runs],
}
figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for label, correlations in curves.items():
    ax.plot(range(1, n_trials + 1), np.median(correlations, axis=0), ".-", label=label)
ax.set(
    xlabel="Trials seen", ylabel="Correlation with the truth", xticks=[1, 5, 10, 15, 20]
)
ax.legend()
plt.show()
