"""Write BrainVision files in single precision, as BIDS asks for EEG and iEEG.

MNE's exporter and pybv need the whole recording in memory.
"""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import mne
import numpy as np

from ..._core.types import Array

_SAMPLES_AT_ONCE = 512  # so that transposing them stays in the cache
_MARKER_TYPES = (
    *("Bad Interval", "Comment", "DC Correction", "New Segment", "Response"),
    *("Stimulus", "SyncStatus", "Time 0"),
)


def stored_units(info: mne.Info) -> list[str]:
    """Name each channel's unit in the file. Scaling a trigger would round it."""
    volt = mne.io.constants.FIFF.FIFF_UNIT_V
    return [
        "µV" if channel["unit"] == volt and kind != "stim" else "n/a"
        for channel, kind in zip(info["chs"], info.get_channel_types(), strict=True)
    ]


def write_samples(header: Path, raw: mne.io.BaseRaw, blocks: Iterable[Array]) -> None:
    """Write blocks in place of the samples of ``raw``, and their header."""
    units = stored_units(raw.info)
    scales = np.where(np.array(units) == "µV", 1e6, 1.0)[:, None]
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
        *(f"Ch{i}={_field(name)},,1,{unit}" for i, (name, unit) in channels),
    )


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
