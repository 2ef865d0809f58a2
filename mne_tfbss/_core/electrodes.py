"""Where EEG electrodes are: from their positions, checked against their names."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import mne
import numpy as np

from . import head_frame
from .checks import name_some
from .head_frame import scalp_directions as scalp_directions
from .log import warn
from .types import Array

MODERN_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
# What may follow an electrode's name without making the channel a bipolar pair.
_REFERENCE = re.compile(
    r"ref\d?|le|re|ar|av[gr]?|car|cle|[am](1|2|12)|a1a2|m1m2|cz|g2|org|gnd|eeg|uv|\d+"
)
_BEFORE_NAME = re.compile(r"eeg\d*|pol|(ch|chan|channel)?\d+")
_PERSON = re.compile(r"p\d")  # before every name, it is a participant's number
_TYPED_WITH_ZERO = {"01": "o1", "02": "o2", "0z": "oz"}
# Caps whose electrodes are numbered, by the form of their names.
_NUMBERED_CAPS = {
    r"E\d+": (
        *(f"GSN-HydroCel-{size}" for size in (32, "65_1.0", 129, 257)),
        "EGI_256",
    ),
    r"[A-H]\d+": ("biosemi128", "biosemi160", "biosemi256"),
    r"\d+": ("easycap-M10",),
}
_MISPLACED_DEGREES = 55.0


class Placement(NamedTuple):
    """Positions in metres and head axes, with what it took to get them there."""

    positions: Array
    mended: str  # what was certainly wrong; empty if nothing was
    misplaced: Array  # a mask of those that lie elsewhere than their names say
    doubt: str  # what may still be wrong


@lru_cache(maxsize=4096)  # every step of a cleaning asks
def standard_name(name: str) -> str | None:
    """Return the 10-05 name in a label such as "Fp1.", "FP1" or "EEG Fp1-REF"."""
    return _standard_name(_words(name))


def standard_names(names: Sequence[str]) -> list[str | None]:
    """Do that for a whole cap, past what most labels share, as in "Fp1-CPz"."""
    labels = [_words(name) for name in names]
    for end in (-1, 0):
        words = Counter(label[end] for label in labels if len(label) > 1)
        for word, count in words.most_common(1):
            is_pair = end == 0 and word in _spellings() and not _PERSON.fullmatch(word)
            if count >= 3 and 2 * count > len(labels) and not is_pair:
                for label in labels:
                    if len(label) > 1 and label[end] == word:
                        del label[end]
    found = [_standard_name(label) for label in labels]
    if 2 * sum(name is not None for name in found) > len(found):
        for index, label in enumerate(labels):
            typed = [_TYPED_WITH_ZERO.get(word, word) for word in label]
            found[index] = found[index] or _standard_name(typed)
    return found


def _words(name: str) -> list[str]:
    if re.match("[ap][A-Z][a-z0-9]", name):  # "aF3" is in front of F3, but is not AF3
        return []
    return re.findall(
        r"^\d+(?=[a-y])|[a-z0-9]+", re.sub(r"(?i)^\W*eeg", "", name).lower()
    )


def _standard_name(words: list[str]) -> str | None:
    while len(words) > 1 and _BEFORE_NAME.fullmatch(words[0]):
        words = words[1:]
    if not words or not all(map(_REFERENCE.fullmatch, words[1:])):
        return None
    return _spellings().get(words[0])


def electrode_positions(info: mne.Info) -> Array:
    """Return (channels, 3) head coordinates in metres; NaN if unknown or not EEG.

    Other units and axes are converted. Where a position contradicts a standard
    name, the name is believed.
    """
    eeg, names, stated = _stated(info)
    placement = place(names, stated)
    by_name, use_name = _by_name(names), placement.misplaced
    unplaced = np.isnan(stated).any(axis=1)
    if 2 * unplaced.sum() > len(eeg):
        use_name = use_name | unplaced
    positions = np.full((info["nchan"], 3), np.nan)
    positions[eeg] = np.where(use_name[:, None], by_name, placement.positions)
    return positions


def warn_of_positions(info: mne.Info) -> None:
    """Say what `electrode_positions` mends, and what it cannot."""
    _, names, stated = _stated(info)
    placement = place(names, stated)
    if placement.mended:
        warn(
            f"The electrode positions {placement.mended}. The cleaning allows for "
            "that, but MNE's own maps will not: correct the montage."
        )
    if placement.misplaced.any():
        warn(
            f"The positions of {name_some(np.array(names)[placement.misplaced])} are "
            "not where their names say, so the cleaning goes by the names. Check the "
            "order of the montage's rows."
        )
    if placement.doubt:
        warn(
            f"The electrode positions may be in other axes than MNE's: "
            f"{placement.doubt}. Eye artifacts may then be missed. Give them with x "
            "to the right, y to the nose and z up."
        )


def with_positions(info: mne.Info) -> mne.Info:
    """Copy ``info``, with the positions of `electrode_positions`."""
    info = info.copy()
    for channel, position in zip(info["chs"], electrode_positions(info), strict=True):
        if np.isfinite(position).all():
            channel["loc"][:3] = position
    return info


def place(names: Sequence[str], positions: Array) -> Placement:
    """Check (electrodes, 3) positions, NaN where unknown. Do not change the result."""
    return _place(tuple(names), np.asarray(positions, float).tobytes())


@lru_cache(maxsize=8)  # every step of a cleaning asks
def _place(names: tuple[str, ...], content: bytes) -> Placement:
    positions = np.frombuffer(content).reshape(-1, 3)
    placed = np.asarray(np.isfinite(positions).all(axis=1))
    misplaced = np.zeros(len(names), bool)
    if not placed.any():
        return Placement(positions, "", misplaced, "")
    factor = head_frame.factor_to_metres(positions[placed])
    scaled = factor * positions
    units = [f"are not in metres (their unit is {factor:.3g} m)"] if factor != 1 else []
    for expected in (by_name := _by_name(names), *_numbered_caps(names)):
        both = placed & np.isfinite(expected).all(axis=1)
        if 2 * both.sum() <= placed.sum():
            continue
        moved, axes = scaled, []
        if head_frame.misfit(scaled[both], expected[both]) >= head_frame.TOLERANCE:
            if (turn := head_frame.find_turn(scaled[both], expected[both])) is not None:
                moved = scaled @ turn[0] + turn[1]
                axes = ["are turned, mirrored or shifted against their names"]
            elif expected is by_name:
                return Placement(scaled, " and ".join(units), placed, "")
            else:  # another cap that numbers its electrodes alike
                continue
        if expected is by_name:
            angles = head_frame.angles_between(moved[both], expected[both])
            misplaced[both] = angles > _MISPLACED_DEGREES
        return Placement(moved, " and ".join(units + axes), misplaced, "")
    if factor > 1:  # no name says that this is a human head
        scaled, units = positions, []
    doubt = head_frame.doubt_axes(scaled[placed]) or ""
    return Placement(scaled, " and ".join(units), misplaced, doubt)


def _stated(info: mne.Info) -> tuple[Array, tuple[str, ...], Array]:
    eeg = mne.pick_types(info, eeg=True, exclude=())
    positions = np.array([info["chs"][index]["loc"][:3] for index in eeg], float)
    positions = positions.reshape(-1, 3)
    positions[~positions.any(axis=1)] = np.nan
    return eeg, tuple(info["ch_names"][index] for index in eeg), positions


@lru_cache(maxsize=8)
def _by_name(names: tuple[str, ...]) -> Array:
    found = standard_names(names)
    # A few matches are chance: BioSemi's A1 to D32 hold a C3 that is not our C3.
    if 2 * sum(name is not None for name in found) <= len(names):
        found = [None] * len(names)
    return _look_up(found, _cap_positions(None))


def _numbered_caps(names: Sequence[str]) -> list[Array]:
    return [
        _look_up(names, _cap_positions(cap))
        for form, caps in _NUMBERED_CAPS.items()
        if sum(bool(re.fullmatch(form, name)) for name in names) >= 24
        for cap in caps
    ]


def _look_up(names: Sequence[str | None], cap: dict[str, Array]) -> Array:
    nowhere = np.full(3, np.nan)
    return np.reshape([cap.get(name or "", nowhere) for name in names], (-1, 3))


def standard_montage() -> mne.channels.DigMontage:
    """Return the 10-05 montage, under the name that this MNE knows it by."""
    renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    return mne.channels.make_standard_montage(
        "colin27_1005" if renamed else "standard_1005"
    )


@cache
def _cap_positions(cap: str | None) -> dict[str, Array]:
    """Return the head coordinates of one of MNE's montages; None is the 10-05."""
    montage = mne.channels.make_standard_montage(cap) if cap else standard_montage()
    montage.apply_trans(
        mne.channels.compute_native_head_t(montage, on_missing="ignore")
    )
    return montage.get_positions()["ch_pos"]


@cache
def _spellings() -> dict[str, str]:
    return {name.lower(): name for name in _cap_positions(None)}
