"""The file of a fitted cleaner: plain arrays in HDF5, with a checksum."""

import dataclasses
import hashlib
import json
import tempfile
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.preprocessing import ICA

from .._core.files import read_hdf5, write_hdf5
from .._core.types import Array, PathLike
from ..separation import read_bss
from ._pipeline import Model
from ._record import Record
from ._rise_limit import Backoff
from .bad_spans._step import Lost
from .bursts._step import Bursts
from .components._labels import ArtifactLabels
from .components._stats import ComponentStats
from .line_noise._step import Hum

FORMAT_VERSION = 2  # 1 had no shields in its stats
_KIND = "Cleaner"
# The fields of a Model that are dataclasses themselves.
_PARTS: dict[str, type] = {
    "backoff": Backoff,
    "lost": Lost,
    "hum": Hum,
    "labels": ArtifactLabels,
    "stats": ComponentStats,
    "bursts": Bursts,
}


class State(NamedTuple):
    """All that a fitted cleaner consists of."""

    options: dict[str, Any]
    model: Model
    estimator: ICA | None
    bad_channels: list[str]
    spared: list[tuple[float, float]]
    annotations: mne.Annotations
    record: Record | None


def write(fname: PathLike, state: State, *, overwrite: bool) -> None:
    """Write the state of a cleaner."""
    model, marks = state.model, state.annotations
    content = {
        "options": state.options,
        "model": _fields(model)
        | {name: _fields(getattr(model, name)) for name in _PARTS}
        | {"info": _describe(model.info)},
        "estimator": None if state.estimator is None else _to_bytes(state.estimator),
        "bad_channels": [str(name) for name in state.bad_channels],
        "spared": state.spared,
        "annotations": {
            "onset": marks.onset,
            "duration": marks.duration,
            "description": marks.description.tolist(),
            "ch_names": [list(names) for names in marks.ch_names],
            "orig_time": marks.orig_time and marks.orig_time.isoformat(),
        },
        "record": _fields(state.record),
    }
    packed = _pack(content)
    write_hdf5(fname, packed, kind=_KIND, version=FORMAT_VERSION, overwrite=overwrite)


def read(fname: PathLike) -> State:
    """Read what `write` wrote."""
    packed = read_hdf5(fname, kind=_KIND, version=FORMAT_VERSION)
    if not _is_whole(packed):
        raise ValueError(
            f"{fname} is damaged: it does not match its checksum. Copy it again, or "
            "fit a new Cleaner."
        )
    content = _unpack(packed)
    model, marks, record = content["model"], content["annotations"], content["record"]
    model["info"] = _rebuild(**model["info"])
    for name, kind in _PARTS.items():
        model[name] = model[name] and kind(**model[name])
    marks["orig_time"] = marks["orig_time"] and datetime.fromisoformat(
        marks["orig_time"]
    )
    if record is not None:
        record["spans"] = {key: _pairs(value) for key, value in record["spans"].items()}
    return State(
        content["options"],
        Model(**model),
        None if content["estimator"] is None else _from_bytes(content["estimator"]),
        content["bad_channels"],
        _pairs(content["spared"]),
        mne.Annotations(**marks),
        record and Record(**record),
    )


def _fields(part: Any) -> Any:
    if part is None:
        return None
    return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}


def _pairs(rows: list[list[Any]]) -> list[Any]:
    return [tuple(row) for row in rows]


def _describe(info: mne.Info) -> dict[str, Any]:
    """Keep what the steps need, and nothing about the participant."""
    return {
        "names": info["ch_names"],
        "types": info.get_channel_types(),
        "locations": np.array([channel["loc"] for channel in info["chs"]]),
        **{key: info[key] for key in ("sfreq", "highpass", "lowpass", "line_freq")},
        "bads": list(info["bads"]),
    }


def _rebuild(
    names: list[str], types: list[str], locations: Array, sfreq: float, **rest: Any
) -> mne.Info:
    info = mne.Info({**mne.create_info(names, sfreq, types), **rest})
    for channel, location in zip(info["chs"], locations, strict=True):
        channel["loc"][:] = location
    return info


def _to_bytes(ica: ICA) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cleaner-ica.fif"
        ica.save(path, verbose="error")
        return np.fromfile(path, np.uint8)


def _from_bytes(content: Array) -> ICA:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cleaner-ica.fif"
        content.tofile(path)
        return read_bss(path, verbose="error")


def _pack(content: dict[str, Any]) -> dict[str, Any]:
    """Set the arrays apart from the rest, which becomes JSON: any text is a key."""
    arrays: list[Array] = []

    def encode(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value.dtype.kind == "U":
            return {"strings": value.tolist()}
        arrays.append(value)
        return {"array": len(arrays) - 1}

    text = json.dumps(content, default=encode)
    return {"text": text, "arrays": arrays, "sha256": _checksum(text, arrays)}


def _unpack(packed: dict[str, Any]) -> dict[str, Any]:
    def decode(entry: dict[str, Any]) -> Any:
        if isinstance(entry.get("array"), int):
            return packed["arrays"][entry["array"]]
        if isinstance(entry.get("strings"), list):
            return np.array(entry["strings"], str)
        return entry

    return json.loads(packed["text"], object_hook=decode)


def _is_whole(packed: dict[str, Any]) -> bool:
    try:
        return _checksum(packed["text"], packed["arrays"]) == packed["sha256"]
    except (AttributeError, KeyError, TypeError):
        return False


def _checksum(text: str, arrays: list[Array]) -> str:
    digest = hashlib.sha256(text.encode())
    for array in arrays:
        digest.update(f"{array.dtype.str}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
