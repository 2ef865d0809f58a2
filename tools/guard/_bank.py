"""The real recordings that scenes are made of. None is set apart."""

from functools import cache

import mne
import numpy as np
from scipy.signal import resample_poly

from mne_tfbss._core.electrodes import (
    MODERN_NAMES,
    electrode_positions,
    scalp_directions,
    standard_name,
)
from mne_tfbss.datasets import corpus, eegmmidb
from mne_tfbss.datasets._fetch import data_root

CAP19 = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"

DENSE_DONORS = ["S088R10", "S001R03", "S004R01"]
DONORS = [
    *(name for name in corpus.list_recordings(set_apart=False) if "child" in name),
    "icunet",
    "S088R10",
]
DENSE_BACKGROUNDS = ["S004R02", "S001R02"]
BACKGROUNDS = [
    *DENSE_BACKGROUNDS * 2,
    *("eegmat", "eegmat", "sleep", "LPD1", "LRDA1", "S001R01", "child_v111"),
]
# The seconds that hold brain signal, and the frequency up to which they do.
PATTERNS = {
    "SZ1": (20, 50, 30),
    "SZ2": (14, 32, 30),
    "LPD1": (0, 50, 30),
    "GPD1": (0, 50, 30),
    "LRDA1": (10, 40, 7),
    "GRDA2": (19, 40, 7),
    "neonate": (0, 210, 16),
    "sleep": (0, 300, 30),
    "eegmat": (0, 180, 60),
}


@cache
def recording(name, sfreq, band):
    """Return the filtered samples of each electrode, by its standard name."""
    if name.startswith("S0"):
        copies = sorted((data_root() / "eegmmidb").glob(f"{name}*.edf"))
        raw = (
            mne.io.read_raw(copies[0], preload=True)
            if copies
            else eegmmidb.read_raw(int(name[1:4]), int(name[5:]))
        )
        raw.crop(0, raw.times[-1] - 1)  # the runs end in zeros
    else:
        raw = corpus.read_raw(name)
    raw.crop(0, min(raw.times[-1], 300)).pick("eeg").filter(*band).resample(sfreq)
    names = [MODERN_NAMES.get(name, name) for name in map(standard_name, raw.ch_names)]
    return dict(zip(names, raw.get_data(), strict=True))


def stretch(name, cap, sfreq, band, seconds, rng, *, within=None, vary=True):
    """Cut a random stretch, mirrored and replayed at another speed if it may vary."""
    rows = recording(name, sfreq, band)
    if vary and rng.random() < 0.5:
        cap = [_mirrored(electrode) for electrode in cap]
    first, last = (0, len(rows["Cz"])) if within is None else np.multiply(within, sfreq)
    speed = rng.integers(8, 14) if vary else 10
    length = min(round(seconds * sfreq * speed / 10), last - first)
    start = rng.integers(first, last - length + 1)
    data = np.array([rows[electrode][start : start + length] for electrode in cap])
    return resample_poly(data, 10, speed, axis=1)[:, : round(seconds * sfreq)]


def dense_cap():
    return list(recording("S004R02", 128, (1, 45)))


def directions(cap):
    return scalp_directions(electrode_positions(mne.create_info(cap, 1.0, "eeg")))


def _mirrored(name):
    stem = name.rstrip("0123456789")
    number = int(name[len(stem) :] or 0)
    return f"{stem}{number + (1 if number % 2 else -1)}" if number else name
