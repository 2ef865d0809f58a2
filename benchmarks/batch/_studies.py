"""What the benchmarks of whole studies share."""

import logging
import shutil

import mne
import numpy as np
from distributed import LocalCluster

from mne_tfbss import read_bss
from mne_tfbss.simulation import make_eeg

N_DIFFERENT = 8


def make_study(folder, n_recordings, n_channels, duration, sfreq):
    """Write simulated recordings. Past the first few they repeat, to save time."""
    folder.mkdir()
    paths = [folder / f"sub{index:03d}_raw.fif" for index in range(n_recordings)]
    for index, path in enumerate(paths):
        if index < N_DIFFERENT:
            make_eeg(n_channels, duration, sfreq=sfreq, rng=700 + index).raw.save(path)
        else:
            shutil.copyfile(paths[index % N_DIFFERENT], path)
    return paths


def local_cluster(n_workers):
    return LocalCluster(
        n_workers=n_workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.CRITICAL,
    )


def compare(rows, reference):
    """Count the recordings that lost the same components; find the worst sample."""
    n_same, worst = 0, 0.0
    for row, expected in zip(rows, reference, strict=True):
        n_same += read_bss(row["ica"]).exclude == read_bss(expected["ica"]).exclude
        ours, theirs = (
            mne.io.read_raw(r["cleaned"]).get_data() for r in (row, expected)
        )
        worst = max(worst, np.abs(ours - theirs).max() / np.abs(theirs).max())
    return n_same, worst
