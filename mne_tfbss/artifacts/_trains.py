"""Events that repeat alike, such as heartbeats: learned once, then found locally."""

from typing import TypedDict

import numpy as np
from scipy.ndimage import correlate1d, maximum_filter1d
from scipy.signal.windows import tukey

from .._core.types import Array
from ._components import bandpass, locked_average
from ._evidence import Evidence
from ._heart import beat_window, find_heart

_QRS_SECONDS = 0.1  # on either side of its peak


class Train(TypedDict):
    """How to find an event, and what it adds to each component."""

    lead: int  # a component, or after those a witness
    matched: Array  # a filter, which gives about 1 at an event
    spacing: int  # the fewest samples between two events
    before: int  # the samples of a template before its event
    templates: Array  # (components, samples)


def learn_beats(evidence: Evidence, hearts: list[int]) -> Train | None:
    """Learn the heartbeat from an ECG lead, or else from the heart's components."""
    if not hearts or (found := find_heart(evidence, hearts)) is None:
        return None
    rhythm, lead = found
    half = round(_QRS_SECONDS * evidence.sfreq)
    signal = evidence.courses[lead]
    sharp = bandpass(signal, evidence.sfreq, 8, 35, 4)
    taper = tukey(2 * half + 1, 0.5)
    matched = locked_average(sharp, rhythm.beats, half, half + 1) * taper
    matched -= taper * matched.sum() / taper.sum()  # blind to an offset
    matched /= np.median(correlate1d(signal, matched)[rhythm.beats])
    before, after = beat_window(rhythm.beats)
    sources = evidence.courses[: len(evidence.sources)]
    templates = locked_average(sources, rhythm.beats, before, after)
    return Train(
        lead=lead,
        matched=matched,
        spacing=round(0.55 * np.median(np.diff(rhythm.beats))),
        before=before,
        templates=templates * tukey(before + after, 0.2),
    )


def find_events(train: Train, lead: Array) -> tuple[Array, Array]:
    """Return the samples and sizes of the events in an unbroken stretch of the lead."""
    sizes = correlate1d(lead, train["matched"], mode="nearest")
    tallest = sizes == maximum_filter1d(sizes, 2 * train["spacing"] + 1)
    events = np.flatnonzero(tallest & (sizes > 0.45) & (sizes < 3))
    return events, sizes[events]


def rebuild(
    train: Train, rows: Array, events: Array, sizes: Array, n_samples: int
) -> Array:
    """Return what some events add to some components."""
    templates, before = train["templates"][rows], train["before"]
    length = templates.shape[1]
    total = np.zeros((len(templates), n_samples + length), np.float32)
    for event, size in zip(events, sizes, strict=True):
        total[:, event : event + length] += size * templates
    return total[:, before : before + n_samples]


def reach(train: Train | None) -> int:
    """Return the samples on either side on which `rebuild` depends."""
    if train is None:
        return 0
    length = train["templates"].shape[1]
    longer = max(train["before"], length - train["before"])
    return longer + train["spacing"] + len(train["matched"]) // 2
