"""Open EDF and BDF files, with their pauses, encodings and mixed rates."""

import re
import shutil
import warnings
from pathlib import Path

import mne
import numpy as np

from ..._core import edf
from ..._core.log import warn
from ..._core.mne_private import VirtualRaw
from ..._core.spans import mark_joins
from ..._core.text import decode
from ..._core.types import Array
from ._errors import FileError, TruncatedError

_PATIENT = slice(8, 88)
_START_TIME = slice(176, 184)


def open_edf(source: Path, scratch: Path) -> mne.io.BaseRaw:
    """Open one so that any block reads as it would in the loaded whole."""
    if edf.holds_only_annotations(source):
        raise FileError(
            "The file holds only annotations, such as sleep stages, and no samples. "
            "Name the recording that they belong to."
        )
    source = _with_readable_header(source, scratch)
    pauses = edf.read_pauses(source)
    with warnings.catch_warnings():
        if len(pauses.onsets):  # these are put in their places below
            warnings.filterwarnings("ignore", r"(Omitted|Limited) \d+ annotation")
        # Latin-1 never fails, and keeps the bytes for a better guess at each text.
        raw = mne.io.read_raw(source, encoding="latin1")
    seconds, promised = raw.n_times / raw.info["sfreq"], edf.promised_seconds(source)
    if promised > seconds + 1 / raw.info["sfreq"]:
        raise TruncatedError(
            f"it holds {seconds:g} of the {promised:g} s in its header"
        )

    texts = set(raw.annotations.description.tolist())
    raw.annotations.rename({text: decode(text.encode("latin-1")) for text in texts})
    if len(pauses.onsets):
        _close_pauses(raw, edf.read_notes(source), pauses)
    counts = np.array(edf.samples_per_record(source))
    slow = np.flatnonzero(counts < counts.max())
    if len(slow):
        raw = _with_slow_channels(raw, slow, raw.ch_names[counts.argmax()], scratch)
    return _in_volts(raw, np.array(edf.missed_scales(source)))


def _in_volts(raw: mne.io.BaseRaw, scales: Array) -> mne.io.BaseRaw:
    scales[np.array(raw.get_channel_types()) == "stim"] = 1
    if (scales == 1).all():
        return raw

    def read(picks: Array, start: int, stop: int) -> Array:
        return scales[picks, None] * raw.get_data(picks, start, stop)

    scaled = [raw.ch_names[pick] for pick in np.flatnonzero(scales != 1)]
    return VirtualRaw(raw, read, units=dict.fromkeys(scaled, "V"))


def _with_readable_header(source: Path, scratch: Path) -> Path:
    """Copy a file that MNE would refuse for its header, or misread for its name."""
    with source.open("rb") as file:
        original = file.read(256)
    header = bytearray(original)
    header[_PATIENT] = re.sub(rb"=(?=\S*=)", b"_", original[_PATIENT])
    if re.fullmatch(rb"\d\d\.\d\d\.\d\d", time := original[_START_TIME]):
        limits = zip(map(int, time.split(b".")), (23, 59, 59), strict=True)
        if (possible := b".".join(b"%02d" % min(pair) for pair in limits)) != time:
            warn(f"Its start time, {time.decode()}, is taken as {possible.decode()}.")
            header[_START_TIME] = possible
    suffixes = {b"0       ": ".edf", b"\xffBIOSEMI": ".bdf"}
    suffix = suffixes.get(original[:8], source.suffix.lower())
    if header == original and suffix == source.suffix.lower():
        return source
    copy = Path(shutil.copyfile(source, scratch / f"recording{suffix}"))
    with copy.open("rb+") as file:
        file.write(header)
    return copy


def _close_pauses(
    raw: mne.io.BaseRaw, notes: list[tuple[float, float, str]], pauses: edf.Pauses
) -> None:
    channels: dict[tuple[float, float, str], list[str]] = {}
    for onset, length, text in notes:  # MNE writes "text@@channel" for each channel
        label, mark, name = text.rpartition("@@")
        if mark and name in raw.ch_names:
            channels.setdefault((onset, onset + length, label), []).append(name)
        else:
            channels.setdefault((onset, onset + length, text), [])
    times = np.reshape([key[:2] for key in channels], (-1, 2))
    starts, stops = map(pauses.along_samples, times.T)
    texts, names = [key[2] for key in channels], list(channels.values())
    raw.set_annotations(mne.Annotations(starts, stops - starts, texts, ch_names=names))
    mark_joins(raw)
    warn(
        f"It was paused for {pauses.lengths.sum():g} s in all. The cleaned file leaves "
        "the pauses out and marks the joins, and events keep their samples."
    )


def _with_slow_channels(
    raw: mne.io.BaseRaw, slow: Array, fastest: str, scratch: Path
) -> mne.io.BaseRaw:
    """Bring the slower channels to the full rate on disk, one at a time.

    MNE resamples whatever stretch it is asked for, which would ring at every block.
    """
    store, places = scratch / "slow.bin", {pick: i for i, pick in enumerate(slow)}
    with store.open("wb") as file:
        for pick in slow:
            # MNE sets room aside for every channel that is open, read or not.
            pair = mne.io.read_raw(
                raw.filenames[0],
                include=[name := raw.ch_names[pick], fastest],
                exclude_after_unique=True,
                encoding="latin1",
                verbose="error",
            )
            file.write(pair.get_data([pair.ch_names.index(name)]).data)

    def read(picks: Array, start: int, stop: int) -> Array:
        data, fast = np.empty((len(picks), stop - start)), ~np.isin(picks, slow)
        if fast.any():
            data[fast] = raw.get_data(picks[fast], start, stop)
        for row in np.flatnonzero(~fast):
            offset = 8 * (places[picks[row]] * int(raw.n_times) + start)
            data[row] = np.fromfile(store, count=stop - start, offset=offset)
        return data

    return VirtualRaw(raw, read)
