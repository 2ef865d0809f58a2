"""Meet an LSL stream in its own layout, units and time."""

from collections.abc import Callable, Sequence
from typing import Any

import mne
import numpy as np
from mne.io.constants import FIFF

from ..._core.checks import check_option, name_some
from ..._core.types import Array
from ._flow import Delay

UNITS = {"V": 0, "mV": -3, "uV": -6, "nV": -9}  # as powers of ten
UNIT_WORDS = {0: "volts", -3: "millivolts", -6: "microvolts", -9: "nanovolts"}
_SPELLINGS = {
    spelling: power
    for symbol, power in (*UNITS.items(), ("µV", -6), ("μV", -6))
    for word in [UNIT_WORDS[power]]
    for spelling in (symbol.lower(), word, word[:-1], str(power))
}
_VOLTAGES = ("eeg", "eog", "ecg", "emg", "seeg", "ecog", "dbs")
_JITTER = 0.05  # s by which an amplifier that stamps whole chunks may be off


def is_voltage(info: mne.Info) -> Array:
    """Mark the channels that measure a voltage of the body."""
    in_volts = [channel["unit"] == FIFF.FIFF_UNIT_V for channel in info["chs"]]
    return np.isin(info.get_channel_types(), _VOLTAGES) & in_volts


def unit_powers(info: mne.Info, sinfo: Any, unit: str | None, option: str) -> Array:
    """Return each channel's unit as a power of ten; ``option`` names ``unit``.

    mne-lsl takes a unit that it does not know, or none, for volts.
    """
    powers = np.array([int(channel["unit_mul"]) for channel in info["chs"]])
    voltages = is_voltage(info)
    if unit is not None:
        check_option("unit", unit, UNITS)
        return np.where(voltages, UNITS[unit], powers)
    stated = [(text or "").strip().lower() for text in sinfo.get_channel_units() or ()]
    by_name = dict(zip(sinfo.get_channel_names() or (), stated, strict=False))
    # Channels may have been picked or renamed since.
    known = {_SPELLINGS[text] for text in stated if text in _SPELLINGS}
    fallback, unknown = known.pop() if len(known) == 1 else None, []
    for row in np.flatnonzero(voltages & (powers == 0)):
        name = info["ch_names"][row]
        if (power := _SPELLINGS.get(by_name.get(name, ""), fallback)) is None:
            unknown.append(name)
        powers[row] = power or 0
    if unknown:
        raise ValueError(
            f"The stream states no known unit for {name_some(unknown)}. Pass {option} "
            f"as one of {', '.join(UNITS)}; most amplifiers send uV."
        )
    return powers


def check_names(names: Sequence[str], needed: Sequence[str], remedy: str) -> None:
    """Refuse the numbers that stand in for missing names, unless those are needed."""
    if all(name.isdigit() for name in names) and not set(needed or [""]) <= {*names}:
        raise ValueError(f"The stream does not name its channels. {remedy}")


class Callback:
    """Cleans (samples, channels) in a stream's units, and delays their timestamps."""

    def __init__(
        self,
        process: Callable[[Array], Array],
        on_gap: Callable[[float], None],
        powers: Array,
        delay: int,
        sfreq: float,
    ) -> None:
        self._process, self._on_gap, self._period = process, on_gap, 1 / sfreq
        self._scales, self._delay = 10.0 ** powers[:, None], delay
        self._times, self._last = Delay(delay), np.empty(0)
        self._jitter = 0.0

    def __call__(
        self, data: Array, timestamps: Array, info: mne.Info | None = None
    ) -> tuple[Array, Array]:
        """Return as many samples as came, which `StreamLSL.add_callback` requires."""
        if not len(timestamps):
            return data, timestamps
        if not self._last.size:
            self._times.push(
                timestamps[0] - self._period * np.arange(self._delay, 0, -1)
            )
        with np.errstate(invalid="ignore", over="ignore"):
            self._find_gaps(np.diff(timestamps, prepend=self._last) - self._period)
            self._last = timestamps[-1:].copy()
            cleaned = self._process(data.T * self._scales) / self._scales
            if data.dtype.kind in "iu":
                bounds = np.iinfo(data.dtype)
                cleaned = cleaned.round().clip(bounds.min, bounds.max)
            return cleaned.T.astype(data.dtype, "C"), self._times.push(timestamps)

    def _find_gaps(self, lateness: Array) -> None:
        # Jitter goes both ways, and a gap only forward.
        early = -np.fmin.reduce(lateness, initial=0.0)
        self._jitter = min(max(self._jitter, early), 4 * _JITTER)
        for seconds in lateness[lateness > _JITTER + 2 * self._jitter]:
            self._on_gap(seconds)
