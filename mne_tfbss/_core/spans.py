"""Where a recording breaks, and which of its stretches are good.

A *join* is an instant at which time jumps: between concatenated runs, at a cut made
in EEGLAB, after a pause. A *bad span* is a stretch that the user has marked. Nothing
that filters, frames or masks may reach across either.
"""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import mne
import numpy as np

from . import edf
from .mne_private import file_spans
from .types import Array, Span

# BrainVision files put the marker's type in front, and spreadsheets add quotes.
_PREFIX = r"""[\s"']*(comment/\s*)?"""
_BAD = re.compile(_PREFIX + "(bad|edge)", re.IGNORECASE)
# EEGLAB's and ERPLAB's cuts, and BrainVision's pauses and resets of the amplifier.
_JOIN = re.compile(
    _PREFIX + r"""((boundary|-99(\.0)?|new segment|dc correction)[\s"']*(/|$))""",
    re.IGNORECASE,
)
# What a cleaning removes, in the words of MNE, eye trackers and people who score.
_ARTIFACT = re.compile(
    r"blink|blinz|lidschlag|clign|parpade|knipper|sacc?ad|sakkad|o[ck]ular|eog"
    r"|eye[\W_]*(mov|mvm?t|roll|flutter|art)|eye[sm]?[\W\d_]*$|augenbew"
    r"|mus[ck](le|ul|el|ol)|musc\b|emg|myogenic|jaw|clench|chew|e[ck]g|heart[\W_]*beat",
    re.IGNORECASE,
)


def good_spans(
    raw: mne.io.BaseRaw, start: int = 0, stop: int | None = None
) -> list[Span]:
    """List the ``(start, stop)`` samples between the joins and the bad spans.

    An annotation marks a bad span if its description starts with "bad" or "edge",
    in any case. One without duration is a join.
    """
    return _between(_cuts(raw), start, raw.n_times if stop is None else stop)


def spans_to_clean(raw: mne.io.BaseRaw, names: Collection[str]) -> list[Span]:
    """List the good spans as a cleaning of some channels sees them.

    The marks of the artifacts that it removes do not count, nor do those that concern
    only other channels.
    """
    own = set(names)
    others = [bool(some) and own.isdisjoint(some) for some in raw.annotations.ch_names]
    ignored = _marks_artifact(raw) | np.array(others, bool)
    return _between(_cuts(raw, ignored), 0, raw.n_times)


def unbroken_spans(
    raw: mne.io.BaseRaw, start: int = 0, stop: int | None = None
) -> list[Span]:
    """List the ``(start, stop)`` samples between the joins, bad spans included."""
    joins = [(first, last) for first, last in _cuts(raw) if first == last]
    return _between(joins, start, raw.n_times if stop is None else stop)


def list_joins(raw: mne.io.BaseRaw) -> list[int]:
    """List the first sample after each join."""
    joins = [(a, b) for a, b in _cuts(raw, _marks_artifact(raw)) if a == b]
    return [start for start, _ in _between(joins, 0, raw.n_times)[1:]]


def mark_joins(raw: mne.io.BaseRaw, joins: list[int] | None = None) -> None:
    """Annotate the joins, by default all, so that MNE's filters stop there too."""
    annotations = raw.annotations
    marks = annotations.onset[annotations.description == "EDGE boundary"]
    marked = set(_samples(raw, marks).tolist())
    for join in list_joins(raw) if joins is None else joins:
        if join not in marked:
            onset = raw.first_time + join / raw.info["sfreq"]
            annotations.append([onset] * 2, [0] * 2, ["BAD boundary", "EDGE boundary"])


def marks_event(text: str) -> bool:
    """Tell whether an annotation is neither of a bad span, a join nor an artifact."""
    return not (_BAD.match(text) or _JOIN.match(text) or _ARTIFACT.search(text))


def _marks_artifact(raw: mne.io.BaseRaw) -> Array:
    texts = raw.annotations.description.tolist()
    named = {text for text in set(texts) if _ARTIFACT.search(text)}
    return np.array([text in named for text in texts], bool)


def _cuts(raw: mne.io.BaseRaw, ignored: Array | None = None) -> list[Span]:
    """List the samples of the bad spans, and the joins as spans of no length."""
    annotations = raw.annotations
    texts = annotations.description.tolist()
    bad = np.array([bool(_BAD.match(text)) for text in texts], bool)
    if ignored is not None:
        bad &= ~ignored
    join = np.array([bool(_JOIN.match(text)) for text in texts], bool)
    ends = annotations.onset + np.nan_to_num(annotations.duration).clip(0)
    # EEGLAB puts a cut halfway between two samples, and as its duration the length
    # of what is no longer there.
    jumps = np.append(annotations.onset[join], _pauses(raw)) + 0.25 / raw.info["sfreq"]
    firsts = _samples(raw, np.append(annotations.onset[bad], jumps))
    lasts = _samples(raw, np.append(ends[bad], jumps))
    return sorted(zip(firsts.tolist(), lasts.tolist(), strict=True))


def _pauses(raw: mne.io.BaseRaw) -> Array:
    """Ask the file for the joins that MNE's reader of EDF+D does not annotate."""
    sfreq, origin, found = raw.info["sfreq"], raw.first_time, [np.empty(0)]
    for name, (start, stop) in zip(raw.filenames, file_spans(raw), strict=True):
        if name is not None and Path(name).suffix.lower() in edf.SUFFIXES:
            with suppress(OSError, ValueError):  # loaded data may outlive their file
                onsets = edf.read_pauses(Path(name)).onsets
                inside = (start < onsets * sfreq) & (onsets * sfreq < stop)
                found.append(origin + onsets[inside] - start / sfreq)
        origin += (stop - start) / sfreq
    return np.concatenate(found)


def _samples(raw: mne.io.BaseRaw, onsets: Array) -> Array:
    # Not time_as_index, which allocates the time of every sample.
    samples = np.round((onsets - raw.first_time) * raw.info["sfreq"])
    return np.nan_to_num(samples).clip(0, raw.n_times).astype(int)


def _between(cuts: list[Span], start: int, stop: int) -> list[Span]:
    spans = []
    for first, last in [*cuts, (stop, stop)]:
        if min(first, stop) > start:
            spans.append((int(start), int(min(first, stop))))
        start = max(start, last)
    return spans


def good_epochs(epochs: mne.BaseEpochs) -> mne.BaseEpochs:
    """Drop the bad ones of unloaded Epochs, in a copy so that the caller's stay."""
    if not epochs.preload:
        epochs = epochs.copy()
        epochs.drop_bad(verbose=False)  # MNE 1.11 may return None
    return epochs


def unmarked_gaps(
    inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked, known: Array, start: int
) -> Array:
    """List the gaps among the samples from one on that no bad annotation covers."""
    gaps = start + np.flatnonzero(~known)
    if gaps.size and isinstance(inst, mne.io.BaseRaw):
        edges = np.ravel(good_spans(inst))
        return gaps[edges.searchsorted(gaps, "right") % 2 == 1]
    return gaps


def in_baseline(times: Array, baseline: tuple[float, float]) -> Array:
    """Mark the samples that MNE counts: none outside, however near."""
    slack = 1e-7 * np.abs(baseline).max()  # FIF holds the ends in single precision
    return (times >= baseline[0] - slack) & (times <= baseline[1] + slack)


def true_runs(mask: Array) -> list[Span]:
    """List the ``(start, stop)`` of each run of True in a 1-D mask."""
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
