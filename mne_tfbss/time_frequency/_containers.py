"""MNE's containers for a distribution, which know its band and its zeros."""

from typing import Any

import mne
import numpy as np
from mne.time_frequency import AverageTFRArray, EpochsTFRArray, RawTFRArray

from .._core.log import warn
from .._core.traces import info_at_rate
from .._core.types import Array, Verbose
from ._band import is_wide, shown_top
from ._wigner import FREQUENCIES


class _Distribution(mne.time_frequency.BaseTFR):
    def apply_baseline(
        self, baseline: Any, mode: str = "mean", verbose: Verbose = None
    ) -> Any:
        """Correct as MNE does, with a warning where a logarithm cannot be taken."""
        self._check_logarithm(baseline, mode)
        return super().apply_baseline(baseline, mode, verbose)

    def plot(self, picks: Any = None, **options: Any) -> Any:
        """Plot as MNE does; ``fmax`` defaults to the top of the signal's band."""
        self._check_logarithm(options.get("baseline"), options.get("mode", "mean"))
        if "fmax" not in options and is_wide(self.freqs[-1]):
            top = shown_top(self.get_data(picks), self.freqs)
            if (options.get("fmin") or 0) < top / 2:
                options["fmax"] = top
        return super().plot(picks, **options)

    def _check_logarithm(self, baseline: Any, mode: str) -> None:
        if baseline is not None and "log" in str(mode) and (self.data <= 0).any():
            warn(
                f'mode="{mode}" takes a logarithm, which is not finite at the '
                f"{np.mean(self.data <= 0):.0%} of this distribution that is zero or "
                'negative. Average the epochs first, and use mode="percent" or "mean".'
            )


class RawTFD(_Distribution, RawTFRArray):
    """The distribution of a Raw."""


class _AnyAverage(type):
    """Let `mne.grand_average`, which wants all of the first one's type, mix them.

    What MNE reads back from a file is of its own class, and lacks only our manners.
    """

    def __instancecheck__(cls, instance: object) -> bool:
        return isinstance(instance, mne.time_frequency.AverageTFR)


class AverageTFD(_Distribution, AverageTFRArray, metaclass=_AnyAverage):
    """The distribution of an Evoked, or the average of those of epochs."""


class EpochsTFD(_Distribution, EpochsTFRArray):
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
