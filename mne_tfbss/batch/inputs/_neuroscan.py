"""Open Neuroscan's CNT files, whose headers often lack the width of a sample."""

import inspect
import re
import shutil
import struct
import warnings
from pathlib import Path

import mne
import numpy as np

from ..._core.log import warn
from ._errors import FileError, TruncatedError

# The layout, in bytes, as in MNE's reader.
_HEADER, _PER_CHANNEL, _AT_N_CHANNELS, _AT_EVENT_TABLE = 900, 75, 370, 886
_TEXTS = ((21, 41), (121, 141), (205, 225))  # the patient's ID and name, the session
_LARGEST_ADDRESSED = 2e9  # beyond which the place of the event table has overflowed
_SAMPLES_TO_JUDGE = 5000
# How much the odd 16-bit words change, over the even ones. As the upper halves of
# 32-bit samples they hardly do; as samples of their own, about as much.
_MOST_IF_32_BITS, _LEAST_IF_16_BITS = 0.1, 0.3


def open_neuroscan(source: Path, scratch: Path) -> mne.io.BaseRaw:
    """Open one, with the width that its samples show if its header does not."""
    with source.open("rb") as file:
        header = file.read(_HEADER)
        (n_channels,) = struct.unpack_from("<H", header, _AT_N_CHANNELS)
        header += file.read(_PER_CHANNEL * n_channels)
    if is_neuroscan := header.startswith(b"Version"):
        source = _with_ascii_header(source, header, scratch)
    try:
        with warnings.catch_warnings():  # where MNE 1.11 would assume 16 bits
            warnings.filterwarnings("error", "Could not define the number of bytes")
            return mne.io.read_raw_cnt(source)
    except (RuntimeError, RuntimeWarning) as error:
        if not is_neuroscan:
            raise ValueError("it is neither Neuroscan's nor ANT Neuro's") from error
        if not re.search("data_format|number of bytes", f"{error} {error.__context__}"):
            raise
    (end,) = struct.unpack_from("<i", header, _AT_EVENT_TABLE)
    size, options = source.stat().st_size, {}
    if size < _LARGEST_ADDRESSED:
        if end > size:
            raise TruncatedError("it ends before its table of events")
        if "recompute_n_samples" in inspect.signature(mne.io.read_raw_cnt).parameters:
            options["recompute_n_samples"] = True
    bits = _judge_width(source, n_channels)
    warn(f"Its header does not tell the width of its samples, which look {bits}-bit.")
    return mne.io.read_raw_cnt(source, data_format=f"int{bits}", **options)


def _with_ascii_header(source: Path, header: bytes, scratch: Path) -> Path:
    """Copy a file that MNE would refuse for an accent, as in the patient's name."""
    mended = bytearray(header)
    names = ((start, start + 10) for start in range(_HEADER, len(header), _PER_CHANNEL))
    for start, stop in (*_TEXTS, *names):
        text = header[start:stop].partition(b"\0")[0]
        mended[start : start + len(text)] = re.sub(rb"[\x80-\xff]", b"_", text)
    if mended == header:
        return source
    warn("MNE reads only ASCII in its header, so other letters have become _.")
    copy = Path(shutil.copyfile(source, scratch / "recording.cnt"))
    with copy.open("rb+") as file:
        file.write(mended)
    return copy


def _judge_width(source: Path, n_channels: int) -> int:
    start, width = _HEADER + _PER_CHANNEL * n_channels, 2 * n_channels
    # The first half, which stops short of the events.
    n_rows = min(_SAMPLES_TO_JUDGE, (source.stat().st_size - start) // (4 * width))
    words = np.fromfile(source, "<i2", n_rows * width, offset=start)
    changes = np.abs(np.diff(words.reshape(n_rows, width).astype(float), axis=0))
    even, odd = (np.median(changes[:, first::2].mean(axis=0)) for first in (0, 1))
    if odd < _MOST_IF_32_BITS * even:
        return 32
    if odd > _LEAST_IF_16_BITS * even:
        return 16
    raise FileError(
        "Neither the header nor the samples tell whether those have 16 or 32 bits. "
        "Read it with mne.io.read_raw_cnt and its data_format, and save it as FIF."
    )
