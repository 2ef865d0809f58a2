"""What EDF+ and BDF+ files say about time, and MNE's readers pass over.

In a discontinuous file (EDF+D) each data record states when it starts. MNE lays the
records end to end, and leaves the annotations on the clock that ran during pauses.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .text import decode
from .types import Array

SUFFIXES = (".edf", ".bdf")
_TAL = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14(.*?)\x14\x00", re.DOTALL)
_VOLT = re.compile(r"(\w*?)v(olts?)?")
_PREFIXES = {
    **{
        "": 1.0,
        "k": 1e3,
        "m": 1e-3,
        "milli": 1e-3,
        "n": 1e-9,
        "nano": 1e-9,
        "p": 1e-12,
    },
    **dict.fromkeys(("u", "mu", "micro", "\N{GREEK SMALL LETTER MU}"), 1e-6),
}
# MNE takes any other unit for volts. The last is Shift JIS.
_SCALED_BY_MNE = (b"mV", b"uV", b"\xb5V", b"\x83\xcaV")


class Pauses(NamedTuple):
    """Where a recording was paused, in seconds."""

    onsets: Array  # along its samples
    lengths: Array

    def along_samples(self, clock: Array) -> Array:
        """Move times on the clock to the samples; those in a pause go to its join."""
        starts = self.onsets + np.cumsum(self.lengths) - self.lengths
        lost = np.zeros(len(clock))
        for start, length in zip(starts, self.lengths, strict=True):
            lost += np.clip(clock - start, 0, length)
        return clock - lost


def read_pauses(path: Path) -> Pauses:
    """Find the pauses of an EDF+D or BDF+D file. Any other file has none."""
    header = _header(path)
    if header[192:197] not in (b"EDF+D", b"BDF+D"):
        return Pauses(np.empty(0), np.empty(0))
    stamps = (_TAL.match(notes) for notes in _annotation_bytes(path))
    starts = np.array([float(stamp[1]) if stamp else np.nan for stamp in stamps])
    seconds = _number(header[244:252])
    gaps = np.diff(starts) - seconds
    # Less than a millisecond is how a writer rounded the times.
    (before,) = np.nonzero(gaps > 1e-3)
    return Pauses((before + 1) * seconds, gaps[before])


def read_notes(path: Path) -> list[tuple[float, float, str]]:
    """List every annotation's onset on the clock, duration and text.

    MNE drops those whose time on the clock lies past the last sample.
    """
    notes, origin = [], None
    for content in _annotation_bytes(path):
        for onset, duration, texts in _TAL.findall(content):
            origin = float(onset) if origin is None else origin
            notes += [
                (float(onset) - origin, float(duration or 0), decode(text))
                for text in texts.split(b"\x14")
                if text
            ]
    return notes


def promised_seconds(path: Path) -> float:
    """Return the length in the header: negative if the recorder never learnt it."""
    header = _header(path)
    return _number(header[236:244]) * _number(header[244:252])


def samples_per_record(path: Path) -> list[int]:
    """List them for each channel that MNE makes of the file."""
    return [count for holds_notes, count in _signals(path) if not holds_notes]


def holds_only_annotations(path: Path) -> bool:
    """Tell whether a file is whole and has no samples, as a hypnogram has none."""
    with suppress(OSError, ValueError):
        return {holds_notes for holds_notes, _ in _signals(path)} == {True}
    return False


def volts_in(unit: str) -> float | None:
    """Return the size in volts of a unit such as "nV" or "UV"; None for any other."""
    found = _VOLT.fullmatch(unit.strip(" \0").casefold())
    return _PREFIXES.get(found[1]) if found else None


def missed_scales(path: Path) -> list[float]:
    """List for each of MNE's channels the factor to volts that MNE has left out."""
    signals = _signals(path)
    with path.open("rb") as file:
        file.seek(256 + 96 * len(signals))
        units = [file.read(8).strip() for _ in signals]
    return [
        1.0 if unit in _SCALED_BY_MNE else volts_in(decode(unit.strip(b"\0"))) or 1.0
        for unit, (holds_notes, _) in zip(units, signals, strict=True)
        if not holds_notes
    ]


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(256)


def _number(field: bytes) -> float:
    return float(field.replace(b"\0", b" ").replace(b",", b"."))


def _signals(path: Path) -> list[tuple[bool, int]]:
    """List whether each signal holds annotations, and its samples in a record."""
    with path.open("rb") as file:
        count = int(_number(file.read(256)[252:256]))
        fields = file.read(256 * count)
    return [
        (
            fields[16 * index :][1:15] == b"DF Annotations",
            int(_number(fields[216 * count + 8 * index :][:8])),
        )
        for index in range(count)
    ]


def _annotation_bytes(path: Path) -> Iterator[bytes]:
    """Yield the content of the annotation channels, record by record."""
    signals, width = _signals(path), 3 if _header(path)[0] == 255 else 2
    edges = [0, *accumulate(width * count for _, count in signals)]
    wanted = [index for index, (holds_notes, _) in enumerate(signals) if holds_notes]
    last = path.stat().st_size - edges[-1]
    with path.open("rb", buffering=0) as file:
        for record in range(256 * len(edges), last + 1, edges[-1]):
            content = b""
            for index in wanted:
                file.seek(record + edges[index])
                content += file.read(edges[index + 1] - edges[index]) + b"\0"
            yield content
