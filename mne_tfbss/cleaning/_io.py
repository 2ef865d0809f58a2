"""The file of a fitted cleaner: plain arrays in HDF5, with a checksum.

The manual describes the format. Its keys never change without a new version.
"""

import hashlib
import json
import tempfile
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import mne
import numpy as np
from mne.preprocessing import ICA

from .._core.checks import name_some
from .._core.files import read_hdf5, write_hdf5
from .._core.types import Array, PathLike
from ..separation import read_bss
from ._pipeline import STEPS, Pipeline
from ._record import Record
from ._rise_limit import RiseLimit
from ._step import Channels, Choices, Keys, Options, State
from ._trials import Trials
from ._upgrading import upgrade
from .people._pipeline import JointPipeline

FORMAT_VERSION = 3
_KIND = "Cleaner"
_CHANNEL_KEYS = Keys(cleaned="cleaned", recorded="seen", not_brain="not_brain")
_RECORD_KEYS = Keys(
    channels="ch_names",
    sfreq="sfreq",
    n_samples="n_samples",
    cell_samples="cell",
    bin_samples="bin_size",
    energy="energy",
    spans="spans",
    origin="origin",
    stretches="stretches",
)


class Saved(NamedTuple):
    """All that a fitted cleaner consists of."""

    pipeline: Pipeline
    annotations: mne.Annotations
    annotate: bool


def write(fname: PathLike, saved: Saved, *, overwrite: bool) -> None:
    """Write a cleaner."""
    pipeline, marks, annotate = saved
    options, choices, record = pipeline.options, pipeline.choices, pipeline.record
    people = pipeline.people if isinstance(pipeline, JointPipeline) else []
    content = {
        "settings": {
            "preset": options.preset,
            "steps": options.steps,
            "threshold": options.threshold,
            "annotate": annotate,
        },
        "choices": {
            "ica": None if choices.ica is None else _to_bytes(choices.ica),
            "removal": choices.removal,
            "bad_channels": [str(name) for name in choices.bad_channels],
            "spared": choices.spared,
        },
        **_dump_fit(pipeline),
        "people": [_dump_fit(person) for person in people],
        "annotations": {
            "onset": marks.onset,
            "duration": marks.duration,
            "description": marks.description.tolist(),
            "ch_names": [list(names) for names in marks.ch_names],
            "orig_time": marks.orig_time and marks.orig_time.isoformat(),
        },
        "record": record and _RECORD_KEYS.dump(record),
        "trials": record and record.trials and record.trials.to_state(),
    }
    packed = _pack(content)
    write_hdf5(fname, packed, kind=_KIND, version=FORMAT_VERSION, overwrite=overwrite)


def read(fname: PathLike) -> Saved:
    """Read what `write` wrote, in this release or an earlier one."""
    packed = read_hdf5(fname, kind=_KIND, version=FORMAT_VERSION)
    remedy = "Copy it again, or fit a new Cleaner."
    if not _is_whole(packed):
        raise ValueError(f"{fname} is damaged: its checksum does not match. {remedy}")
    try:
        content = upgrade(_unpack(packed), _eog_components)
        named = {*content["steps"], *content["settings"]["steps"]}
        if not (unknown := named - {kind.name for kind in STEPS}):
            return _restore(content)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"{fname} is damaged: an entry is missing or wrong ({error}). {remedy}"
        ) from error
    raise ValueError(
        f"{fname} has the step {name_some(sorted(unknown))}, which this release lacks. "
        "Upgrade mne-tfbss, or fit a new Cleaner."
    )


def _restore(content: State) -> Saved:
    settings, choices = content["settings"], content["choices"]
    marks, record = content["annotations"], content["record"]
    if marks["orig_time"]:
        marks["orig_time"] = datetime.fromisoformat(marks["orig_time"])
    if record is not None:
        record["spans"] = {key: _pairs(value) for key, value in record["spans"].items()}
        record["stretches"] = _pairs(record.get("stretches", []))
    options = Options(
        tuple(settings["steps"]),
        threshold=settings["threshold"],
        preset=settings["preset"],
    )
    chosen = Choices(
        None if choices["ica"] is None else _from_bytes(choices["ica"]),
        choices["bad_channels"],
        _pairs(choices["spared"]),
        choices["removal"],
    )
    pipeline = _load_fit(content, options, chosen)
    if people := [_load_fit(p, options, Choices()) for p in content.get("people", ())]:
        pipeline = JointPipeline(**vars(pipeline), people=people)
    trials = content.get("trials") and Trials.from_state(content["trials"])
    pipeline.record = record and Record(**_RECORD_KEYS.load(record), trials=trials)
    return Saved(pipeline, mne.Annotations(**marks), settings["annotate"])


def _dump_fit(pipeline: Pipeline) -> State:
    return {
        "channels": _CHANNEL_KEYS.dump(pipeline.channels)
        | {"info": _describe(pipeline.channels.info)},
        "rise_limit": pipeline.limit.to_state(),
        "steps": {name: step.to_state() for name, step in pipeline.steps.items()},
        "left_out": pipeline.left_out,
    }


def _load_fit(state: State, options: Options, choices: Choices) -> Pipeline:
    channels, steps = state["channels"], state["steps"]
    return Pipeline(
        options,
        Channels(_to_info(**channels["info"]), **_CHANNEL_KEYS.load(channels)),
        choices,
        RiseLimit.from_state(state["rise_limit"]),
        {k.name: k.from_state(steps[k.name]) for k in STEPS if k.name in steps},
        state["left_out"],
    )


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


def _to_info(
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


def _eog_components(content: Array | None) -> list[int]:
    labels = {} if content is None else _from_bytes(content).labels_
    return sorted(map(int, labels.get("eog", ())))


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
