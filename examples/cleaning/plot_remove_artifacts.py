"""
Remove artifact components
==========================

Two minutes of real EEG with some forty blinks, and no EOG channel.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

import mne_tfbss

raw = mne_tfbss.datasets.eegmmidb.read_raw(subject=1, run=3)
cleaned, bss = mne_tfbss.remove_artifacts(raw)

# %%
# The blinks are gone from the forehead and the muscle from the right temple. The
# back of the head is much as it was.

channels = ["Fp1", "AF8", "Fz", "T8", "Cz", "Oz"]
offsets = -500 * np.arange(len(channels))
fig, ax = plt.subplots(figsize=(8, 5), layout="constrained")
for inst, color, label in ((raw, "C1", "Before"), (cleaned, "k", "After")):
    data, times = inst.get_data(
        channels, tmin=20, tmax=32, units="uV", return_times=True
    )
    ax.plot(times, data.T + offsets, color=color, linewidth=0.6)[0].set_label(label)
ax.set_yticks(offsets, channels)
ax.set(xlabel="Time (s)", ylabel="Channels, 500 µV apart", xlim=(20, 32))
fig.legend(loc="outside upper right", ncols=2)

# %%
# Every removed component has a reason.

labels = mne_tfbss.label_artifacts(bss, raw)
for index in bss.exclude:
    print(f"{index:2} {labels.kinds[index]:7} {labels.reasons[index]}")
fig = bss.plot_components(bss.exclude, ncols=4, nrows="auto")

# %%
# To overrule the choice, edit ``exclude`` and clean again. Nothing is refitted.

bss.exclude = bss.labels_["eog"]
without_eyes, bss = mne_tfbss.remove_artifacts(raw, bss)

fig, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
versions = {"Before": raw, "Eyes removed": without_eyes, "All removed": cleaned}
for label, inst in versions.items():
    spectrum = inst.compute_psd(picks="T8", fmin=1, fmax=75, n_fft=320)
    ax.semilogy(spectrum.freqs, 1e12 * spectrum.get_data()[0], label=label)
ax.set(xlabel="Frequency (Hz)", ylabel="Power at T8 (µV²/Hz)")
ax.legend()
plt.show()
