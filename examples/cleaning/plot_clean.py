"""
Clean a real recording in one call
==================================

Two minutes of 64-channel EEG with blinks, muscle, movement and line noise.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

import mne_tfbss

raw = mne_tfbss.datasets.eegmmidb.read_raw(subject=88, run=10)
awake = mne_tfbss.Cleaner(preset="awake")  # for sleep or seizures, leave this out
cleaned, cleaner = mne_tfbss.clean(raw, awake)
print(cleaner)

# %%
# Both are drawn above 1 Hz and at one scale. The cleaning itself filters nothing.

channels = ["Fp1", "Fp2", "F7", "Fz", "F8", "T7", "Cz", "T8", "Pz", "Oz"]
offsets = -400 * np.arange(len(channels))
versions = {"Before": raw, "After": cleaned}
fig, axes = plt.subplots(1, 2, figsize=(10, 4.5), sharey=True, layout="constrained")
for ax, (title, inst) in zip(axes, versions.items(), strict=True):
    shown = inst.copy().pick(channels).filter(1, None).crop(21, 31)
    ax.plot(21 + shown.times, shown.get_data(units="uV").T + offsets, "k", lw=0.5)
    ax.set(title=title, xlabel="Time (s)", xlim=(21, 31))
axes[0].set_yticks(offsets, channels)
axes[0].set_ylabel("Channels, 400 µV apart")

# %%
# The eyes' power is gone from the lowest frequencies, the muscles' from the highest,
# and the line at 60 Hz has left no hole.

fig, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
for label, inst in versions.items():
    spectrum = inst.compute_psd(fmin=1, fmax=63, n_fft=512, window="hann")
    ax.semilogy(spectrum.freqs, 1e12 * spectrum.get_data().mean(axis=0), label=label)
ax.set(xlabel="Frequency (Hz)", ylabel="Mean power (µV²/Hz)")
ax.legend()

# %%
# Would it keep the events that you study? Add some, and clean again.

for kind, under in (("k_complex", ["F3", "Fz", "F4"]), ("spike", "T7")):
    with_events, added = mne_tfbss.simulation.add_brain_events(raw, kind, under, rng=0)
    difference = mne_tfbss.clean(with_events, awake)[0].get_data() - cleaned.get_data()
    print(f"{kind}: {mne_tfbss.metrics.amplitude_kept(difference, added):.2f} kept")
plt.show()
