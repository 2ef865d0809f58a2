"""Open BrainVision files, also renamed ones and those in Windows' encoding."""

import re
from pathlib import Path
from urllib.parse import quote, unquote

import mne

from ..._core.log import warn
from ..._core.text import read_text
from ._errors import TruncatedError


def open_brainvision(source: Path, scratch: Path) -> mne.io.BaseRaw:
    """Hand MNE a copy of the header and the markers that it is sure to read."""
    header = read_text(source)
    data = _find(source, header, "DataFile", (".eeg", ".dat", ".seg"))
    markers = _find(source, header, "MarkerFile", (".vmrk",))
    if data is None and (named := _entry(header, "DataFile")):
        raise FileNotFoundError(2, "No such file", str(source.with_name(named)))
    if markers is None and (named := _entry(header, "MarkerFile")):
        warn(f"Its marker file {named} is missing, so it has no events.")
    tidy = scratch / "header.vhdr"
    text = read_text(markers) if markers else ""
    text = text.strip() or "Brain Vision Data Exchange Marker File, Version 1.0"
    # In ASCII, as MNE also opens it in the system's encoding, whatever that is.
    text = re.sub(r"[^\0-$&-~]+", lambda found: quote(found[0]), text)
    _write(tidy.with_suffix(".vmrk"), text)
    header = re.sub(r"(?im)^MarkerFile\s*=.*\n?", "", header)
    files = f"DataFile={data}\nMarkerFile=header.vmrk"
    _write(tidy, re.sub(r"(?im)^DataFile\s*=.*", lambda _: files, header))
    raw = mne.io.read_raw_brainvision(tidy)
    texts = set(raw.annotations.description.tolist())
    raw.annotations.rename({text: unquote(text) for text in texts})

    if data and _entry(header, "BinaryFormat"):
        promised = _entry(header, "DataPoints")
        if promised.isdigit() and int(promised) > raw.n_times:
            raise TruncatedError(f"{data.name} has {raw.n_times} of {promised} samples")
        size = {"short": 2}.get(raw.orig_format, 4) * len(raw.ch_names)
        if data.stat().st_size % size:
            raise TruncatedError(f"{data.name} ends in the middle of a sample")
    return raw


def _entry(header: str, key: str) -> str:
    found = re.search(rf"(?im)^{key}[ \t]*=(.*)", header)
    return found[1].strip() if found else ""


def _find(source: Path, header: str, key: str, ends: tuple[str, ...]) -> Path | None:
    """Find the file that the header names, or else the one renamed along with it."""
    named = source.parent / _entry(header, key).replace("$b", source.stem)
    alike = (source.with_suffix(case) for end in ends for case in (end, end.upper()))
    return next((path for path in (named, *alike) if path.is_file()), None)


def _write(path: Path, text: str) -> None:
    text = re.sub(r"(?im)^Codepage\s*=.*", "Codepage=UTF-8", text)
    path.write_text("\n".join(re.split(r"\r*\n|\r", text)) + "\n", encoding="utf-8")
