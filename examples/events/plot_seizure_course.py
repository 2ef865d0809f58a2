"""
When does a seizure start, and does it slow down?
=================================================

The rhythm gives a seizure's extent, and the spikes give its pace. All three experts
took this intensive-care EEG for a seizure (Jing et al., Neurology 100:e1750, 2023). The
marks themselves are no diagnosis.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import mne_tfbss
from mne_tfbss.datasets import corpus

raw = corpus.read_raw("SZ1").pick("eeg").set_eeg_reference().filter(0.5, None)
rhythms = mne_tfbss.annotate_rhythms(raw, 2, 5)
seizure = rhythms[rhythms.duration.argmax()]
start, stop = seizure["onset"], seizure["onset"] + seizure["duration"]
spikes = mne_tfbss.annotate_spikes(raw).crop(start, stop)
print(f"From {start:.1f} to {stop:.1f} s, with {len(spikes)} spikes")

# %%
# The seizure slows, as the tracker agrees. Late spikes are blunter, and often missed.
# Epochs around the marks average to the usual discharge.

name = seizure["extras"]["channel"]
discharge = mne.Epochs(raw.set_annotations(spikes), tmin=-0.1, tmax=0.25, baseline=None)
fig, axes = plt.subplot_mosaic("aac;bbc", figsize=(10, 4), layout="constrained")
axes["a"].plot(raw.times, raw.get_data(name, units="uV")[0], "k", linewidth=0.5)
axes["a"].axvspan(start, stop, alpha=0.15)
axes["a"].set(ylabel=f"{name} (µV)", xlim=(15, 50))
axes["b"].plot(spikes.onset[1:], 1 / np.diff(spikes.onset), ".", label="Spikes")
tracks = mne_tfbss.track_frequencies(raw, name, window=2, step=0.1, fmax=20)
pace = tracks.significant().band_frequency(2, 5)[0]
axes["b"].plot(tracks.times, pace, label="Rhythm")
axes["b"].legend(loc="lower left")
axes["b"].set(xlabel="Time (s)", ylabel="Rate (Hz)", xlim=(15, 50))
discharge.average().plot(axes=axes["c"], spatial_colors=False, show=False)
