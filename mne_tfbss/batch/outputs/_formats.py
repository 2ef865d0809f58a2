"""The formats of a cleaned recording, and what each cannot hold."""

from collections.abc import Sequence
from pathlib import Path

import mne

from ..._core.checks import (
    check_memory,
    check_option,
    import_extra,
    loaded_bytes,
    name_some,
)
from ..._core.log import warn
from ..._core.spelling import ascii_spellings
from .._job import SUFFIXES, Job, bids_allows

EDF_LABEL = 16  # characters
_MAT_BYTES = 2**31  # of one variable in a MATLAB 5 file
_WRITERS = {"edf": "edfio", "eeglab": "eeglabio"}
_NAMES = {"fif": "FIF", "brainvision": "BrainVision", "edf": "EDF", "eeglab": "EEGLAB"}
_REMEDY = "Choose the format fif, or leave the format out."


def check_format(wanted: str | None, sources: Sequence[Path], *, bids: bool) -> None:
    """Refuse a format that is unknown, lacks its writer, or is of no use in BIDS."""
    check_option("format", wanted, (*SUFFIXES, None))
    if wanted is None:
        return
    if wanted in _WRITERS:
        import_extra(_WRITERS[wanted], "export", f"Writing {_NAMES[wanted]}")
    if bids and (barred := [s.name for s in sources if not bids_allows(wanted, s)]):
        rule = "BIDS has MEG as fif, and EEG and iEEG as brainvision, edf or eeglab"
        if len(barred) == len(sources):
            raise ValueError(f"{rule}. Choose one of those in place of {wanted}.")
        warn(f"{rule}, so {name_some(barred)} cannot be {wanted}, and get the default.")


def check_holds(job: Job, inst: mne.io.BaseRaw | mne.BaseEpochs) -> None:
    """Refuse, before the fit, a recording that its format would have to cut."""
    is_epochs = isinstance(inst, mne.BaseEpochs)
    if job.format == "fif" or job.settings.format != job.format:  # any default serves
        return
    name = _NAMES[job.format]
    if {"mag", "grad", "ref_meg"}.intersection(inst.get_channel_types()):
        raise ValueError(f"{name} cannot hold MEG sensors. {_REMEDY}")
    if is_epochs and job.format != "eeglab":
        raise ValueError(f"{name} cannot hold epochs. {_REMEDY}")
    if job.format == "edf":
        spelt = ascii_spellings(inst.ch_names)
        if long := [n for n in inst.ch_names if len(spelt.get(n, n)) > EDF_LABEL]:
            raise ValueError(
                f"EDF holds names of {EDF_LABEL} characters, so not {name_some(long)}. "
                "Shorten them, or choose another format."
            )
    if job.format == "eeglab" and loaded_bytes(inst) // 2 >= _MAT_BYTES:
        raise ValueError(
            "EEGLAB's file holds 2 GB of samples, and the recording is longer. Choose "
            "the format brainvision, which EEGLAB imports."
        )
    if job.format in _WRITERS:
        remedy = f"{name} is written whole. Choose the format fif or brainvision."
        check_memory(3 * loaded_bytes(inst), remedy)
