"""Apply what the user says about a recording's channels."""

import re
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import TypeAlias

import mne
import numpy as np

from ..._core.channel_names import type_by_name
from ..._core.checks import name_some
from ..._core.electrodes import MODERN_NAMES, place, standard_names
from ..._core.log import warn
from ..._core.picks import BRAIN_TYPES
from .._job import Settings

_Inst: TypeAlias = mne.io.BaseRaw | mne.BaseEpochs

ELECTRODE_TYPES = ("eeg", "seeg", "ecog", "dbs")


def prepare_channels(inst: _Inst, settings: Settings) -> None:
    """Set the types, bad marks, mains frequency and positions in place."""
    stated = {
        name: kind
        for kind in ("eog", "ecg", "misc")
        for name in _find_channels(inst.ch_names, getattr(settings, kind), kind)
    }
    set_types(inst, stated)
    bads = _find_channels(inst.ch_names, settings.bads, "bads")
    inst.info["bads"] = list(dict.fromkeys(inst.info["bads"] + bads))
    if settings.line_freq is not None:
        inst.info["line_freq"] = settings.line_freq
    types = set(_types(inst).values())
    if not types & set(BRAIN_TYPES):
        raise ValueError(
            "The recording has no EEG or MEG channel, only channels of type "
            f"{', '.join(sorted(types))}. If that is wrong, correct the types."
        )
    if settings.montage is not None:
        set_positions(inst, settings.montage, "The montage")


def set_types(inst: _Inst, types: Mapping[str, str]) -> None:
    """Retype channels, even those in a projector, which MNE refuses."""
    present = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    types = {name: kind for name, kind in types.items() if kind != present[name]}
    projectors = list(inst.info["projs"])
    inst.info["projs"].clear()
    inst.set_channel_types(types, on_unit_change="ignore")
    for projector in projectors:
        vectors = projector["data"]
        if not projector["active"]:  # then it will act on the remaining channels
            kept = [name not in types for name in vectors["col_names"]]
            vectors["col_names"] = list(compress(vectors["col_names"], kept))
            vectors.update(data=vectors["data"][:, kept], ncol=sum(kept))
        if vectors["ncol"]:
            inst.info["projs"].append(projector)


def match_names(wanted: Sequence[str], known: Sequence[str]) -> dict[str, str]:
    """Find names among others, also in another spelling if only one has that."""
    matches = {name: name for name in wanted if name in known}
    # First the whole label, so that "fp1-a1" is not confused with "Fp1-A2".
    for spell in (_plain, _spellings):
        spelt: dict[str, list[str]] = {}
        for name, spelling in zip(known, spell(known), strict=True):
            spelt.setdefault(spelling, []).append(name)
        for name, spelling in zip(wanted, spell(wanted), strict=True):
            if len(spelt.get(spelling, ())) == 1:
                matches.setdefault(name, spelt[spelling][0])
    return matches


def set_positions(inst: _Inst, montage: mne.channels.DigMontage, origin: str) -> None:
    """Place the electrodes, in whatever spelling, units and axes they are given."""
    layout = montage.get_positions()
    known, types = layout.pop("ch_pos"), _types(inst)
    names = [name for name in inst.ch_names if types[name] in ELECTRODE_TYPES]
    matches = match_names(names, list(known))
    if not matches:
        raise ValueError(
            f"{origin} names none of the recording's electrodes. It has "
            f"{name_some(known)}, and the recording {name_some(names) or 'none'}."
        )
    if missing := [n for n in names if n not in matches and n not in inst.info["bads"]]:
        warn(f"{origin} has no position for {name_some(missing)}.")
    if layout["nasion"] is None:
        layout = {"coord_frame": "head"}
    _set_montage(inst, {name: known[matches[name]] for name in matches}, layout)

    picks = mne.pick_channels(inst.ch_names, list(matches), ordered=True)
    positions = np.array([inst.info["chs"][pick]["loc"][:3] for pick in picks])
    if all(types[name] == "eeg" for name in matches):
        positions, mended, *_ = place(list(matches), positions)
    else:  # inside the head, where neither names nor a sphere say anything
        mended = "are not in metres" if np.nanmax(np.abs(positions)) > 1 else ""
        positions = positions / 1000
    if mended:
        warn(f"{origin} has positions that {mended}. They are converted.")
        head = {"coord_frame": "head"}
        _set_montage(inst, dict(zip(matches, positions, strict=True)), head)


def _set_montage(inst: _Inst, positions: dict, layout: dict) -> None:
    montage = mne.channels.make_dig_montage(positions, **layout)
    inst.set_montage(montage, on_missing="ignore")


def _types(inst: _Inst) -> dict[str, str]:
    types = dict(zip(inst.ch_names, inst.get_channel_types(), strict=True))
    return types | type_by_name([name for name in types if types[name] == "eeg"])


def _plain(names: Sequence[str]) -> list[str]:
    return [re.sub(r"[\s.'\"]", "", name).casefold() for name in names]


def _spellings(names: Sequence[str]) -> list[str]:
    """Spell standard names in today's way, and others without "EEG" and zeros."""
    return [
        MODERN_NAMES.get(standard, standard)
        if standard
        else re.sub(r"^eeg[-_]?|(?<!\d)0+(?=\d)|-ref$", "", plain)
        for standard, plain in zip(standard_names(names), _plain(names), strict=True)
    ]


def _find_channels(own: list[str], typed: Sequence[str], option: str) -> list[str]:
    """Find the channels in a list as people type it: "Fp1, fp2; 'O1' O2"."""
    names = list(typed)
    for separator in (r"[,;\n\[\]]", r"\s"):
        found = match_names(names, own)
        names = [
            part
            for name in names
            for part in ([name] if name in found else re.split(separator, name))
            if part.strip()
        ]
    found = match_names(names, own)
    if unknown := [name for name in names if name not in found]:
        whole = next(entry for entry in typed if unknown[0] in entry)
        raise ValueError(
            f"The recording has no channel {whole!r}, which {option} names. Its "
            f"channels are {name_some(own, 40)}."
        )
    return [found[name] for name in names]
