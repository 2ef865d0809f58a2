"""Write BrainVision files in single precision, as BIDS asks for EEG and iEEG.

MNE's exporter and pybv need the whole recording in memory.
"""

from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path

import mne
import numpy as np

from ..._core.checks import name_some
from ..._core.log import warn
from ..._core.types import Array
from ._events import find_long_codes
from ._units import stored_units

_SAMPLES_AT_ONCE = 512  # so that transposing them stays in the cache
_MARKER_TYPES = (
    *("Bad Interval", "Comment", "DC Correction", "New Segment", "Response"),
    *("Stimulus", "SyncStatus", "Time 0"),
)


def write_samples(
    header: Path,
    raw: mne.io.BaseRaw,
    blocks: Iterable[Array],
    *,
    listed_units: Mapping[str, str] | None = None,
    with_positions: bool = True,
    mark: str = "",
) -> None:
    """Write blocks in place of the samples of ``raw``, and their header."""
    if rounded := find_long_codes(raw):
        warn(f"BrainVision rounds the codes over 2**24 in {name_some(rounded)}.")
    units = stored_units(raw, listed_units or {})
    scales = np.array([unit.scale for unit in units])[:, None]
    with header.with_suffix(".eeg").open("wb") as file:
        for block in blocks:
            for start in range(0, block.shape[1], _SAMPLES_AT_ONCE):
                part = scales * block[:, start : start + _SAMPLES_AT_ONCE]
                file.write(np.ascontiguousarray(part.T, "<f4").data)
    channels = enumerate(zip(raw.ch_names, units, strict=True), 1)
    _write_text(
        header,
        "Header File Version 1.0",
        f"MarkerFile={header.stem}.vmrk",
        "DataFormat=BINARY",
        "DataOrientation=MULTIPLEXED",
        f"NumberOfChannels={len(units)}",
        f"DataPoints={raw.n_times}",
        f"SamplingInterval={1e6 / raw.info['sfreq']}",
        "\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n\n[Channel Infos]",
        *(
            f"Ch{i}={_field(name)},,1,{_field(unit.name)}"
            for i, (name, unit) in channels
        ),
        *(_coordinates(raw.info) if with_positions else ()),
        "\n[Comment]",
        *([mark, ""] if mark else ()),
        *_band(raw.info),
    )


def _coordinates(info: mne.Info) -> list[str]:
    """List radii in millimetres and angles, all zero for a channel without a place."""
    places = np.nan_to_num([channel["loc"][:3] for channel in info["chs"]])
    if not places.any():
        return []
    x, y, z = places.T
    side = np.where(x < 0, -1, 1)  # theta is negative on the left
    theta = np.degrees(side * np.arctan2(np.hypot(x, y), z))
    phi = np.degrees(np.arctan2(side * y, side * x))
    rows = zip(1000 * np.linalg.norm(places, axis=1), theta, phi, strict=True)
    lines = (f"Ch{i}={r:.6g},{t:.6g},{p:.6g}" for i, (r, t, p) in enumerate(rows, 1))
    return ["\n[Coordinates]", *lines]


def _band(info: mne.Info) -> list[str]:
    """Make the recorder's table of channels, from which MNE reads the band."""
    names, low, high = info["ch_names"], info["highpass"], info["lowpass"]
    # MNE finds the columns by counting spaces.
    is_plain = all(name.split(" ") == name.split() for name in names)
    if not is_plain or (low, high) == (0, info["sfreq"] / 2):
        return []
    return [
        "Channels\n--------",
        "#  Name  Phys. Chn.  Resolution  Low Cutoff [Hz]  High Cutoff [Hz]  Notch",
        *(f"{i}  {n}  {i}  1  {low}  {high}  Off" for i, n in enumerate(names, 1)),
    ]


def write_markers(
    header: Path,
    marks: Iterable[tuple[float, float, str]],
    sfreq: float,
    date: datetime | None,
) -> None:
    """Write each onset, duration and description, in seconds from the first sample."""
    stamp = f",{date.year:04}{date:%m%d%H%M%S%f}" if date else ""
    markers = [f"New Segment,,1,1,0{stamp}"]
    for onset, duration, description in sorted(marks):
        kind, _, text = description.partition("/")
        if kind not in _MARKER_TYPES:
            # Readers put the type in front, and "Comment/BAD" is not bad to MNE.
            is_bad = description.lower().startswith(("bad", "edge"))
            kind, text = "Bad Interval" if is_bad else "Comment", description
        position, size = round(onset * sfreq) + 1, round(duration * sfreq)
        markers.append(f"{kind},{_field(text)},{position},{size},0")
    _write_text(
        header.with_suffix(".vmrk"),
        "Marker File, Version 1.0",
        "\n[Marker Infos]",
        *(f"Mk{number}={marker}" for number, marker in enumerate(markers, 1)),
    )


def _write_text(path: Path, title: str, *lines: str) -> None:
    start = f"Brain Vision Data Exchange {title}\n\n[Common Infos]\nCodepage=UTF-8"
    text = "\n".join([start, f"DataFile={path.stem}.eeg", *lines, ""])
    path.write_text(text, encoding="utf-8", errors="replace")


def _field(text: str) -> str:
    return " ".join(text.splitlines()).replace(",", r"\1")
