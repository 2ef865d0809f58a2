"""What a cleaning refuses, before it has read a sample."""

import mne
from mne.preprocessing import ICA

from .._core.checks import name_some
from .._core.picks import BRAIN_TYPES
from ..separation._base import fitted_picks
from ._step import Channels

MOST_CHANNELS = 1024
# A block holds some 40 s however many values that is, so this bounds the memory.
MOST_VALUES_PER_SECOND = 2**21
MOST_SAMPLES = 2**31 - 1  # as in a FIF file


def check_limits(inst: mne.io.BaseRaw | mne.BaseEpochs, n_channels: int) -> None:
    """Refuse a recording that would exhaust the machine rather than be cleaned."""
    sfreq = inst.info["sfreq"]
    if n_channels > MOST_CHANNELS:
        raise ValueError(
            f"The recording has {n_channels} channels to clean, and the limit is "
            f"{MOST_CHANNELS}. Pick some of them at a time."
        )
    if n_channels * sfreq > MOST_VALUES_PER_SECOND:
        raise ValueError(
            f"{n_channels} channels at {sfreq:g} Hz are past the limit of "
            f"{MOST_VALUES_PER_SECOND:,} values a second. Resample to at most "
            f"{MOST_VALUES_PER_SECOND // n_channels} Hz, or pick fewer channels."
        )
    if isinstance(inst, mne.io.BaseRaw) and inst.n_times > MOST_SAMPLES:
        raise ValueError(
            f"The recording has {inst.n_times:,} samples, and the limit is "
            f"{MOST_SAMPLES:,}. Crop it into parts, or resample it."
        )


def check_same_cap(
    inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
    channels: Channels,
    ica: ICA | None,
) -> None:
    """Require the channels that were fitted, at their rate, and no unknown ones."""
    info, sfreq = inst.info, channels.info["sfreq"]
    if missing := [name for name in channels.cleaned if name not in info["ch_names"]]:
        raise ValueError(
            "This Cleaner is from another cap: the recording lacks "
            f"{name_some(missing)}. Keep those channels, or fit a new Cleaner."
        )
    known = {*channels.seen, *info["bads"]}
    types = zip(info["ch_names"], info.get_channel_types(), strict=True)
    if new := [
        name for name, kind in types if kind in BRAIN_TYPES and name not in known
    ]:
        raise ValueError(
            f"This Cleaner is from another cap: it does not know {name_some(new)}. "
            'Fit a new Cleaner, or put those channels in info["bads"].'
        )
    if abs(info["sfreq"] / sfreq - 1) > 1e-6:
        raise ValueError(
            f"This Cleaner was fitted at {sfreq:g} Hz, and the recording is at "
            f"{info['sfreq']:g} Hz. Resample it, or fit a new Cleaner."
        )
    if ica is not None:
        fitted_picks(ica, inst)  # refuses another MEG compensation
