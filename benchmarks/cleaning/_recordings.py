"""The real recordings by name, and which of them tuning may see."""

import re
from functools import cache

import mne

from mne_tfbss import datasets
from mne_tfbss._core.electrodes import MODERN_NAMES, standard_montage, standard_name
from mne_tfbss.datasets._fetch import data_root

TEN_TWENTY = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T7",
    "C3",
    "Cz",
    "C4",
    "T8",
    "P7",
    "P3",
    "Pz",
    "P4",
    "P8",
    "O1",
    "O2",
]
MOTOR_RUNS = [
    "S001R01",
    "S001R02",
    "S001R03",
    "S001R04",
    "S004R01",
    "S004R02",
    "S088R10",
]
NAMES = [*datasets.corpus.list_recordings(), *MOTOR_RUNS, "eeglab"]
SUBJECTS = [f"S{number:03}" for number in range(17, 24)]  # of eegmmidb, for the study
STUDY = [f"{subject}{run}" for subject in SUBJECTS for run in ("", "R03")]
SET_APART = [
    *datasets.corpus.list_recordings(set_apart=True),
    *(name for name in STUDY if name.startswith(("S022", "S023"))),
]


def read(name):
    """Return a recording as it was published, to be changed at will."""
    return _read(name).copy()


@cache
def _read(name):
    if name == "eeglab":
        return datasets.eeglab.read_raw()
    if re.fullmatch(r"S\d{3}R\d{2}", name):
        return _motor_run(name)
    return datasets.corpus.read_raw(name)


def _motor_run(name):
    """Read a run, or a shortened copy of it that is at hand."""
    if cropped := sorted((data_root() / "eegmmidb").glob(f"{name}_first*.edf")):
        raw = mne.io.read_raw_edf(cropped[0], preload=True)
        mne.datasets.eegbci.standardize(raw)
        return raw.set_montage(standard_montage())
    return datasets.eegmmidb.read_raw(*map(int, re.findall(r"\d+", name)))


def as_raw(data, names, sfreq):
    return mne.io.RawArray(data, mne.create_info(names, sfreq, "eeg"))


def first(raw, seconds):
    """Crop in place to at most so many seconds."""
    return raw.crop(0, min(seconds - 1 / raw.info["sfreq"], raw.times[-1]))


def electrode(channel):
    """Return the 10-10 name in a channel's label, or the label if it holds none."""
    name = standard_name(channel) or channel
    return MODERN_NAMES.get(name, name)


def placed(raw):
    """Copy the brain channels, under standard names and positions if they have any."""
    raw = raw.copy().pick("data")
    if all(map(standard_name, raw.ch_names)):
        raw.rename_channels(electrode).set_montage(standard_montage())
    return raw


def prepared(raw):
    """Copy the placed channels, high-passed at 1 Hz and in the average reference."""
    return placed(raw).filter(1, None).set_eeg_reference()


def average_reference(raw):
    data = raw.get_data("data")
    return data - data.mean(axis=0)
