"""Open a recording without loading it, or say what is wrong with its file."""

import re
import warnings
from pathlib import Path

import mne

from ..._core import edf
from ._brainvision import open_brainvision
from ._edf import open_edf
from ._errors import FileError, TruncatedError, check_present, diagnose

_FIF_DAMAGE = ("Invalid tag with only", "FIF tag directory missing")
_UNREAD = {
    ".mat": "A .mat file does not describe its channels",
    ".nwb": "MNE has no reader for NWB files",
}


def open_file(source: Path, scratch: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    """Open a Raw, or load Epochs. The Raw may need what this puts in ``scratch``."""
    check_present(source)
    failure = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
        warnings.filterwarnings("ignore", "The data contains 'boundary' events")
        try:
            inst = _open(source, scratch)
            if isinstance(inst, mne.io.BaseRaw):  # now, rather than after hours of work
                inst.get_data(start=inst.n_times - 1)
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


def _open(source: Path, scratch: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    suffix = source.suffix.lower()
    if suffix in _UNREAD:
        raise FileError(f"{_UNREAD[suffix]}. Convert it to FIF or EDF.")
    if suffix in edf.SUFFIXES:
        return open_edf(source, scratch)
    if suffix == ".vhdr":
        return open_brainvision(source, scratch)
    if source.name.lower().endswith((".fif", ".fif.gz")):
        return _open_fif(source)
    if suffix == ".set":
        return _open_eeglab(source)
    if suffix == ".raw":
        return mne.io.read_raw_egi(source)
    if source.is_dir() and suffix in ("", ".pdf"):
        return _open_bti(source)
    return mne.io.read_raw(source)


def _open_fif(source: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    packed = source.suffix.lower() == ".gz"  # each block would unpack it from the start
    try:
        return mne.io.read_raw_fif(source, allow_maxshield=True, preload=packed)
    except ValueError as error:
        if "No raw data" not in str(error):
            raise
    if (kind := mne.what(source)) != "epochs":
        raise FileError(
            f"The file holds neither a continuous recording nor epochs, but: {kind}. "
            "Name the recording that it was made from."
        )
    return mne.read_epochs(source, proj=False)


def _open_eeglab(source: Path) -> mne.io.BaseRaw | mne.BaseEpochs:
    try:
        raw = mne.io.read_raw_eeglab(source)
    except TypeError as error:
        if "number of trials" not in str(error):
            raise
        return mne.read_epochs_eeglab(source)
    # Samples inside the MATLAB file can only be read all at once.
    return raw.load_data() if Path(raw.filenames[0]).suffix.lower() == ".set" else raw


def _open_bti(folder: Path) -> mne.io.BaseRaw:
    runs = [p for p in folder.iterdir() if re.fullmatch(r"0|(h?c|e),rf.*", p.name)]
    if not runs:
        raise FileError("The folder has no BTi data file, such as c,rfDC.")
    shape = folder / "hs_file"
    return mne.io.read_raw_bti(
        min(runs), folder / "config", shape if shape.exists() else None
    )
