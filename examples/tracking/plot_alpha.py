"""
A person's alpha frequency
==========================

Find the individual alpha frequency of one person at rest, and get none where there
is no alpha. The data are from the EEG Motor Movement/Imagery set on PhysioNet (Schalk
et al., 2004).
"""

import matplotlib.pyplot as plt
import numpy as np

import mne_tfbss
from mne_tfbss.datasets import eegmmidb

raws = {"open": eegmmidb.read_raw(4, 1), "closed": eegmmidb.read_raw(4, 2)}
oz = {eyes: mne_tfbss.track_frequencies(raw, "Oz") for eyes, raw in raws.items()}

# %%
# A peak counts only if it stands above the channel's own aperiodic background. With
# the eyes open none does, and the answer is NaN.

fig, axes = plt.subplots(1, 2, figsize=(8, 3), sharey=True, layout="constrained")
for ax, (eyes, tracks) in zip(axes, oz.items(), strict=True):
    (peak,) = tracks.peak_frequency(8, 13)
    spectra = tracks.spectra
    for name, style in (("power", "k"), ("aperiodic", "C0--")):
        ax.semilogy(spectra["freqs"], 1e12 * spectra[name][0], style, label=name)
    ax.axvspan(8, 13, color="0.9")
    found = "no peak" if np.isnan(peak) else f"{peak:.2f} Hz"
    ax.set(title=f"Oz, eyes {eyes}: {found}", xlabel="Frequency (Hz)", xlim=(1, 30))
axes[0].set(ylabel="Density (µV²/Hz)", ylim=(0.5, 500))
axes[0].legend()

# %%
# Each window is judged against that background too. With the eyes open there are
# only short tracks, such as noise gives, and next to none is significant.

fig, axes = plt.subplots(2, 1, figsize=(8, 6), layout="constrained")
for ax, (eyes, tracks) in zip(axes, oz.items(), strict=True):
    tracks.plot(raws[eyes], fmax=30, tmax=20, axes=ax, show=False)
    ax.set_title(f"Oz, eyes {eyes}")
    found = np.isfinite(tracks.band_frequency(8, 13)).mean()
    kept = np.isfinite(tracks.significant().band_frequency(8, 13)).mean()
    print(f"Eyes {eyes}: 8-13 Hz in {found:.0%} of windows, significant in {kept:.0%}")

# %%
# One window shows how the estimates come about: each is a pole near the unit circle.

oz["closed"].plot_poles(raws["closed"], 10)

# %%
# A study reports each channel's peak. For that, ten windows a second are plenty.

tracks = mne_tfbss.track_frequencies(raws["closed"], step=0.1)
tracks.plot_topomap(8, 13, kind="peak")
print(tracks.summarize(8, 13).nlargest(5, "snr"))

# %%
# The data frame has one row per estimate. These are the longest tracks at Oz; the
# first is the mains.

table = tracks.to_data_frame().query("channel == 'Oz' and track >= 0")
summary = table.groupby("track").agg(
    onset=("time", "min"),
    seconds=("time", np.ptp),
    frequency=("frequency", "median"),
    significant=("significant", "mean"),
)
print(summary.nlargest(5, "seconds").round(2))
