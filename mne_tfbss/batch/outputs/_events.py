"""The events that a file cannot hold without care."""

from pathlib import Path

import mne
import numpy as np

from ..._core import edf

_LARGEST_EXACT = 2**24  # of the whole numbers in single precision
_VALUES_AT_ONCE = 2**22


def is_skip(description: str) -> bool:
    """Tell whether MNE takes an annotation for samples that were not acquired."""
    return description.lower().startswith("bad_acq_skip")


def find_long_codes(inst: mne.io.BaseRaw | mne.BaseEpochs) -> list[str]:
    """List the trigger channels with codes that single precision would round."""
    picks = mne.pick_types(inst.info, stim=True, exclude=())
    if not len(picks):
        return []
    if isinstance(inst, mne.BaseEpochs):
        largest = np.abs(inst.get_data(picks)).max(axis=(0, 2))
    elif _has_short_samples(inst):
        return []
    else:
        step, largest = _VALUES_AT_ONCE // len(inst.ch_names), np.zeros(len(picks))
        for start in range(0, inst.n_times, step):
            codes = inst.get_data(picks, start, min(start + step, inst.n_times))
            largest = np.fmax(largest, np.abs(codes).max(axis=1))
    return [inst.ch_names[pick] for pick in picks[largest > _LARGEST_EXACT]]


def _has_short_samples(raw: mne.io.BaseRaw) -> bool:
    suffix = Path(raw.filenames[0] or "").suffix.lower()
    return suffix in edf.SUFFIXES or (suffix == ".fif" and raw.orig_format == "single")
