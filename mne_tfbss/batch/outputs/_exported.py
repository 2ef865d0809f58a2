"""Write EDF and EEGLAB with MNE's exporters, and add what those leave out."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import mne
import numpy as np
from scipy.io import loadmat, savemat

from ..._core.checks import name_some
from ..._core.log import warn
from ..._core.spelling import ascii_spellings
from ..._core.tables import MISSING
from ..._core.types import Array
from ..inputs._channels import set_types
from ._formats import EDF_LABEL
from ._units import MICROVOLTS, Unit

_EDF_YEARS = range(1985, 2085)
_EDF_STEPS = 2**16 - 1
_EDF_LARGEST = 9_999_999  # with a sign, in a field of 8 characters
_COARSE = 0.5  # µV between two values; clinical amplifiers have at most that
_EEGLAB_CODES = 2**22  # up to which single precision, in millionths, keeps them apart
# Those that read_raw_edf(infer_types=True) knows as the first word of a label.
_EDF_TYPES = ("seeg", "ecog", "dbs", "eog", "ecg", "emg", "bio", "resp", "misc", "stim")


def gather(
    raw: mne.io.BaseRaw,
    blocks: Iterable[Array],
    types: dict[str, str],
    padding: int = 0,
) -> mne.io.RawArray:
    """Load blocks in place of the samples of ``raw``, which they then start at zero."""
    data, done = np.empty((len(raw.ch_names), raw.n_times + padding)), 0
    for block in blocks:
        data[:, done : (done := done + block.shape[1])] = block
    data[:, done:] = data[:, done - 1 : done]
    loaded = mne.io.RawArray(data, raw.info.copy())
    set_types(loaded, types)
    marks = raw.annotations
    loaded.annotations.append(
        marks.onset - raw.first_time, marks.duration, marks.description, marks.ch_names
    )
    if padding:
        loaded.annotations.append(*(mark := padding_mark(raw)))
        warn(f"EDF holds whole seconds, so {mark[1]:.3g} s are appended, as {mark[2]}.")
    return loaded


def edf_padding(raw: mne.io.BaseRaw) -> int:
    """Count the samples that fill the last record; MNE does so only at whole rates."""
    return int(-raw.n_times % max(int(raw.info["sfreq"]), 1))


def padding_mark(raw: mne.io.BaseRaw) -> tuple[float, float, str]:
    """Return their onset, duration and description."""
    sfreq = raw.info["sfreq"]
    return raw.n_times / sfreq, edf_padding(raw) / sfreq, "BAD_ACQ_SKIP"


def write_edf(
    path: Path, raw: mne.io.RawArray, units: Sequence[Unit], mark: str, *, typed: bool
) -> None:
    """Write a recording, which this uses up. If ``typed``, labels tell the types."""
    import edfio

    kinds = raw.get_channel_types()
    _fit_header(raw)
    codes = _fit_samples(raw, units)
    # As "misc" they are exported unscaled, and so in the units that they have by now.
    set_types(raw, dict.fromkeys(raw.ch_names, "misc"))
    mne.export.export_raw(path, raw, physical_range="channelwise")

    edf = edfio.read_edf(path, lazy_load_data=False)
    labels = _labels(raw.ch_names, kinds) if typed else raw.ch_names
    signals = list(edf.signals)
    for pick, values in codes.items():  # a range of their own would round them
        rate, lowest = signals[pick].sampling_frequency, min(values.min(), 0)
        signals[pick] = edfio.EdfSignal(
            values,
            rate,
            physical_range=(lowest, lowest + _EDF_STEPS),
            prefiltering=signals[pick].prefiltering,
        )
    for signal, label, unit in zip(signals, labels, units, strict=True):
        signal.label, signal.transducer_type = label, mark.partition(". ")[0][:80]
        name = "" if unit.name == MISSING else re.sub("[µμ]", "u", unit.name)
        signal.physical_dimension = name.encode("ascii", "ignore").decode()[:8]
    edfio.Edf(
        signals,
        patient=edf.patient,
        recording=edf.recording,
        starttime=edf.starttime,
        data_record_duration=edf.data_record_duration,
        annotations=edf.annotations,
    ).write(path)


def write_eeglab(path: Path, inst: mne.io.RawArray | mne.BaseEpochs, mark: str) -> None:
    """Write a loaded recording, which this uses up."""
    kinds = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    for name in (name for name in kinds if kinds[name] == "stim"):
        if np.abs(inst.get_data([name])).max() > _EEGLAB_CODES:
            warn(f"EEGLAB's file rounds the codes over 2**22 in {name}.")
        # MNE reads 5 back as 4.9999999, of which find_events makes 4.
        inst.apply_function(lambda codes: codes * (1 + 2**-23), picks=[name])
    for channel in inst.info["chs"]:  # else one without a place leaves all without
        channel["loc"][:3] = np.nan_to_num(channel["loc"][:3])
    if isinstance(inst, mne.BaseEpochs):
        # The exporter puts annotations, and events after a dropped epoch, into others.
        inst.selection = np.arange(len(inst))
        if inst.annotations:
            warn(
                "EEGLAB's file has the events of the epochs, but not their annotations."
            )
            inst.set_annotations(None)
    inst.export(path)

    with path.open("rb") as file:
        content = {k: v for k, v in loadmat(file).items() if not k.startswith("__")}
    old = content["chanlocs"].ravel()
    fields = dict.fromkeys([*old.dtype.names, "type"], object)
    channels = np.empty(len(old), list(fields.items()))
    for field in old.dtype.names:
        channels[field] = old[field]
    for channel in channels:
        channel["labels"] = name = str(channel["labels"][0]).strip()
        channel["type"] = kinds.pop(name, "eeg").upper()
    if kinds:
        warn(f"MNE's exporter leaves {name_some(kinds)} out of EEGLAB's file.")
    with path.open("wb") as file:
        savemat(file, content | {"chanlocs": channels, "comments": mark})


def _fit_header(raw: mne.io.RawArray) -> None:
    """Bring the names and the date into what EDF allows, and say what that changes."""
    if spellings := ascii_spellings(raw.ch_names):
        changes = name_some(f"{old} is {new}" for old, new in spellings.items())
        warn(f"EDF holds only ASCII channel names, so in it {changes}.")
        raw.rename_channels(spellings)
    if (date := raw.info["meas_date"]) and date.year not in _EDF_YEARS:
        warn(f"EDF holds only dates from 1985 to 2084, so it lacks {date.date()}.")
        raw.set_meas_date(None)
    for about in filter(None, (raw.info["subject_info"], raw.info["device_info"])):
        for key, text in about.items():
            if isinstance(text, str):
                about[key] = re.sub(r"[^!-~]", "_", text)


def _fit_samples(raw: mne.io.RawArray, units: Sequence[Unit]) -> dict[int, Array]:
    """Scale them to their units, and return the trigger codes that 16 bits hold."""
    codes, gaps, coarse = {}, [], []
    for pick, kind in enumerate(raw.get_channel_types()):
        name, values = raw.ch_names[pick], raw.get_data([pick])[0] * units[pick].scale
        if not (known := np.isfinite(values)).all():
            gaps.append(name)
            values[~known] = np.median(values[known]) if known.any() else 0
        if np.abs(values).max() > _EDF_LARGEST or (
            kind == "stim" and values.max() - min(values.min(), 0) > _EDF_STEPS
        ):
            raise ValueError(
                f"EDF cannot hold the values of {name}, which reach "
                f"{np.abs(values).max():,.0f}. Choose the format fif or brainvision."
            )
        # The ends of a range are written with at most six decimals.
        step = max(np.ptp(values), 1e-6) / _EDF_STEPS
        if kind == "stim" and np.array_equal(values, values.round()):
            codes[pick] = values
        elif units[pick] == MICROVOLTS and step > _COARSE:
            coarse.append(f"{name} ({step:.2g} µV)")
        elif 0 < np.ptp(values) < 1e-6:
            coarse.append(name)
        raw[pick] = values
    if gaps:
        warn(f"EDF cannot hold NaN, so {name_some(gaps)} have their medians there.")
    if coarse:
        warn(f"EDF's 16 bits leave coarse steps in the range of {name_some(coarse)}.")
    return codes


def _labels(names: list[str], kinds: list[str]) -> list[str]:
    """Put the type in front, as EDF+ does, but not EEG, which readers assume."""
    labels, untyped = [], []
    for name, kind in zip(names, kinds, strict=True):
        label = f"{kind.upper() if kind in _EDF_TYPES else 'MISC'} {name}"
        is_told = name.lower().startswith(f"{kind} ") or (
            kind == "stim" and name.lower() in ("status", "trigger")
        )
        if kind == "eeg" or is_told:
            label = name
        elif len(label) > EDF_LABEL or label in names:
            untyped.append(label := name)
        elif kind not in _EDF_TYPES:
            untyped.append(name)
        labels.append(label)
    if untyped:
        warn(f"EDF's labels cannot hold the types of {name_some(untyped)}.")
    return labels
