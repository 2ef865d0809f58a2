"""
An ERP study, from the folder to the grand average
==================================================

Three people saw a target appear on the left or the right, in three runs each. They
looked at it, and their eyes fake an effect at the temples. We clean the study, see
that the conditions differ in gaze, and end the false effect with the preset "awake".
"""

# %%
# A folder for each person, with 19 of the electrodes to keep this short.

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import pandas as pd

import mne_tfbss
from mne_tfbss.datasets import eegmmidb

mne.set_log_level("error")
scratch = tempfile.TemporaryDirectory()
study, out = Path(scratch.name) / "study", Path(scratch.name) / "cleaned"
electrodes = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"

for subject in (18, 19, 21):
    (folder := study / f"S{subject}").mkdir(parents=True)
    for run in (3, 7, 11):
        raw = eegmmidb.read_raw(subject, run).pick(electrodes.split())
        raw.annotations.rename({"T1": "left", "T2": "right"})
        raw.annotations.delete(raw.annotations.description == "T0")
        raw.save(folder / f"S{subject}_run{run}_raw.fif")

# %%
# Clean it, with one fit for each person's runs. In a shell, that is
# ``mne-tfbss clean study --out cleaned --preset awake --fit-per session``. The reports,
# which we leave out, would show each condition's average before and after.

rows = mne_tfbss.clean_files(
    study, out, preset="awake", fit_per="session", report=False
)
print(pd.DataFrame(rows)[["recording", "n_removed", "conditions_differ"]].fillna(""))

# %%
# Filtering, referencing and epoching are MNE's job. Each run's cleaner adds what it
# found in each trial.

CUES = {"left": 1, "right": 2}


def make_epochs(row, file):
    raw = mne.io.read_raw(row[file], preload=True).filter(0.1, 30).set_eeg_reference()
    events, _ = mne.events_from_annotations(raw, CUES)
    metadata = mne_tfbss.read_cleaner(row["cleaner"]).make_metadata(events, -0.2, 0.8)
    return mne.Epochs(raw, events, CUES, -0.2, 0.8, metadata=metadata, preload=True)


people = {
    title: [
        mne.concatenate_epochs(
            [make_epochs(row, file) for row in rows if row["source"].parent == folder]
        )
        for folder in sorted(study.iterdir())
    ]
    for title, file in {"As recorded": "source", "Cleaned": "cleaned"}.items()
}
for cue in CUES:
    trials = pd.concat(epochs[cue].metadata for epochs in people["Cleaned"])
    gaze = 1e6 * trials[["gaze", "gaze_after"]].mean()
    print(
        f"{cue}: {(trials['n_blinks'] > 0).mean():.0%} of the trials have a blink; "
        f"gaze is {gaze['gaze']:.0f} µV before, and {gaze['gaze_after']:.0f} µV after"
    )

# %%
# The grand averages. As recorded, the cues differ at F7 less F8 from 0.2 s on, which
# is when a saccade starts, and the map of that difference is the eyes'. To do without
# trials that had a blink, select ``epochs["n_blinks == 0"]`` first.

figure, axes = plt.subplots(
    2, 2, figsize=(8, 5), width_ratios=(3, 1), layout="constrained"
)
for (title, each), (waves, scalp) in zip(people.items(), axes, strict=True):
    grand = [
        mne.grand_average([epochs[cue].average() for epochs in each]) for cue in CUES
    ]
    for cue, evoked in zip(CUES, grand, strict=True):
        f7, f8 = evoked.get_data(["F7", "F8"], units="uV")
        waves.plot(evoked.times, f7 - f8, label=f"{cue} cue")
    waves.set(title=title, ylabel="F7 less F8 (µV)", xlim=(-0.2, 0.8), ylim=(-35, 35))
    effect = mne.combine_evoked(grand, [1, -1]).crop(0.2, 0.6)
    image, _ = mne.viz.plot_topomap(
        1e6 * effect.data.mean(axis=1),
        effect.info,
        vlim=(-20, 20),
        axes=scalp,
        show=False,
    )
    scalp.set_title("Left less right,\n0.2 to 0.6 s", size=10)
figure.colorbar(image, ax=axes[:, 1], label="µV", shrink=0.6)
axes[0, 0].legend(loc="upper left")
axes[1, 0].set_xlabel("Time from the cue (s)")

scratch.cleanup()
