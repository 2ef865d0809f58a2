"""The units of a stream's channels."""

import mne
import numpy as np

from ..._core.checks import check_option
from ..._core.types import Array

UNITS = {"V": 0, "mV": -3, "uV": -6, "µV": -6, "nV": -9}  # as powers of ten


def volts_per_unit(info: mne.Info, unit: str | None) -> Array:
    """Return each channel's factor: by ``unit`` if it is a voltage, or as stated."""
    powers = np.array([int(channel["unit_mul"]) for channel in info["chs"]], float)
    if unit is not None:
        check_option("unit", unit, UNITS)
        voltages = mne.pick_types(
            info,
            eeg=True,
            eog=True,
            ecg=True,
            emg=True,
            seeg=True,
            ecog=True,
            dbs=True,
            exclude=(),
        )
        powers[voltages] = UNITS[unit]
    return 10**powers
