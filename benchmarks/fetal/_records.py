"""The recordings with a fetus and without, and which of them were set apart."""

import mne
import numpy as np
from scipy.io import loadmat

from mne_tfbss.datasets import adfecgdb, challenge2013, corpus
from mne_tfbss.datasets._fetch import Remote, fetch

# The tests for a false fetus were chosen on these, and on I-CARE's first 36 minutes.
TUNING = {
    *("a01", "a06", "a10", "a18", "a26", "a32", "a40", "a59", "r01"),
    *("SZ1", "LPD1", "GPD1", "LRDA1", "eegmat"),
}
ICARE_TUNING_MINUTES = 36
_WITH_ECG = (
    *("SZ1", "SZ2", "LPD1", "LPD2", "GPD1", "GPD2", "LRDA1", "GRDA2"),
    *("eegmat", "sleep"),
)
# Its terms are not known, so it is never downloaded.
_ICARE = {
    "0284_001_004_ECG.mat": Remote(
        None, "9e16951a2f3700b96205424eeb411b520424e4e1c53628a789b57dc533620d06"
    )
}


def as_leads(data, sfreq):
    data = np.atleast_2d(data)
    return mne.io.RawArray(data, mne.create_info(len(data), sfreq, "ecg"))


def pregnancies():
    """Yield the name and the first minute of each record with reference beats."""
    for dataset in (challenge2013, adfecgdb):
        for name in dataset.RECORDS:
            yield name, dataset.read_raw(name).pick("ecg").crop(0, 59.999)


def minutes(data, sfreq):
    """Cut into whole minutes; a shorter recording counts as one."""
    size = round(60 * sfreq)
    starts = range(0, max(data.shape[-1] - size, 0) + 1, size)
    return [as_leads(data[..., start : start + size], sfreq) for start in starts]


def icare_minutes():
    """Return the minutes of an adult in intensive care, in the file's units."""
    (fname,) = fetch("adult_ecg", _ICARE, path=None, force_update=False, download=False)
    return minutes(loadmat(fname)["val"].astype(float), 500.0)


def other_adults(*, set_apart):
    """Return the minutes of the ECG leads that were recorded beside EEG."""
    names = [name for name in _WITH_ECG if (name not in TUNING) == set_apart]
    raws = [corpus.read_raw(name).pick("ecg") for name in names]
    return [cut for raw in raws for cut in minutes(raw.get_data(), raw.info["sfreq"])]
