"""What the viewer's script is told of a recording, besides its samples."""

from copy import copy
from typing import Any

import mne
import numpy as np
from scipy.signal import find_peaks

from ..cleaning._interface import CHANGED, Record, Stream
from ._measures import relative_power, unit_of
from ._review import Review
from ._traces import Traces

_ROOM = 6.0  # standard deviations of a usual channel from one row to the next
_PROMINENCE = 2.0  # of those, by which a change stands out from a lasting one
_LONGEST_CHANGE = 8.0  # seconds, so that the first zoom skips nothing of a longer one

# Start and stop in seconds, the text, and the channels if it is not for all.
_Mark = tuple[float, float, str, list[str]]


def describe_viewer(review: Review, traces: Traces, address: str) -> dict[str, Any]:
    """Return it in JSON's types. ``address`` leads from the page to the folder."""
    record, stream = review.record, review.stream
    good = set(review.names[review.good].tolist())
    marks, whole = _rounded(_marks(stream)), (record.n_samples - 1) / record.sfreq
    # Where a single channel is out for a while, which the record counts as no change.
    outages = {a for a, b, _, names in marks if names and b - a < whole}
    return {
        "sfreq": record.sfreq,
        "nSamples": record.n_samples,
        "channels": [
            {"name": name, "type": kind, "good": name in good}
            for name, kind in traces.types.items()
        ],
        "units": {kind: unit_of(kind)[0] for kind in traces.types.values()},
        "spacings": _spacings(review),
        "levels": traces.levels.describe(),
        "folder": traces.folder and address,
        "events": _rounded(_events(stream, traces)),
        "marks": marks,
        "changes": sorted({*_changes(record, traces), *outages}),
        "removed": {"binSize": record.bin_size, "sizes": _sizes(review)},
    }


def _spacings(review: Review) -> dict[str, float]:
    """Leave room between the rows for a usual channel of each cleaned type."""
    record, spacings = review.record, {}
    if "after" in record.energy:
        usual = np.median(record.energy["after"], axis=1) / record.bin_size
        for kind in set(review.types.tolist()):
            size = np.sqrt(np.median(usual[review.types == kind]))
            spacings[kind] = float(_ROOM * size * unit_of(kind)[1])
    return spacings


def _changes(record: Record, traces: Traces) -> list[float]:
    """List the times to step through: the peaks of the spans that changed."""
    losses, seconds = np.nan_to_num(traces.losses), traces.cell / record.sfreq
    stands_out = np.zeros(len(losses), bool)
    stands_out[find_peaks(losses, prominence=_PROMINENCE, distance=4, wlen=40)[0]] = (
        True
    )
    cells: set[int] = set()
    for start, stop in record.spans.get(CHANGED, []):
        span = np.arange(start // traces.cell, -(-stop // traces.cell))
        for part in np.array_split(
            span, np.ceil(len(span) * seconds / _LONGEST_CHANGE)
        ):
            cells.update(
                part[stands_out[part]].tolist() or [part[losses[part].argmax()]]
            )
    return [round((int(cell) + 0.5) * seconds, 3) for cell in sorted(cells)]


def _sizes(review: Review) -> list[float]:
    """Give the most that a good channel loses in each bin, steady noise aside."""
    power = relative_power(review.record)
    removed = [
        power[name][review.good]
        for name, step in review.decisions.steps.items()
        if name in power and not step.steady
    ]
    if not removed:
        return []
    return np.sqrt(np.sum(removed, axis=0).max(axis=0)).round(2).tolist()


def _events(stream: Stream, traces: Traces) -> list[_Mark]:
    """List what the recording came with: annotations and triggers, or epochs."""
    inst, sfreq = stream.inst, stream.record.sfreq
    if isinstance(inst, mne.io.BaseRaw):
        triggers: list[_Mark] = [
            (at / sfreq, at / sfreq, code, [])
            for at, code in traces.conditions.triggers
        ]
        return _listed(inst.annotations, inst.first_time) + triggers
    names = {code: name for name, code in inst.event_id.items()}
    length, events = len(inst.times) / sfreq, list[_Mark]()
    zero = float(np.clip(-inst.tmin, 0, length))
    for index, code in enumerate(inst.events[:, 2].tolist()):
        start = index * length
        events.append((start + zero, start + zero, names.get(code, str(code)), []))
        events += [(start, start, "", [])] * (zero > 0)  # where the epoch begins
    return events


def _marks(stream: Stream) -> list[_Mark]:
    """List the cleaning's own annotations, but the spans that the user spares."""
    # As those of a Raw that starts at 0, since epochs may overlap on their own clock.
    plain, info = copy(stream), mne.create_info(1, stream.record.sfreq)
    plain.inst = mne.io.RawArray(np.zeros((1, 1)), info, verbose=False)
    return [mark for mark in _listed(plain.annotations(), 0.0) if mark[2] != "spared"]


def _listed(annotations: mne.Annotations, origin: float) -> list[_Mark]:
    starts = annotations.onset - origin
    return list(
        zip(
            starts.tolist(),
            (starts + np.nan_to_num(annotations.duration)).tolist(),
            map(str, annotations.description),
            [list(map(str, names)) for names in annotations.ch_names],
            strict=True,
        )
    )


def _rounded(marks: list[_Mark]) -> list[_Mark]:
    return sorted((round(a, 5), round(b, 5), text, own) for a, b, text, own in marks)
