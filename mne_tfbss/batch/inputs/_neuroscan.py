"""Open Neuroscan's CNT files, whose headers often lack the width of a sample."""

import inspect
import struct
from pathlib import Path

import mne
import numpy as np

from ..._core.log import warn
from ._errors import FileError, TruncatedError

# The layout, in bytes, as in MNE's reader.
_HEADER, _PER_CHANNEL, _AT_N_CHANNELS, _AT_EVENT_TABLE = 900, 75, 370, 886
_LARGEST_ADDRESSED = 2e9  # beyond which the place of the event table has overflowed
_SAMPLES_TO_JUDGE = 5000
# How much the odd 16-bit words change, over the even ones. As the upper halves of
# 32-bit samples they hardly do; as samples of their own, about as much.
_MOST_IF_32_BITS, _LEAST_IF_16_BITS = 0.1, 0.3


def open_neuroscan(source: Path) -> mne.io.BaseRaw:
    """Open one, with the width that its samples show if its header does not."""
    try:
        return mne.io.read_raw_cnt(source)
    except RuntimeError as error:
        if "data_format" not in str(error):
            raise
    with source.open("rb") as file:
        header = file.read(_HEADER)
    (n_channels,) = struct.unpack_from("<H", header, _AT_N_CHANNELS)
    (end,) = struct.unpack_from("<i", header, _AT_EVENT_TABLE)
    size, options = source.stat().st_size, {}
    if not header.startswith(b"Version"):
        raise ValueError("it starts as neither Neuroscan's nor ANT Neuro's files do")
    if size < _LARGEST_ADDRESSED:
        if end > size:
            raise TruncatedError("it ends before its table of events")
        if "recompute_n_samples" in inspect.signature(mne.io.read_raw_cnt).parameters:
            options["recompute_n_samples"] = True
    bits = _judge_width(source, n_channels)
    warn(f"Its header does not tell the width of its samples, which look {bits}-bit.")
    return mne.io.read_raw_cnt(source, data_format=f"int{bits}", **options)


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
