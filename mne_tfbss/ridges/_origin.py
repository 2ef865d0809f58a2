"""What a recording holds beside its samples, so that one like it can be made."""

import json
from typing import Any

import mne
import numpy as np

from .._core.checks import import_extra
from .._core.mne_private import event_rate
from .._core.traces import Traces
from .._core.types import Array


def describe_origin(traces: Traces) -> dict[str, Any]:
    """Collect the arguments of `Ridges` that place a result in its recording."""
    inst = traces.inst
    if isinstance(inst, mne.io.BaseRaw):
        origin = {
            "annotations": _annotation_columns(inst, traces),
            "raw_sfreq": inst.info["sfreq"],
        }
        return {"first_time": inst.first_time, "origin": origin}
    if isinstance(inst, mne.Evoked):
        names = ("nave", "comment", "kind")
        return {"origin": {name: getattr(inst, name) for name in names}}
    return {
        "events": inst.events.copy(),
        "event_id": dict(inst.event_id),
        "selection": np.array(inst.selection),
        "origin": {
            "raw_sfreq": event_rate(inst),
            "drop_log": inst.drop_log,
            "metadata": None if inst.metadata is None else inst.metadata.copy(),
        },
    }


def _annotation_columns(raw: mne.io.BaseRaw, traces: Traces) -> dict[str, list]:
    """List the annotations of the picked channels, with onsets from ``traces.tmin``."""
    picked = set(traces.info["ch_names"])
    kept = raw.annotations[
        [i for i, on in enumerate(raw.annotations.ch_names) if not on or picked & {*on}]
    ]
    return {
        "onset": (kept.onset - raw.first_time - traces.tmin).tolist(),
        "duration": kept.duration.tolist(),
        "description": kept.description.tolist(),
        "ch_names": [
            [str(name) for name in on if name in picked] for on in kept.ch_names
        ],
        "extras": [dict(extra) for extra in kept.extras],
    }


def write_origin(origin: dict[str, Any] | None) -> str:
    """Turn an origin into JSON, as HDF5 is slow with many small strings."""
    return json.dumps(origin, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    # Metadata stay text until they are used, so that reading needs no pandas.
    return value.to_json(
        orient="split", date_format="iso", double_precision=15, default_handler=str
    )


def epochs_arguments(origin: dict[str, Any]) -> dict[str, Any]:
    """Return a fresh ``metadata`` and ``drop_log``, which are None if unknown."""
    metadata, drop_log = origin.get("metadata"), origin.get("drop_log")
    if isinstance(metadata, str):
        pandas = import_extra("pandas", "pandas", "Restoring the epochs' metadata")
        metadata = pandas.DataFrame(**json.loads(metadata))
    return {
        "metadata": None if metadata is None else metadata.copy(),
        "drop_log": drop_log and tuple(map(tuple, drop_log)),
    }


def make_raw(
    data: Array, info: mne.Info, first_time: float, origin: dict[str, Any]
) -> mne.io.RawArray:
    """Make a Raw that starts at the sample nearest to ``first_time``."""
    raw = mne.io.RawArray(data, info, round(first_time * info["sfreq"]), verbose=False)
    if "annotations" in origin:
        annotations = mne.Annotations(**origin["annotations"])
        raw.set_annotations(annotations, emit_warning=False, verbose=False)
    return raw
