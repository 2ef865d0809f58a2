"""One reader for each lab's format. Values without a stated unit are microvolts."""

from collections.abc import Mapping
from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat

from .._core.types import Array

_EPOC = "AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4"
STAGES = ("W", "N1", "N2", "N3")


def child(fname: Path) -> mne.io.BaseRaw:
    """Read a file that has no channel names, assuming the dataset's usual order."""
    order = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T7 T8 P7 P8 Fz Cz Pz"
    return _as_raw(loadmat(fname)[fname.stem].T, order, 128.0)


def icunet(fname: Path) -> mne.io.BaseRaw:
    """Read a row for each channel, in the order of the authors' figure."""
    order = (
        "Fp1 Fp2 F7 F3 Fz F4 F8 FT7 FC3 FCz FC4 FT8 T7 C3 Cz C4 T8 "
        "TP7 CP3 CPz CP4 TP8 P7 P3 Pz P4 P8 O1 Oz O2"
    )
    return _as_raw(np.loadtxt(fname, delimiter=","), order, 256.0)


def bi2012(fname: Path) -> mne.io.BaseRaw:
    """Read 17 columns. The published 16 names lack the third, which behaves as Fz."""
    order = "F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"
    with np.load(fname) as arrays:
        raw = _as_raw(arrays["data"].T, order, 128.0)
        return _mark(raw, arrays["stim"], {1: "nontarget", 2: "target"})


def gtec_p300(fname: Path) -> mne.io.BaseRaw:
    """Read a speller session and its flashes."""
    arrays = loadmat(fname)
    raw = _as_raw(arrays["y"].T, "Fz C3 Cz C4 Pz PO7 Oz PO8", 250.0)
    return _mark(raw, arrays["trig"].ravel(), {-1: "nontarget", 1: "target"})


def ssvep(fname: Path, events_fname: Path) -> mne.io.BaseRaw:
    """Read millivolts stored as volts, and name each trial by its flicker in Hz."""
    raw = mne.io.read_raw_fif(fname, preload=True)
    raw.apply_function(lambda values: values * 1e-3)
    trials = mne.annotations_from_events(
        mne.read_events(events_fname),
        raw.info["sfreq"],
        {1: "rest", 2: "13", 3: "21", 4: "17"},
    )
    return raw.set_annotations(trials)


def guinea_bissau(fname: Path) -> mne.io.BaseRaw:
    """Read the electrodes of a table that also has counters and gyroscopes."""
    header = np.loadtxt(fname, str, delimiter=",", quotechar='"', max_rows=1).tolist()
    columns = [header.index(name) for name in _EPOC.split()]
    return _as_raw(_read_columns(fname, columns, skiprows=1), _EPOC, 128.0)


def eye_state(fname: Path) -> mne.io.BaseRaw:
    """Read the electrodes of an ARFF table, whose header lines start with @."""
    return _as_raw(_read_columns(fname, list(range(14)), comments="@"), _EPOC, 128.0)


def openbci(fname: Path) -> mne.io.BaseRaw:
    """Read a Cyton log, assuming the default electrodes. Its blinks point down."""
    values = _read_columns(fname, list(range(1, 9)), skiprows=5)
    return _as_raw(values, "Fp1 Fp2 C3 C4 P7 P8 O1 O2", 250.0)


def muse_n170(fname: Path) -> mne.io.BaseRaw:
    """Read a headband's four electrodes, and the pictures shown."""
    values = _read_columns(fname, [1, 2, 3, 4, -1], skiprows=1)
    raw = _as_raw(values[:-1], "TP9 AF7 AF8 TP10", 256.0)
    return _mark(raw, values[-1], {1: "house", 2: "face"})


def iiic(fname: Path) -> mne.io.BaseRaw:
    """Read 19 electrodes and an ECG lead from intensive care."""
    order = "Fp1 F3 C3 P3 F7 T3 T5 O1 Fz Cz Pz Fp2 F4 C4 P4 F8 T4 T6 O2 EKG"
    return _as_raw(loadmat(fname)["seg"], order, 200.0).set_channel_types(
        {"EKG": "ecg"}
    )


def edf(fname: Path, types: Mapping[str, str] | None = None) -> mne.io.BaseRaw:
    """Read an EDF file, in which MNE takes every channel for EEG."""
    # Some of these headers repeat a name, or give each channel its own filters.
    raw = mne.io.read_raw_edf(fname, preload=True, verbose="error")
    return raw.set_channel_types(dict(types or {}), on_unit_change="ignore")


def sleep(fname: Path) -> mne.io.BaseRaw:
    """Read microvolts that the header calls millivolts."""
    raw = edf(fname, {"EKG": "ecg"})
    return raw.apply_function(lambda values: values * 1e-3, picks="all")


def neonate(fname: Path) -> mne.io.BaseRaw:
    """Read 19 electrodes, an ECG lead and a breathing belt."""
    return edf(fname, {"ECG EKG-Ref": "ecg", "EEG Effort-Ref": "resp"})


def eegmat(fname: Path) -> mne.io.BaseRaw:
    """Read 19 electrodes, the difference of the ears and an ECG lead."""
    return edf(fname, {"EEG A2-A1": "misc", "ECG ECG": "ecg"})


def ecog(fname: Path) -> mne.io.BaseRaw:
    """Read contacts on the cortex and two ECG leads."""
    raw = edf(fname)
    types = {name: "ecg" if name[:2] == "EK" else "ecog" for name in raw.ch_names}
    return raw.set_channel_types(types)


def nap(*fnames: Path) -> mne.io.BaseRaw:
    """Join one sleeper's excerpts, which are not continuous, from waking to N3."""
    return _join(dict(zip(STAGES, map(edf, fnames), strict=True)))


def absence(background_fname: Path, seizure_fname: Path) -> mne.io.BaseRaw:
    """Join the 19 scalp electrodes of a background and of a seizure."""
    parts = {}
    for name, fname in (("background", background_fname), ("absence", seizure_fname)):
        table = np.loadtxt(fname, str, usecols=range(19))
        parts[name] = _as_raw(table[1:].astype(float).T, " ".join(table[0]), 256.0)
    return _join(parts)


def forehead(fname: Path) -> mne.io.BaseRaw:
    """Read the two connected inputs of an OpenBCI log. Its blinks point down."""
    values = np.genfromtxt(
        fname, delimiter=",", usecols=(1, 2), comments="%", invalid_raise=False
    )
    return _as_raw(values[np.isfinite(values).all(axis=1)].T, "Fp1 Fp2", 250.0)


def _join(parts: Mapping[str, mne.io.BaseRaw]) -> mne.io.BaseRaw:
    """Concatenate, with MNE's marks at the joins and each part's name over it."""
    for name, raw in parts.items():
        raw.set_meas_date(None)
        raw.set_annotations(mne.Annotations(0.0, raw.times[-1], name))
    return mne.concatenate_raws(list(parts.values()))


def _read_columns(
    fname: Path, columns: list[int], *, skiprows: int = 0, comments: str = "#"
) -> Array:
    return np.loadtxt(
        fname, delimiter=",", usecols=columns, skiprows=skiprows, comments=comments
    ).T


def _as_raw(microvolts: Array, order: str, sfreq: float) -> mne.io.BaseRaw:
    info = mne.create_info(order.split(), sfreq, "eeg")
    return mne.io.RawArray(np.ascontiguousarray(microvolts, float) * 1e-6, info)


def _mark(
    raw: mne.io.BaseRaw, triggers: Array, names: Mapping[int, str]
) -> mne.io.BaseRaw:
    samples = np.flatnonzero(np.isin(triggers, list(names)))
    descriptions = [names[int(code)] for code in triggers[samples]]
    onsets = samples / raw.info["sfreq"]
    return raw.set_annotations(mne.Annotations(onsets, 0.0, descriptions))
