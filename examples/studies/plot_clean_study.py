"""
Clean a study, and find the recording that needs a look
=======================================================

:func:`~mne_tfbss.clean_files` cleans a folder of recordings, goes on past those that
fail, and ranks the rest by how unusual their cleaning was. It is the function behind
``mne-tfbss clean``.
"""

# %%
# A small study: seven people who blink and move their eyes, one recording whose
# amplifier also picked up a great deal of mains noise, and one file that was not
# copied to its end.

import os
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import mne
import numpy as np
import pandas as pd

import mne_tfbss
from mne_tfbss.simulation import make_eeg

mne.set_log_level("error")
scratch = tempfile.TemporaryDirectory()
study, out = Path(scratch.name) / "study", Path(scratch.name) / "cleaned"
study.mkdir()

for subject in range(1, 10):
    raw = make_eeg(16, 60.0, artifacts=["blink", "saccade"], rng=subject).raw
    if subject == 4:
        gains = np.random.default_rng(0).normal(0, 150e-6, (16, 1))
        line_noise = gains * np.sin(2 * np.pi * 50 * raw.times)
        raw = mne.io.RawArray(raw.get_data() + line_noise, raw.info)
    raw.save(study / f"subject{subject}_raw.fif")
os.truncate(study / "subject7_raw.fif", 500_000)

# %%
# Add ``n_jobs=-1`` to use every core. We leave out the reports, which take longer
# than the cleaning.

rows = pd.DataFrame(mne_tfbss.clean_files(study, out, report=False))
print(rows.set_index("recording")["cause"].dropna().to_dict())

# %%
# The overview, which is also written as a web page, has failures first and then the
# least typical recordings.

overview = pd.read_csv(out / "overview.tsv", sep="\t", index_col="recording")
print(
    overview[["status", "eog", "line_noise", "variance_removed", "outlier"]].to_string()
)

cleaned = overview.query("status == 'cleaned'")[::-1]
figure, axes = plt.subplots(figsize=(6, 3), layout="constrained")
colors = np.where(cleaned["outlier"].notna(), "tab:orange", "tab:gray")
axes.barh(cleaned.index, 100 * cleaned["variance_removed"], color=colors)
axes.set(xlabel="Variance removed (%)", title="Outliers in orange")

# %%
# Each recording has a table of its components, which says what happened to this one.

components = pd.read_csv(out / overview.loc["subject4", "components"], sep="\t")
for row in components.query("removed").itertuples():
    print(f"{row.component}: {row.kind}, {row.variance:.0%}. {row.reason}")

# %%
# Once the damaged file is replaced, the same call cleans only that one.

raw = make_eeg(16, 60.0, artifacts=["blink", "saccade"], rng=7).raw
raw.save(study / "subject7_raw.fif", overwrite=True)
rows = pd.DataFrame(mne_tfbss.clean_files(study, out, report=False))
print(rows[["recording", "status"]])

scratch.cleanup()
