"""Decide which channels hold brain signal, and what kind of recording they make."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import mne
import numpy as np

from .channel_names import is_bipolar, type_by_name
from .channel_signals import type_by_signal
from .checks import name_some
from .electrodes import electrode_positions, warn_of_positions
from .log import logger, warn
from .picks import BRAIN_TYPES, pick_indices
from .spans import good_epochs
from .types import Array, Picks

INTRACRANIAL_TYPES = ("seeg", "ecog", "dbs")
AUXILIARY_TYPES = ("eog", "ecg")

_N_STRETCHES = 8
_STRETCH_SECONDS = 5.0
_MOST_VALUES = 2**22
_HEADBAND_CHANNELS = 6
_CAP_NUMBER = re.compile(r"[A-H]\d+")  # as in the caps of EGI and BioSemi

_Inst: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked


@dataclass(frozen=True)
class Layout:
    """The kind of recording that some brain channels make."""

    scalp: bool  # there is EEG
    meg: bool
    intracranial: bool
    bipolar: bool  # the EEG channels are pairs that share no reference
    headband: bool  # there is only EEG, and too little for neighbours to agree
    placed: bool  # most EEG channels have a position, if only by their names

    @classmethod
    def of(cls, info: mne.Info, names: list[str] | None = None) -> "Layout":
        """Describe the channels that are named, or else all."""
        chosen = np.isin(info["ch_names"], info["ch_names"] if names is None else names)
        types = np.array(info.get_channel_types())
        eeg = np.flatnonzero(chosen & (types == "eeg"))
        meg = bool(np.isin(types[chosen], ("mag", "grad")).any())
        intracranial = bool(np.isin(types[chosen], INTRACRANIAL_TYPES).any())
        bipolar = is_bipolar([info["ch_names"][index] for index in eeg])
        n_placed = np.isfinite(electrode_positions(info)[eeg]).all(axis=1).sum()
        return cls(
            scalp=len(eeg) > 0,
            meg=meg,
            intracranial=intracranial,
            bipolar=bipolar,
            headband=0 < len(eeg) <= _HEADBAND_CHANNELS and not (meg or intracranial),
            placed=bool(2 * n_placed > len(eeg)) and not bipolar,
        )


@dataclass(frozen=True)
class ChannelRoles:
    """What each channel of a recording is good for, in the recording's order.

    ``brain`` is to be cleaned. ``others`` maps the channels that are typed as brain
    signal, but are not, to their true type and the reason. ``auxiliary`` maps the
    usable eye and heart leads, typed or recognised, to "eog" or "ecg"; one is in
    ``brain`` too only if it is typed so and was picked.
    """

    brain: list[str]
    others: dict[str, tuple[str, str]]
    auxiliary: dict[str, str]
    layout: Layout


def survey_channels(
    inst: _Inst, picks: Picks = None, *, ref_meg: bool = False
) -> ChannelRoles:
    """Sort the channels by name, unit and signal, and log those that are spared.

    A channel that is picked by its name or index is taken at the user's word.
    At most some seconds of ``inst`` are read, and it is not changed.
    """
    info = inst.info
    warn_of_positions(info)
    types = dict(zip(info["ch_names"], info.get_channel_types(), strict=True))
    picked = [inst.ch_names[i] for i in pick_indices(info, picks, ref_meg=ref_meg)]
    if picks is None or (isinstance(picks, str) and picks == "data"):
        picked = _without_optodes(picked, types)
    vouched = set(picked) if _are_explicit(picks, info) else set()
    others = {k: v for k, v in find_others(inst).items() if k not in vouched}
    if all(name in others for name in picked):
        warn(
            f"None of the channels {name_some(picked)} looks like brain signal, but "
            "they are cleaned as they are typed. Pick them by name to confirm that."
        )
        others = {k: v for k, v in others.items() if k not in picked}
    for name in picked:
        if name in others:
            kind, reason = others[name]
            logger.info(f"Leaving {name} as it is, taken for {kind}: {reason}")
    types |= {name: kind for name, (kind, _) in others.items()}
    leads = [n for n in types if types[n] in AUXILIARY_TYPES and n not in info["bads"]]
    if leads:
        alive = np.ptp(_read_stretches(inst, leads), axis=2).any(axis=0)
        leads = [name for name, moves in zip(leads, alive, strict=True) if moves]
    brain = [name for name in picked if name not in others]
    auxiliary = {name: types[name] for name in leads}
    return ChannelRoles(brain, others, auxiliary, Layout.of(info, brain))


def find_others(inst: _Inst) -> dict[str, tuple[str, str]]:
    """Map the electrodes that hold no brain signal to their type and the reason."""
    info = inst.info
    types = np.array(info.get_channel_types())
    placed = np.flatnonzero(np.isfinite(electrode_positions(info)).all(axis=1))
    on_head = {inst.ch_names[index] for index in placed}
    on_head |= {name for name in inst.ch_names if _CAP_NUMBER.fullmatch(name)}
    units = _stated_units(inst)
    others = {}
    for kind in ("eeg", *INTRACRANIAL_TYPES):
        names = [inst.ch_names[index] for index in np.flatnonzero(types == kind)]
        for name, true in type_by_name(names, intracranial=kind != "eeg").items():
            others[name] = (true, "its name says so")
        names = [name for name in names if name not in others]
        # An electrode on the head that looks wrong is a bad channel, to interpolate.
        if on_head.issuperset(names):
            continue
        found = type_by_signal(
            _read_stretches(inst, names), info["sfreq"], scalp=kind == "eeg"
        )
        doubts = {names[row]: verdict for row, verdict in found.items()}
        doubts |= _type_by_unit({name: units[name] for name in names if name in units})
        others |= {name: doubts[name] for name in doubts if name not in on_head}
    return {name: others[name] for name in inst.ch_names if name in others}


def _without_optodes(names: list[str], types: dict[str, str]) -> list[str]:
    """Leave out fNIRS, which MNE counts as data, unless there is nothing else."""
    if kept := [name for name in names if types[name] in (*BRAIN_TYPES, "ref_meg")]:
        return kept
    warn(
        "The recording has only fNIRS channels, and the cleaning is made for EEG. "
        "Pick them by type or name to confirm that they are to be cleaned."
    )
    return names


def _are_explicit(picks: Picks, info: mne.Info) -> bool:
    if picks is None or isinstance(picks, slice):
        return False
    listed = np.atleast_1d(picks).tolist()
    return all(not isinstance(p, str) or p in info["ch_names"] for p in listed)


def _type_by_unit(units: dict[str, str]) -> dict[str, tuple[str, str]]:
    """Find the units that are no voltage, if the file states voltages at all."""
    odd = {
        name: unit
        for name, unit in units.items()
        if not re.fullmatch(r"(\W*|[munµâ]\W*µ?|micro|milli)v(olts?)?", unit.lower())
    }
    if 2 * len(odd) >= len(units):
        return {}
    return {
        name: ("misc", f"its unit is {unit}" if unit else "it has no unit")
        for name, unit in odd.items()
    }


def _stated_units(inst: _Inst) -> dict[str, str]:
    """Read the units in an EDF or BDF header, which MNE does not pass on."""
    source = next(iter(getattr(inst, "filenames", ())), None)
    if source is None or Path(source).suffix.lower() not in (".edf", ".bdf"):
        return {}
    try:
        with Path(source).open("rb") as file:
            count = int(file.read(256)[252:].strip(b"\0"))
            header = file.read(104 * count).decode("latin-1").replace("\0", " ")
    except (OSError, ValueError):  # moved or replaced since it was loaded
        return {}
    labels, units = header[: 16 * count], header[96 * count :]
    return {
        labels[16 * i : 16 * i + 16].strip(): units[8 * i : 8 * i + 8].strip()
        for i in range(count)
    }


def _read_stretches(inst: _Inst, names: list[str]) -> Array:
    """Read (stretches, channels, samples) from all over, with zeros for gaps."""
    picks = [inst.ch_names.index(name) for name in names]
    length = min(
        round(_STRETCH_SECONDS * inst.info["sfreq"]),
        _MOST_VALUES // (_N_STRETCHES * len(picks)),
    )
    if isinstance(inst, mne.io.BaseRaw):
        length = min(length, inst.n_times)
        count = min(_N_STRETCHES, inst.n_times // length)
        starts = np.linspace(0, inst.n_times - length, count).astype(int).tolist()
        data = np.array([inst.get_data(picks, at, at + length) for at in starts])
    elif isinstance(inst, mne.BaseEpochs):
        epochs = good_epochs(inst)
        items = np.arange(0, len(epochs), 1 + len(epochs) // (2 * _N_STRETCHES))
        data = epochs.get_data(picks, item=items, verbose=False)[..., :length]
    else:
        data = inst.get_data(picks)[np.newaxis, :, :length]
    return np.nan_to_num(data, posinf=0, neginf=0)
