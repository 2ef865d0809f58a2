"""MNE's containers for a distribution, whose plots show the band that holds it."""

from typing import Any

import mne
import numpy as np
from mne.time_frequency import AverageTFRArray, EpochsTFRArray, RawTFRArray

from .._core.traces import info_at_rate
from .._core.types import Array
from ._band import is_wide, shown_top
from ._wigner import FREQUENCIES


class _ShowsItsBand(mne.time_frequency.BaseTFR):
    def plot(self, picks: Any = None, **options: Any) -> Any:
        """Plot as MNE does; ``fmax`` defaults to the top of the signal's band."""
        if "fmax" not in options and is_wide(self.freqs[-1]):
            top = shown_top(self.get_data(picks), self.freqs)
            if (options.get("fmin") or 0) < top / 2:
                options["fmax"] = top
        return super().plot(picks, **options)


class RawTFD(_ShowsItsBand, RawTFRArray):
    """The distribution of a Raw."""


class AverageTFD(_ShowsItsBand, AverageTFRArray):
    """The distribution of an Evoked, or the average of those of epochs."""


class EpochsTFD(_ShowsItsBand, EpochsTFRArray):
    """The distributions of epochs."""

    def average(self, *args: Any, **options: Any) -> Any:
        """Average as MNE does."""
        average = super().average(*args, **options)
        if isinstance(average, mne.time_frequency.AverageTFR):
            average.__class__ = AverageTFD  # which adds no state
        return average


def make_tfr(
    data: Array, info: mne.Info, tmin: float, decim: int, **details: Any
) -> RawTFRArray | EpochsTFRArray | AverageTFRArray:
    """Wrap every ``decim``-th column of (epochs, channels, frequencies, times).

    ``details`` go to MNE's class, and choose it: by ``events``, or by ``nave``.
    """
    sfreq = info["sfreq"]
    info = info_at_rate(info, sfreq / decim)
    axes = tmin + np.arange(data.shape[-1]) * decim / sfreq, FREQUENCIES * sfreq
    if "events" in details:
        return EpochsTFD(info, data, *axes, **details)
    return (AverageTFD if "nave" in details else RawTFD)(
        info, data[0], *axes, **details
    )
