"""Write FIF files, in parts of 2 GB if need be."""

import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np

from ..._core.checks import name_some
from ..._core.log import warn
from ..._core.mne_private import RawToSave
from ..._core.provenance import with_mark
from ..._core.spelling import ascii_spellings
from ..._core.types import Array
from ..inputs._channels import set_types
from ._events import find_long_codes, is_skip

_SPLIT_LAST = re.compile(rb"(_desc-[^_]+)(_split-\d+)")
_EXACT_SAMPLES = 2**22  # up to which single precision holds a quarter of a sample
_TAIL_BYTES = 1024  # hold the name of the next part


def write_raw(
    path: Path,
    raw: mne.io.BaseRaw,
    blocks: Iterator[Array],
    types: dict[str, str],
    *,
    bids: bool,
    mark: str = "",
) -> Path:
    """Write blocks in place of the samples of ``raw``, and return the first file."""
    cleaned = RawToSave(raw, _InOrder(blocks).read)
    cleaned.info["description"] = with_mark(raw.info, mark) or None
    _adapt(cleaned, types)
    _note_exact_samples(cleaned)
    if any(map(is_skip, raw.annotations.description.tolist())):
        # MNE omits skips that fill whole buffers, and loses any at the very end.
        cleaned.buffer_size_sec += 1 / raw.info["sfreq"]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Acquisition skips detected")
        parts = cleaned.save(
            path, fmt=_precision(raw), split_naming="bids" if bids else "neuromag"
        )
    for _ in blocks:  # lets the stream finish
        pass
    if bids and len(parts) > 1:
        parts = [_put_split_first(Path(part)) for part in parts]
    return Path(parts[0])


def write_epochs(path: Path, epochs: mne.BaseEpochs, types: dict[str, str]) -> None:
    """Write loaded Epochs, whose channels this may retype and rename."""
    _adapt(epochs, types)
    epochs.save(path, fmt=_precision(epochs))


def _precision(inst: mne.io.BaseRaw | mne.BaseEpochs) -> str:
    return "double" if find_long_codes(inst) else "single"


def _note_exact_samples(raw: mne.io.BaseRaw) -> None:
    """FIF holds onsets in single precision, which late ones are too large for."""
    marks, sfreq = raw.annotations, raw.info["sfreq"]
    exact = np.round(marks.onset * sfreq)
    shifts = np.abs(np.round(marks.onset.astype("f4").astype("f8") * sfreq) - exact)
    # Early on, only an onset halfway between two samples can change sides.
    if (moved := (shifts > 0) & (exact > _EXACT_SAMPLES)).any():
        for extras, sample in zip(marks.extras, exact, strict=True):
            extras["exact_sample"] = int(sample)
        warn(
            f"FIF rounds the times of annotations, which moves {moved.sum()} of them "
            f"by up to {shifts.max():g} samples. Their extras have the exact_sample."
        )


def _adapt(inst: mne.io.BaseRaw | mne.BaseEpochs, types: dict[str, str]) -> None:
    set_types(inst, types)
    for pick in mne.pick_types(inst.info, stim=True, exclude=()):
        inst.info["chs"][pick].update(cal=1.0, range=1.0)  # or 5 may become 4.9999
    if spellings := ascii_spellings(inst.ch_names):
        changes = name_some(f"{old} is {new}" for old, new in spellings.items())
        warn(f"FIF files hold only ASCII channel names, so in those {changes}.")
        inst.rename_channels(spellings)
    texts = inst.annotations.description.tolist() if inst.annotations else []
    if foreign := [text for text in dict.fromkeys(texts) if max(text + " ") > "\xff"]:
        warn(
            f"Annotations in FIF hold only Latin letters, so {name_some(foreign)} "
            "are written with HTML's codes. html.unescape restores them."
        )


def _put_split_first(part: Path) -> Path:
    """Order the entities as BIDS does and MNE does not: in the name, and the link."""
    with part.open("rb+") as file:
        start = file.seek(-_TAIL_BYTES, os.SEEK_END)
        tail = _SPLIT_LAST.sub(rb"\2\1", file.read())
        file.seek(start)
        file.write(tail)
    name = _SPLIT_LAST.sub(rb"\2\1", os.fsencode(part.name))
    return part.rename(part.with_name(os.fsdecode(name)))


class _InOrder:
    """Serve a stream of blocks to a reader that never turns back."""

    def __init__(self, blocks: Iterator[Array]) -> None:
        self._blocks = blocks
        self._block, self._start = np.empty((0, 0)), 0

    def read(self, picks: Array, start: int, stop: int) -> Array:
        parts = []
        while start < stop:
            while start >= self._start + self._block.shape[1]:
                self._start += self._block.shape[1]
                self._block = next(self._blocks)
            parts.append(self._block[:, start - self._start : stop - self._start])
            start += parts[-1].shape[1]
        data = parts[0] if len(parts) == 1 else np.hstack(parts)
        return data if len(picks) == len(data) else data[picks]
