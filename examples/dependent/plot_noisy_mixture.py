"""
Separate and denoise a noisy mixture
====================================

Two similar leads record a mother's heart and a fetus's. Unmixing them amplifies the
sensors' noise, and :func:`~mne_tfbss.denoise_btv` takes much of it out again. The
beats stay sharp, though a little lower. The experiment is Ghazdali et al.'s (2015).
"""

# %%
# Simulate ten seconds, with noise at a tenth of each lead's standard deviation.

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.stats import zscore

import mne_tfbss
from mne_tfbss.metrics import match_sources, signal_to_interference
from mne_tfbss.simulation import make_ecg

rng = np.random.default_rng(0)
mother, _ = make_ecg(2500, 250.0, rng=rng)
fetus, _ = make_ecg(2500, 250.0, heart_rate=140, width=0.55, rng=rng)
sources = zscore([mother, fetus], axis=1)
leads = zscore(np.array([[1.0, 0.8], [0.8, 1.0]]) @ sources, axis=1)
leads += 0.1 * rng.standard_normal(leads.shape)
raw = mne.io.RawArray(leads, mne.create_info(2, 250.0, "ecg"))

# %%
# The estimator notices the noise and compensates for it. Denoise after separating,
# when each channel holds the edges of one heart only.

bss = mne_tfbss.CopulaBSS().fit(raw, picks="ecg", verbose="error")
print(f"Compensated for noise: {bss.compensated_}; copula: {bss.copula_}")
separated = bss.get_sources(raw)
denoised = mne_tfbss.denoise_btv(separated)

fig, axes = plt.subplots(3, sharex=True, figsize=(8, 5), layout="constrained")
axes[0].plot(raw.times, leads[0], lw=0.8)
axes[0].set(title="One lead")
steps = {"Separated": separated, "Then denoised": denoised}
for ax, (name, inst) in zip(axes[1:], steps.items(), strict=True):
    found = inst.get_data()[match_sources(inst.get_data(), sources)[0][1]]
    ax.plot(raw.times, found, lw=0.8, label="Component")
    ax.plot(raw.times, sources[1], "k", lw=0.6, label="True fetal ECG")
    ax.set(title=f"{name}: SNR {signal_to_interference(found, sources[1]):.1f} dB")
axes[2].set(xlim=(0, 3), xlabel="Time (s)")
fig.legend(*axes[2].get_legend_handles_labels(), loc="outside lower center", ncols=2)
plt.show()
