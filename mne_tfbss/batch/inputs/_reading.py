"""Open a recording without loading it, or say what is wrong with its file."""

import warnings
from functools import partial
from pathlib import Path
from typing import TypeVar

import mne
import numpy as np

from ..._core import edf
from ..._core.checks import check_memory, loaded_bytes
from . import _formats
from ._brainvision import open_brainvision
from ._crashes import crashes
from ._edf import open_edf
from ._errors import FileError, TruncatedError, check_present, diagnose
from ._neuroscan import open_neuroscan

_Inst = TypeVar("_Inst", mne.io.BaseRaw, mne.BaseEpochs)

_FIF_DAMAGE = ("Invalid tag with only", "FIF tag directory missing")
_CONVERT = "Read it in Python, and save it as FIF."
_NO_EEG = "and no EEG or MEG. Name the file that has those."
_UNREAD = {
    ".mat": "A .mat file does not describe its channels. If it is FieldTrip's, read "
    "it with mne.io.read_raw_fieldtrip, and save it as FIF.",
    ".nwb": f"MNE has no reader for NWB files. {_CONVERT}",
    ".xdf": f"MNE has no reader for XDF files. {_CONVERT}",
    ".asc": f"MNE reads .asc files only as eye tracking, {_NO_EEG}",
    ".ncs": "The file is one channel of a Neuralynx recording. Name its folder.",
    **dict.fromkeys((".hdr", ".snirf"), f"This format holds fNIRS, {_NO_EEG}"),
    **dict.fromkeys(
        (".csv", ".tsv", ".txt"),
        f"MNE reads text files only as fNIRS, not as EEG or MEG. {_CONVERT}",
    ),
}
_PROBED_SAMPLES = 2003  # a prime, which fits no format's blocks
_TRIAL_VALUES = 2**22  # read at a time


def open_file(source: Path, scratch: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Open a Raw, or load Epochs. The Raw may need what this puts in ``scratch``."""
    check_present(source)
    if _needs_compiled_code(source) and crashes(partial(_read_all, source, scratch)):
        raise FileError(
            "The library that reads this format crashes on the file, as it does on "
            "some whole ones too. Export it as BrainVision or EDF."
        )
    failure = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
        warnings.filterwarnings("ignore", "The data contains 'boundary' events")
        try:
            inst = _open(source, scratch)
            if isinstance(inst, mne.io.BaseRaw) and not inst.preload:
                _load_if_needed(inst, source)
        except Exception as error:  # readers fail in many ways on a damaged file
            failure = error
    # MNE only warns of this, and returns the samples that it found.
    if any(str(warning.message).startswith(_FIF_DAMAGE) for warning in caught):
        raise TruncatedError("it ends before its last FIF block does")
    if failure is not None:
        raise diagnose(failure) from failure
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    return inst


def _needs_compiled_code(source: Path) -> bool:
    suffix = source.suffix.lower()
    return suffix in (".mefd", ".set") or (suffix == ".cnt" and _formats.is_ant(source))


def _read_all(source: Path, scratch: Path) -> None:
    inst = _open(source, scratch)
    if source.suffix.lower() != ".set":  # whose samples are read by now, or are plain
        step = _TRIAL_VALUES // len(inst.ch_names)
        for start in range(0, inst.n_times, step):
            inst.get_data(start=start, stop=min(start + step, inst.n_times))


def _load_if_needed(raw: mne.io.BaseRaw, source: Path) -> None:
    """Load what cannot be read in stretches. A missing end shows now, not in hours."""
    if source.suffix.lower() in (".fif", ".set", ".vhdr", *edf.SUFFIXES):
        raw.get_data(start=raw.n_times - 1)
    elif not _reads_in_stretches(raw):
        _load(raw)


def _reads_in_stretches(raw: mne.io.BaseRaw) -> bool:
    """Compare odd stretches at both ends with the same samples of a longer one."""
    length = min(_PROBED_SAMPLES, raw.n_times)
    stretches = [(1, 11), (length // 3, length // 2), (length - 7, length)]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for first in (0, raw.n_times - length):
                whole = raw.get_data(start=first, stop=first + length)
                for start, stop in stretches:
                    part = raw.get_data(start=first + start, stop=first + stop)
                    if not np.array_equal(part, whole[:, start:stop], equal_nan=True):
                        return False
    except Exception:  # if the file is at fault, loading it will say so
        return False
    return True


def _load(inst: _Inst) -> _Inst:
    # Epochs are cleaned in a copy, and readers make one of their own.
    remedy = "This file has to be loaded whole. Split it, or save it as continuous FIF."
    check_memory(2 * loaded_bytes(inst), remedy)
    return inst.load_data()


def _open(source: Path, scratch: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Choose the reader. Where MNE's read_raw tries several, it hides their errors."""
    suffix = source.suffix.lower()
    if source.is_dir():
        return _open_folder(source)
    if suffix in _UNREAD:
        raise FileError(_UNREAD[suffix])
    if suffix in edf.SUFFIXES:
        return open_edf(source, scratch)
    if source.name.lower().endswith((".fif", ".fif.gz")):
        return _open_fif(source)
    if main := _formats.main_file(source):
        if main.suffix.lower() in (".cdt", ".dat"):  # Curry's reader takes any of them
            return mne.io.read_raw_curry(main)
        raise FileError(f"The file is one part of {main.name}. Name that instead.")
    match suffix:
        case ".vhdr":
            return open_brainvision(source, scratch)
        case ".set":
            return _open_eeglab(source)
        case ".cnt" if _formats.is_ant(source):
            return mne.io.read_raw_ant(source)
        case ".cnt":
            return open_neuroscan(source, scratch)
        case ".raw":
            return mne.io.read_raw_egi(source)
        case ".data":
            return mne.io.read_raw_nicolet(source, "eeg")
        case ".bin" if source.stem.endswith("_meg"):
            return mne.io.read_raw_fil(source)
        case ".bin":
            return mne.io.read_raw_artemis123(source)
        case ".ns1" | ".ns2" | ".ns3" | ".ns4" | ".ns5" | ".ns6":
            return mne.io.read_raw_nsx(source)
        case ".dat" if _formats.is_bci2000(source):
            if not hasattr(mne.io, "read_raw_bci2k"):
                raise FileError("This MNE has no reader for BCI2000. Upgrade MNE.")
            return mne.io.read_raw_bci2k(source, preload=True)
        case ".dat" if source.with_suffix(".dap").exists():
            return mne.io.read_raw_curry(source)
        case ".dat" | ".eeg" | ".fdt" if not _formats.starts_with(
            source, b"EEG", b"QI"
        ):
            raise FileError(
                "The file's header (.vhdr, .set, .dap or .lay) is missing, or MNE has "
                "no reader for its format. Put the header beside it, or export it as "
                "EDF."
            )
    return mne.io.read_raw(source)


def _open_folder(folder: Path) -> mne.io.BaseRaw:
    if folder.suffix.lower() in _formats.FOLDER_FORMATS:
        return mne.io.read_raw(folder)
    if _formats.is_neuralynx(folder):
        return mne.io.read_raw_neuralynx(folder)
    if not (runs := _formats.bti_runs(folder)):
        raise FileError("The folder has no BTi data file, such as c,rfDC.")
    shape = folder / "hs_file"
    return mne.io.read_raw_bti(
        runs[0], folder / "config", shape if shape.exists() else None
    )


def _open_fif(source: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    packed = source.suffix.lower() == ".gz"  # each block would unpack it from the start
    try:
        raw = mne.io.read_raw_fif(source, allow_maxshield=True)
        return _load(raw) if packed else raw
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
    if (kind := mne.what(source)) != "epochs":
        raise FileError(
            f"The file holds neither a continuous recording nor epochs, but: {kind}. "
            "Name the recording that it was made from."
        )
    return _load(mne.read_epochs(source, proj=False, preload=False))


def _open_eeglab(source: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    try:
        raw = mne.io.read_raw_eeglab(source)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
        return mne.read_epochs_eeglab(source)
    # Samples inside the MATLAB file can only be read all at once.
    return _load(raw) if Path(raw.filenames[0]).suffix.lower() == ".set" else raw
