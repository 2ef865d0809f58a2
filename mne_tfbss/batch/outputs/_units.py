"""Choose the physical unit in which a file holds each channel."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import mne

from ..._core.edf import volts_in
from ..._core.mne_private import original_units
from ..._core.tables import MISSING

_POTENTIALS = ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg")


class Unit(NamedTuple):
    """A unit, and the factor that takes MNE's values to it."""

    name: str
    scale: float


MICROVOLTS = Unit("µV", 1e6)


def stored_units(
    inst: mne.io.BaseRaw | mne.BaseEpochs, listed: Mapping[str, str]
) -> list[Unit]:
    """Go by the original file, and else by the units ``listed`` in its sidecar.

    The unit in MNE's info only follows from the type: volts for any "resp".
    """
    own, units = original_units(inst), []
    files = filter(None, getattr(inst, "filenames", ()))
    suffix = Path(next(files, "")).suffix.lower()
    for channel, kind in zip(inst.info["chs"], inst.get_channel_types(), strict=True):
        in_file = own.get(channel["ch_name"], MISSING)
        name = (
            in_file if in_file != MISSING else listed.get(channel["ch_name"], MISSING)
        )
        is_other = name != MISSING and not volts_in(name)
        in_volts = channel["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V
        if kind == "stim":  # scaling would round it
            units.append(Unit(MISSING, 1.0))
        elif kind in _POTENTIALS or volts_in(in_file):
            units.append(MICROVOLTS)
        elif suffix in (".set", ".fdt"):  # MNE takes all of EEGLAB's for microvolts
            units.append(Unit(name, 1e6) if is_other else MICROVOLTS)
        elif in_volts and not (own or is_other):
            units.append(MICROVOLTS)
        else:  # of other units, MNE scales only BrainVision's microsiemens
            is_scaled = in_file in ("µS", "uS") and suffix not in (".edf", ".bdf")
            units.append(Unit(name, 1e6 if is_scaled else 1.0))
    return units
