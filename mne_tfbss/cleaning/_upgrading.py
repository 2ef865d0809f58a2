"""Read the saved cleaners of format versions 1 and 2 as version 3.

Those held the fields of that code's classes. Version 1 lacked only "shields". Their
eyes are recast as today's model, which keeps their components, blink and template.
"""

from collections.abc import Callable

import numpy as np

from .._core.types import Array
from ._step import State
from .components._cells import Cells

_STEPS = {"channels": ["bad_channels", "bad_spans"], "hum": ["line_noise"]}
# For each part, the old keys that have another name now.
_RENAMED = {
    "model": "ch_names:cleaned seen:recorded",
    "backoff": "usual:usual_power averaged:average_reference cell:cell_samples",
    "lost": "swing:usual_peak_to_peak most_swing:most_peak_to_peak "
    "ties:share_of_repeats centred:average_reference_rows",
    "hum": "averaged:average_reference length:frame_samples",
    "line": "reach:bins_with_flanks patterns:maps kept:share_kept levels:flank_power "
    "background:channel_power",
    "stats": "drifts:has_drift witnesses:auxiliary quiet:usual_power "
    "floors:brain_power hisses:emg_spectra hiss_bins:emg_bins hum_bins:line_bins "
    "beats:heartbeats shields:cortex_filters",
    "bursts": "parts:caps averaged:average_reference_rows",
    "cap": "hop:hop_samples drifts:has_drift edges:band_edges levels:bin_levels "
    "roots:covariance_roots",
    "record": "ch_names:channels cell:cell_samples bin_size:bin_samples",
}
_CAP = {"average_referenced": False, "in_volts": False}


def upgrade(content: State, eog_of: Callable[[Array | None], list[int]]) -> State:
    """Return the content of a file of any version as that of the newest.

    ``eog_of`` lists the eye components of a saved ICA.
    """
    if "model" not in content:
        return content
    model, options, record = content["model"], content["options"], content["record"]
    if record:
        energy = record["energy"].items()
        record["energy"] = {_STEPS.get(old, [old])[0]: cells for old, cells in energy}
    asked = [new for old in options["steps"] for new in _STEPS.get(old, [old])]
    return {
        "settings": options | {"steps": asked, "preset": "general"},
        "choices": {
            "ica": content["estimator"],
            "removal": options["removal"],
            "bad_channels": content["bad_channels"],
            "spared": content["spared"],
        },
        "channels": _renamed("model", model),
        "rise_limit": _renamed("backoff", model["backoff"]),
        "steps": _steps(model, options, eog_of(content["estimator"])),
        "left_out": {
            new: reason
            for old, reason in model["left_out"].items()
            for new in _STEPS.get(old, [old])
        },
        "annotations": content["annotations"],
        "record": record and _renamed("record", record),
    }


def _steps(model: State, options: State, eog: list[int]) -> State:
    stats = model["stats"]
    steps = {
        "bad_channels": {
            "reasons": model["broken"],
            "searched": "channels" in options["steps"],
            "average_reference_rows": model["leaked"],
        },
        "components": {
            "threshold": options["threshold"],
            "labels": model["labels"],
            "awake": False,
            "masks": stats and _masks(stats, eog),
        },
    }
    if lost := model["lost"]:
        steps["bad_spans"] = _renamed("lost", lost)
    if hum := model["hum"]:
        lines = [_renamed("line", line) for line in hum["lines"]]
        steps["line_noise"] = _renamed("hum", hum | {"lines": lines})
    if bursts := model["bursts"]:
        caps = [_renamed("cap", cap | _CAP) for cap in bursts["parts"]]
        steps["bursts"] = _renamed("bursts", bursts | {"parts": caps, "awake": False})
    return steps


def _masks(stats: State, eog: list[int]) -> State:
    return _renamed("stats", {"shields": None} | stats) | {
        "weights": np.ones(len(stats["quiet"])),
        "overlaps": stats["gates"]["overlaps"],
        "eyes": _eyes(stats, eog) if eog else None,
    }


def _eyes(stats: State, eog: list[int]) -> State:
    """Keep the blinks, in the eye components alone. Gaze was not measured."""
    blinks, none = stats["blinks"], np.zeros(len(eog))
    filters = np.eye(len(stats["quiet"]))[eog]
    eyes = {
        "components": np.array(eog),
        "filters": filters,
        "noise": none + 1,
        "rest_power": 0.0,
        "moves": none,
        "sideways": none,
        "blink": none,
        "blink_weights": none,
        "blink_noise": 1.0,
        "blink_width": 1.0,
        "largest": np.inf,
        "templates": none[:, None],
        "by_shape": True,
    }
    if blinks is None or blinks["leader"] not in eog:
        return eyes
    patterns, leader = blinks["patterns"][eog], eog.index(blinks["leader"])
    filters[leader] = blinks["weights"] * patterns[leader, -1]
    templates, cell = patterns[:, :-1] @ blinks["templates"], Cells(stats["sfreq"]).cell
    return eyes | {
        "blink": patterns[:, -1],
        "blink_weights": np.eye(len(eog))[leader] / patterns[leader, -1],
        "blink_noise": blinks["least"] / 3,
        "blink_width": blinks["rise"] + blinks["fall"],
        "templates": np.pad(templates[:, ::cell], ((0, 0), (0, 1))),
    }


def _renamed(part: str, old: State) -> State:
    names = dict(pair.split(":") for pair in _RENAMED[part].split())
    return {names.get(key, key): value for key, value in old.items()}
