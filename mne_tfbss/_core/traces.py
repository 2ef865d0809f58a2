"""Read Raw, Epochs and Evoked alike on one time axis, optionally at a lower rate."""

import math
from fractions import Fraction

import mne
import numpy as np
from scipy.signal import resample_poly

from .checks import check_frequency, check_inst
from .continuation import continue_signal
from .picks import pick_indices
from .spans import good_epochs, good_spans
from .types import Array, Picks, Span

# Half the length of resample_poly's filter, in output samples.
_FILTER_REACH = 10


class Traces:
    """Picked channels on a regular time axis, read a piece at a time.

    With ``fmax`` the rate becomes the simplest fraction of the original that gives
    twice ``fmax``. Each good span is resampled on its own. Past its ends the filter
    sees the last value, or with ``continued`` a prediction, which keeps a rhythm whole.

    Attributes
    ----------
    info : mne.Info
        The picked channels, at the new rate.
    sfreq : float
        The new rate in Hz.
    tmin : float
        Time of sample 0 in seconds, on the axis of ``inst.times``.
    n_times : int
        Samples per epoch at the new rate.
    n_epochs : int or None
        None for Raw and Evoked.
    spans : list of tuple
        The ``(start, stop)`` samples that hold good data, in every epoch.
    inst : Raw, Epochs or Evoked
        What is read; for unloaded Epochs, a copy with the bad ones dropped.
    """

    def __init__(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
        picks: Picks = None,
        *,
        tmin: float | None = None,
        tmax: float | None = None,
        fmax: float | None = None,
        reject_by_annotation: bool = True,
        continued: bool = False,
    ) -> None:
        check_inst(inst)
        self.n_epochs = None
        if isinstance(inst, mne.BaseEpochs):
            inst = good_epochs(inst)
            self.n_epochs = len(inst)
            if not self.n_epochs:
                raise ValueError("Every epoch was dropped; see epochs.drop_log.")
        self.inst, self._continued = inst, continued
        self._picks = pick_indices(inst.info, picks)
        sfreq = inst.info["sfreq"]
        self._ratio = _rate_ratio(sfreq, fmax)
        self.sfreq = float(Fraction(sfreq) * self._ratio)
        self.info = info_at_rate(mne.pick_info(inst.info, self._picks), self.sfreq)

        is_raw = isinstance(inst, mne.io.BaseRaw)
        origin, length = (0.0, inst.n_times) if is_raw else (inst.tmin, inst.times.size)
        self._first, last = _crop(origin, length, sfreq, tmin, tmax)
        self.tmin = origin + self._first / sfreq
        self.n_times = self._new_sample(last - self._first)
        spans = [(self._first, last)]
        if is_raw and reject_by_annotation:
            spans = good_spans(inst, self._first, last)
        self._original: dict[Span, Span] = {}
        for start, stop in spans:
            old = (start - self._first, stop - self._first)
            new = (self._new_sample(old[0]), self._new_sample(old[1]))
            if new[1] > new[0]:
                self._original[new] = old
        self.spans = list(self._original)

    @property
    def times(self) -> Array:
        """The time of every sample in seconds."""
        return self.tmin + np.arange(self.n_times) / self.sfreq

    def read(self, start: int, stop: int, *, epoch: int = 0) -> Array:
        """Return (channels, samples) as a fresh array, NaN outside the good spans."""
        data = np.full((len(self._picks), stop - start), np.nan)
        for span in self.spans:
            first, last = max(start, span[0]), min(stop, span[1])
            if last > first:
                data[:, first - start : last - start] = (
                    self._read_original(first, last, epoch)
                    if self._ratio == 1
                    else self._read_resampled(first, last, span, epoch)
                )
        return data

    def _new_sample(self, old_sample: int) -> int:
        return math.ceil(old_sample * self._ratio)

    def _read_original(self, start: int, stop: int, epoch: int) -> Array:
        start, stop = start + self._first, stop + self._first
        if isinstance(self.inst, mne.io.BaseRaw):
            return self.inst.get_data(self._picks, start, stop)
        if isinstance(self.inst, mne.Evoked):
            return self.inst.data[self._picks, start:stop]
        data = self.inst.get_data(self._picks, item=[epoch], verbose=False)
        return data[0, :, start:stop]

    def _read_resampled(self, start: int, stop: int, span: Span, epoch: int) -> Array:
        up, down = self._ratio.as_integer_ratio()
        # Begin where the two grids coincide, and far enough out to fill the filter.
        block = (start - _FILTER_REACH) // up
        first, last = block * down, math.ceil((stop + _FILTER_REACH) / self._ratio)
        low, high = self._original[span]
        low, high = max(low, first), min(high, last)
        data = self._read_original(low, high, epoch)
        data = np.pad(data, ((0, 0), (low - first, last - high)), mode="edge")
        missing = bridge_gaps(data)
        if self._continued and (first < low or high < last):
            for row in data:
                inner = row[low - first : high - first]
                row[:] = continue_signal(inner, low - first, last - high)
        # The filter's phases differ slightly in gain, so an offset would ripple.
        offset = np.median(data, axis=1, keepdims=True)
        data = resample_poly(data - offset, up, down, axis=1) + offset
        channels, samples = np.nonzero(missing)
        nearest = np.rint(samples * up / down).astype(int)
        data[channels, np.minimum(nearest, data.shape[1] - 1)] = np.nan
        return data[:, start - block * up : stop - block * up]


def bridge_gaps(data: Array) -> Array:
    """Interpolate over each row's non-finite samples in place; return their mask."""
    missing = ~np.isfinite(data)
    for row in np.flatnonzero(missing.any(axis=1)):
        known, gaps = np.flatnonzero(~missing[row]), np.flatnonzero(missing[row])
        data[row, gaps] = np.interp(gaps, known, data[row, known]) if known.size else 0
    return missing


def info_at_rate(info: mne.Info, sfreq: float) -> mne.Info:
    """Copy ``info`` with another sampling rate, which MNE locks against editing."""
    if sfreq == info["sfreq"]:
        return info.copy()
    return mne.Info(
        {**info.copy(), "sfreq": sfreq, "lowpass": min(info["lowpass"], sfreq / 2)}
    )


def _rate_ratio(sfreq: float, fmax: float | None) -> Fraction:
    if fmax is None:
        return Fraction(1)
    ratio = 2 * check_frequency("fmax", fmax, sfreq) / sfreq
    return Fraction(ratio).limit_denominator(max(1000, math.ceil(10 / ratio)))


def _crop(
    origin: float, length: int, sfreq: float, tmin: float | None, tmax: float | None
) -> Span:
    """Convert times to samples; ``tmax`` is included, as in MNE's ``crop``."""
    first = 0 if tmin is None else max(0, round((tmin - origin) * sfreq))
    last = length if tmax is None else min(length, round((tmax - origin) * sfreq) + 1)
    if last <= first:
        raise ValueError(
            f"tmin={tmin} and tmax={tmax} select no sample. The data run from "
            f"{origin:g} to {origin + (length - 1) / sfreq:g} s."
        )
    return int(first), int(last)
