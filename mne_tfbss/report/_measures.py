"""Measure what a cleaning changed."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from .._core.types import Array, Span
from .._core.windows import short_spectra
from ..cleaning._interface import CHANGED, KINDS, Decisions, Record, Stream

_LOWEST_FREQUENCY = 1.0
_WINDOW_SECONDS = 2.0
_UNITS = {"mag": ("fT", 1e15), "grad": ("fT/cm", 1e13), "csd": ("mV/m²", 1e3)}


def unit_of(kind: str) -> tuple[str, float]:
    """Return the unit in which a channel type is shown, and the factor to it."""
    return _UNITS.get(kind, ("µV", 1e6))


def relative_power(record: Record) -> dict[str, Array]:
    """Divide a record's energies by each channel's usual one, once it is cleaned."""
    after = record.energy.get("after")
    if after is None:
        return {}
    usual = np.ones((len(after), 1))
    for row, cells in enumerate(after):
        if (live := cells[cells > 0]).size:
            usual[row] = np.median(live)
    return {name: cells / usual for name, cells in record.energy.items()}


def spectrum(pieces: Sequence[Array], sfreq: float) -> tuple[Array, Array] | None:
    """Return the frequencies and densities of unbroken pieces, by Welch's method."""
    longest = max((piece.shape[1] for piece in pieces), default=0)
    size = min(round(_WINDOW_SECONDS * sfreq), longest)
    freqs = np.arange(size // 2) * sfreq / max(size, 1)  # not the halved last one
    band = freqs >= _LOWEST_FREQUENCY
    if band.sum() < 2:
        return None
    power = short_spectra(pieces, size, size // 2).mean(axis=1)
    return freqs[band], power[:, np.flatnonzero(band)] * size / sfreq


def annotated_spans(stream: Stream) -> list[Span]:
    """List the spans that came marked as bad."""
    edges = [(0, 0), *stream.good_spans(), (stream.record.n_samples,) * 2]
    return [(stop, start) for (_, stop), (start, _) in pairwise(edges) if stop < start]


def good_bins(stream: Stream) -> Array:
    """Mark the time bins that touch nothing which is marked as bad, or lost."""
    size = stream.record.bin_size
    good = np.ones(-(-stream.record.n_samples // size), bool)
    for start, stop in (*stream.record.marked("BAD_"), *annotated_spans(stream)):
        good[start // size : -(-stop // size)] = False
    return good


def _covered_samples(spans: list[Span]) -> int:
    total = reached = 0
    for first, last in sorted(spans):
        total += max(last - max(first, reached), 0)
        reached = max(reached, last)
    return int(total)


def summarise(stream: Stream) -> dict[str, Any]:
    """Count what was done to a recording, for its report and for the overview."""
    record, decisions = stream.record, stream.decisions
    removed = [row.kind for row in decisions.components if row.removed]
    lost = record.marked("BAD_")
    bad = [*lost, *annotated_spans(stream)]
    large = _covered_samples([*record.marked("kept_"), *bad]) - _covered_samples(bad)
    repaired = _covered_samples(record.marked("repaired_burst"))
    return {
        "duration": record.n_samples / record.sfreq,
        "n_channels": len(record.ch_names),
        "n_rebuilt": len(decisions.interpolated),
        "n_unrepaired": len(decisions.bad_channels.left),
        "n_components": len(decisions.components),
        "n_removed": len(removed),
        **{kind: removed.count(kind) for kind in KINDS},
        "n_close_calls": sum(r.close and not r.overruled for r in decisions.components),
        "variance_removed": _variance_removed(stream),
        "seconds_changed": record.seconds(CHANGED),
        "seconds_repaired": repaired / record.sfreq,
        "seconds_large": large / record.sfreq,
        "seconds_lost": _covered_samples(lost) / record.sfreq,
        "steps_left_out": " ".join(decisions.left_out),
        "n_overruled": sum(map(len, decisions.by_user().values())),
    }


def channel_types(decisions: Decisions) -> Array:
    """Return the type of each channel that is cleaned."""
    channels = decisions.channels
    return np.array(channels.info.get_channel_types()[: len(channels.cleaned)])


def good_rows(stream: Stream) -> Array:
    """Leave out the bad channels, any of which could drown all the others."""
    marked, table = stream.inst.info["bads"], stream.decisions.channel_table
    good = np.array([not (r.reason or r.chosen or r.name in marked) for r in table])
    return np.flatnonzero(good | ~good.any())


def _variance_removed(stream: Stream) -> float:
    """Relate what the steps took to what was there, each channel type alike."""
    rows, good = good_rows(stream), good_bins(stream)
    types, shares = channel_types(stream.decisions)[rows], []
    for kind in set(types):
        own = np.ix_(rows[types == kind], good | ~good.any())
        sums = {key: cells[own].sum() for key, cells in stream.record.energy.items()}
        before, _ = sums.pop("before", 0), sums.pop("after", 0)
        shares.append(min(sum(sums.values()) / before, 1) if before else 0.0)
    return float(np.mean(shares))
