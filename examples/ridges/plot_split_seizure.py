"""
Split a seizure's spikes from its rhythm
========================================

Spikes and rhythms share their frequencies, so no filter parts them.
:meth:`mne_tfbss.Ridges.to_waveforms` follows the ridges, and gives each as a signal.

The newborn's EEG was published by N. A. Khan; see
:mod:`mne_tfbss.datasets.newborn_seizure`. We chose a segment that is rich in both.
"""

# %%
import matplotlib.pyplot as plt

import mne_tfbss

segment = mne_tfbss.datasets.newborn_seizure.read_epochs()["seizure"][168]
ridges = mne_tfbss.estimate_ridges(segment, differentiate=True)
rhythms, spikes = ridges.to_waveforms()

# %%
# Both are Epochs like the input, and in its units. What is in neither is background.
# Nobody knows the true parts of a real seizure; :doc:`/ridges` scores the split on
# known ones.

eeg, rhythm, spike = (inst.get_data()[0, 0] for inst in (segment, rhythms, spikes))
traces = {"EEG": eeg, "Rhythms": rhythm, "Spikes": spike, "Rest": eeg - rhythm - spike}
colors = "black", "#0072b2", "#d55e00", "gray"

figure, axes = plt.subplots(4, sharex=True, sharey=True, layout="constrained")
for ax, (label, trace), color in zip(axes, traces.items(), colors, strict=True):
    ax.plot(segment.times, trace, color=color, linewidth=1)
    ax.set_ylabel(label)
axes[-1].set_xlabel("Time (s)")
figure.supylabel("Amplitude (a.u.)", fontsize="medium")

# %%
# Which ridges are findings?
# --------------------------
# Noise has ridges too. The plot pales those that the channel's own background could
# give, and :meth:`~mne_tfbss.Ridges.significant` drops them. In this child's seizure,
# from the CHB-MIT Scalp EEG Database, a rhythm starts near 7 Hz and slows down.

raw = mne_tfbss.datasets.corpus.read_raw("chbmit").pick("F8-T8").filter(1, None)
ridges = mne_tfbss.estimate_ridges(raw, fmax=16, differentiate=True)
ridges.plot()

# %%
# ``false_alarms`` is how many components as strong a minute of background would give.

table = ridges.significant().to_data_frame(per="component")
table[["kind", "tmin", "tmax", "freq", "false_alarms"]].round(3)
