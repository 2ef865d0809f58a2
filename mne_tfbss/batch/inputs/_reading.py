"""Open a recording, refuse a damaged one, and tell MNE what its channels are."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import mne

from ..._core.checks import name_some
from ..._core.electrodes import standard_name
from ..._core.log import warn
from ..._core.picks import BRAIN_TYPES
from .._job import Settings, explain

# Many formats have no channel types, and MNE then calls everything EEG.
_TYPES_BY_NAME = {
    "eog": r"[hvlr]?eog[hvlr]?|[lr]oc",
    "ecg": r"e[ck]g",
    "emg": r"emg",
    "misc": r"acc[xyz]?|accel[a-z]*|gyro[xyz]?|gsr|eda|resp|pleth|ppg|spo|sao|temp"
    r"|photic|trigger|marker|status",
}
_FIF_DAMAGE = ("Invalid tag with only", "FIF tag directory missing")
_TRUNCATED = (
    "The file is truncated: {}. Copy it again, or read what is left with MNE and "
    "save that as FIF."
)


def read_file(source: Path) -> mne.io.BaseRaw:
    """Open any file that `mne.io.read_raw` knows, or EGI's simple binary."""
    if source.suffix.lower() == ".raw":
        return mne.io.read_raw_egi(source)
    if source.suffix.lower() == ".mat":  # FieldTrip's reader needs an Info as well
        raise ValueError(
            "a .mat file does not describe its channels. Convert it to FIF."
        )
    return mne.io.read_raw(source)


def load_whole(source: Path, read: Callable[[Path], mne.io.BaseRaw]) -> mne.io.BaseRaw:
    """Load a recording with a reader, or say what is wrong with the file."""
    if not source.exists():
        raise FileNotFoundError("The file does not exist. Check its path.")
    if source.is_file() and not source.stat().st_size:
        raise ValueError("The file is empty. Copy or export it again.")
    failure = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".*does not conform to MNE naming")
        try:
            raw = read(source).load_data()
        except MemoryError:
            raise
        except Exception as error:  # readers fail in many ways on a damaged file
            failure = error
    # MNE only warns of this, and returns the samples that it found.
    if any(str(warning.message).startswith(_FIF_DAMAGE) for warning in caught):
        raise ValueError(_TRUNCATED.format("it ends before its last FIF block does"))
    if "Incorrect number of samples" in str(failure):
        raise ValueError(_TRUNCATED.format("it has fewer samples than its header says"))
    if failure is not None:
        raise ValueError(
            "The file is damaged, or is not a continuous recording in a format that "
            f"MNE reads: {explain(failure)}"
        ) from failure
    _check_length(source, raw)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)
    return raw


def _check_length(source: Path, raw: mne.io.BaseRaw) -> None:
    """Catch the formats whose readers take the length from the file's size."""
    suffix, seconds = source.suffix.lower(), raw.n_times / raw.info["sfreq"]
    if suffix in (".edf", ".bdf"):
        with source.open("rb") as file:
            header = file.read(252).replace(b"\0", b" ")
        # A count of -1 means that the recorder never learnt the length.
        promised = int(header[236:244]) * float(header[244:252])
        if promised > seconds + 1 / raw.info["sfreq"]:
            found = f"it holds {seconds:g} of the {promised:g} s in its header"
            raise ValueError(_TRUNCATED.format(found))
    elif (
        suffix == ".vhdr"
        and b"BinaryFormat" in source.read_bytes()
        and Path(raw.filenames[0]).stat().st_size % raw.n_times
    ):
        raise ValueError(_TRUNCATED.format("its data end in the middle of a sample"))


def prepare_channels(
    raw: mne.io.BaseRaw, settings: Settings, *, guess_types: bool
) -> dict[str, str]:
    """Apply the settings in place, and return the channel types that were guessed."""
    stated = {
        name: kind
        for kind in ("eog", "ecg", "misc")
        for name in _find_channels(raw, getattr(settings, kind), kind)
    }
    guessed = _guess_types(raw, stated) if guess_types else {}
    raw.set_channel_types(guessed | stated, on_unit_change="ignore")
    bads = _find_channels(raw, settings.bads, "bads")
    raw.info["bads"] = list(dict.fromkeys(raw.info["bads"] + bads))
    if settings.line_freq is not None:
        raw.info["line_freq"] = settings.line_freq
    types = set(raw.get_channel_types())
    if not types & set(BRAIN_TYPES):
        raise ValueError(
            "The recording has no EEG or MEG channel, only channels of type "
            f"{', '.join(sorted(types))}. If that is wrong, correct the types."
        )
    if settings.montage is not None:
        _set_montage(raw, settings.montage)
    return guessed


def respell_in_ascii(raw: mne.io.BaseRaw) -> dict[str, str]:
    """Rename the channels that FIF cannot hold, and return the way back."""
    originals: dict[str, str] = {}
    for name in raw.ch_names:
        if not name.isascii():
            letters = unicodedata.normalize("NFKD", name)
            bare = "".join(c for c in letters if not unicodedata.combining(c))
            spelt = bare.encode("ascii", "backslashreplace").decode().replace("\\", "")
            while spelt in raw.ch_names or spelt in originals:
                spelt += "_"
            originals[spelt] = name
    if originals:
        changes = name_some(f"{old} is {new}" for new, old in originals.items())
        warn(f"FIF files hold only ASCII channel names, so in those {changes}.")
        raw.rename_channels({old: new for new, old in originals.items()})
    return originals


def _guess_types(raw: mne.io.BaseRaw, stated: dict[str, str]) -> dict[str, str]:
    guessed: dict[str, str] = {}
    for name, current in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        words = re.findall("[a-z]+", name.lower())
        if current == "eeg" and name not in stated:
            for kind, pattern in _TYPES_BY_NAME.items():
                if any(re.fullmatch(pattern, word) for word in words):
                    guessed.setdefault(name, kind)
    return guessed


def _spelling(name: str) -> str:
    return (standard_name(name) or name).strip().casefold()


def _find_channels(raw: mne.io.BaseRaw, names: Sequence[str], option: str) -> list[str]:
    """Find channels by their names, or by another spelling of those."""
    found = []
    for name in names:
        alike = [own for own in raw.ch_names if _spelling(own) == _spelling(name)]
        if name not in raw.ch_names and len(alike) != 1:
            raise ValueError(
                f"The recording has no channel {name!r}, which {option} names. Its "
                f"channels are {name_some(alike or raw.ch_names, 40)}."
            )
        found.append(name if name in raw.ch_names else alike[0])
    return found


def _set_montage(raw: mne.io.BaseRaw, montage: mne.channels.DigMontage) -> None:
    """Set positions, however the recording spells the electrodes' names."""
    layout = montage.get_positions()
    known = layout.pop("ch_pos")
    spelt = {_spelling(name): position for name, position in known.items()}
    picks = mne.pick_types(
        raw.info, eeg=True, seeg=True, ecog=True, dbs=True, exclude=()
    )
    names = [raw.ch_names[pick] for pick in picks]
    positions = {
        name: known[name] if name in known else spelt[_spelling(name)]
        for name in names
        if _spelling(name) in spelt
    }
    if not positions:
        raise ValueError(
            f"The montage names none of the recording's electrodes. It has "
            f"{name_some(known)}, and the recording {name_some(names) or 'none'}."
        )
    if missing := [name for name in names if name not in positions]:
        warn(f"The montage has no position for {name_some(missing)}.")
    raw.set_montage(
        mne.channels.make_dig_montage(positions, **layout), on_missing="ignore"
    )
