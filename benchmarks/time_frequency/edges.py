"""Power after an event that never happened, over that before it."""

import mne
import numpy as np

from benchmarks._common import publish
from mne_tfbss import compute_tfd
from mne_tfbss.datasets import eegmmidb
from mne_tfbss.time_frequency import tfd_array


def steady_tone():
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (20, 1, 1))
    data = 1e-5 * np.sin(2 * np.pi * 10 * np.arange(192) / 128 + phases)
    return mne.EpochsArray(data, mne.create_info(1, 128.0, "eeg"), tmin=-0.5)


def resting_alpha():
    raw = eegmmidb.read_raw(4, 2).pick("Oz").filter(1, None)
    events = mne.make_fixed_length_events(raw, start=1, stop=58, duration=0.37)
    return mne.Epochs(raw, events, tmin=-0.5, tmax=1.0, baseline=None, preload=True)


def gain(tfd, freqs, times):
    course = tfd[..., (freqs >= 8) & (freqs <= 13), :].sum(axis=(0, 1, 2))
    return (
        f"{course[(times > 0.1) & (times < 0.5)].mean() / course[times < 0].mean():.2f}"
    )


if __name__ == "__main__":
    rows = []
    for name, epochs in (("A tone", steady_tone()), ("Resting alpha", resting_alpha())):
        tfr, slow = compute_tfd(epochs, fmax=32), epochs.copy().resample(64)
        published = gain(*tfd_array(slow.get_data(), 64), slow.times)
        rows.append((name, gain(tfr.data, tfr.freqs, tfr.times), published))
    publish("distributions_edges", ("", "compute_tfd", "Published edges"), rows)
