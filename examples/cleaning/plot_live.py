"""
Clean a stream, and follow its alpha frequency
==============================================

Calibrate on 45 s, and clean what follows in chunks of 50 ms as an amplifier would
send them. LPCPP follows the alpha frequency of the last second, as feedback would. The
data are from the EEG Motor Movement/Imagery set on PhysioNet (Schalk et al., 2004).

This is no medical device. :doc:`/live` says what the delay costs.
"""

import matplotlib.pyplot as plt
import numpy as np

import mne_tfbss
from mne_tfbss.datasets import eegmmidb
from mne_tfbss.tracking import lpcpp_array

eyes_open, eyes_closed = (eegmmidb.read_raw(4, run) for run in (1, 2))
for raw in (eyes_open, eyes_closed):
    raw.pick([*raw.ch_names[::4], "Fp1", "Fp2", "Oz"])
live = mne_tfbss.Cleaner().fit(eyes_open.copy().crop(0, 45)).live(delay=0.1)

# %%
# The stream has eyes open for 15 s, and then closed.

sfreq = round(eyes_open.info["sfreq"])
stream = np.hstack(
    [eyes_open.get_data(tmin=45, tmax=60), eyes_closed.get_data(tmax=15)]
)
fp1, oz = (live.ch_names.index(name) for name in ("Fp1", "Oz"))

last_second, cleaned, alpha = np.zeros(sfreq), [], []
for chunk in np.split(stream, 30 * 20, axis=1):
    cleaned.append(live.process(chunk))
    last_second = np.r_[last_second, cleaned[-1][oz]][-sfreq:]
    peaks = lpcpp_array(last_second, sfreq, order=30, demean=True)
    alpha.append(next((peak for peak in peaks if 8 < peak < 13), np.nan))
print(live)

# %%
# The cleaned trace is drawn when it was available, a tenth of a second late.

times = np.arange(stream.shape[1]) / sfreq
fig, axes = plt.subplots(2, figsize=(8, 5), sharex=True, layout="constrained")
axes[0].plot(times, 1e6 * stream[fp1], "0.7", lw=0.7, label="recorded")
axes[0].plot(times, 1e6 * np.hstack(cleaned)[fp1], lw=0.7, label="cleaned")
axes[0].set(ylabel="Fp1 (µV)")
axes[0].legend()
axes[1].plot(np.arange(1, len(alpha) + 1) / 20, alpha, ".", ms=3)
axes[1].axvline(15, color="k", lw=0.7)
axes[1].set(xlabel="Time (s)", ylabel="Alpha at Oz (Hz)", ylim=(8, 13))
