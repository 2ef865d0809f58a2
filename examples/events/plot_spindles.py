"""
How many spindles does a sleeper have, and where?
=================================================

:func:`~mne_tfbss.annotate_rhythms` marks each burst at 11-16 Hz once, whichever
channels show it. The sleep is from F. von Wegner's teaching data; see :doc:`/datasets`.
"""

import matplotlib.pyplot as plt

import mne_tfbss
from mne_tfbss.datasets import corpus

raw = corpus.read_raw("nrem_S04_N2").set_eeg_reference(["TP9", "TP10"])
marks = mne_tfbss.annotate_rhythms(raw.drop_channels(["TP9", "TP10"]), 11, 16)
spindles = marks[marks.duration >= 0.5]
table = spindles.to_data_frame(time_format=None)
print(f"{60 * len(table) / raw.duration:.1f} spindles a minute")
table[["onset", "duration", "channel", "freq", "amplitude"]].head()

# %%
# Look at the marks before you count them.

fig, (traces, scatter) = plt.subplots(
    1, 2, figsize=(10, 3.5), width_ratios=[3, 1], layout="constrained"
)
names = ["Fz", "Cz", "Pz"]
for row, trace in enumerate(raw.get_data(names, units="uV")):
    traces.plot(raw.times, trace - 100 * row, "k", linewidth=0.6)
for spindle in table.itertuples():
    traces.axvspan(spindle.onset, spindle.onset + spindle.duration, alpha=0.25)
traces.set(xlim=(62, 78), ylim=(-280, 80), xlabel="Time (s)", title="100 µV apart")
traces.set_yticks([0, -100, -200], names)
frontal = table["channel"].str.contains("F")
for chosen, label in ((frontal, "Frontal"), (~frontal, "Elsewhere")):
    scatter.plot(
        table["freq"][chosen], 1e6 * table["amplitude"][chosen], "o", label=label
    )
scatter.set(xlabel="Frequency (Hz)", ylabel="Amplitude (µV)")
scatter.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize="small")
