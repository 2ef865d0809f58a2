"""
Separate sources that ICA cannot
================================

ICA makes its components independent, even if the true sources are not.
:class:`~mne_tfbss.CopulaBSS` also estimates how they depend on each other, as in
the experiment of Ghazdali et al. (2015).
"""

# %%
# Two uniform sources that tend to be low together, mixed into two channels.

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.stats import kendalltau

import mne_tfbss
from mne_tfbss.metrics import signal_to_interference
from mne_tfbss.simulation import sample_copula

sources = sample_copula("clayton", 2500, theta=1.5, rng=0)
mixing = np.array([[1.0, 0.8], [0.8, 1.0]])
raw = mne.io.RawArray(mixing @ sources, mne.create_info(2, 250.0, "eeg"))

# %%
# Neither estimator is told the family. The simulation has no drift, so we silence
# the advice to high-pass it.

ica = mne.preprocessing.ICA(
    method="picard", fit_params={"ortho": False, "extended": True}, random_state=0
)
ica.fit(raw, verbose="error")
bss = mne_tfbss.CopulaBSS().fit(raw, verbose="error")
print(f"Found the {bss.copula_} copula, with theta = {bss.theta_:.2f}")

# %%
# The true sources fill a square. ICA shears it to remove their dependence, so each
# of its components is still a mixture.

panels = {"Sources": sources, "Channels": raw.get_data()}
for name, estimator in {"Picard": ica, "CopulaBSS": bss}.items():
    found = estimator.get_sources(raw).get_data()
    panels[f"{name}: SIR {signal_to_interference(found, sources):.0f} dB"] = found

fig, axes = plt.subplots(1, 4, figsize=(10, 2.8), layout="constrained")
for ax, (title, pair) in zip(axes, panels.items(), strict=True):
    ax.scatter(*pair, s=2, alpha=0.5)
    ax.set(title=title, xticks=[], yticks=[], box_aspect=1)

# %%
# The fit starts from independent components. As the criterion falls, Kendall's tau
# rises to that of the true sources.

fig, (top, bottom) = plt.subplots(2, sharex=True, figsize=(6, 4), layout="constrained")
top.plot(bss.criterion_, marker=".")
top.set(ylabel="Criterion (nats)")
bottom.plot(bss.kendall_tau_, marker=".", label="Components")
bottom.axhline(kendalltau(*sources).statistic, color="k", ls=":", label="Sources")
bottom.set(xlabel="Iteration", ylabel="Kendall's tau")
bottom.locator_params(axis="x", integer=True)
bottom.legend()
plt.show()
