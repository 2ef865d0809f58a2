"""Bursts and runs of a rhythm: the channels' significant ridges, joined in time."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._core.types import Array
from ..ridges._level import LevelRidges
from ._sections import Piece, Section

_PAUSE = 2.0  # cycles for which an event may have no ridge
# An event lasts while its few strongest channels average this many times the
# background, or half of their own highest if that is less. Set on sleep spindles.
_LEADING_CHANNELS, _CLEAR = 3, 4.5


class Rhythm(NamedTuple):
    """One event, with its times in samples and its channels strongest first."""

    start: float
    stop: float
    channels: list[int]
    freq: float
    fmin: float
    fmax: float
    amplitude: float
    snr: float
    false_alarms: float


def find_rhythms(
    section: Section, band: tuple[float, float], false_alarms: float, highpass: float
) -> list[Rhythm]:
    """List the events that reach into the section's own samples, by onset."""
    section = section._replace(background=section.background.under_slow_peaks(highpass))
    sfreq = section.background.sfreq
    whites = [section.whiten(piece) for piece in section.pieces]
    trace = LevelRidges(band, sfreq, [white.shape[1] for white in whites])
    n_channels = len(section.channels)
    found: list[list[Array]] = [[] for _ in whites]
    for row, channel in enumerate(section.channels):
        ridges = trace(
            [piece.data[row] for piece in section.pieces],
            [white[row] for white in whites],
            section.background,
            row,
            false_alarms / n_channels,
        )
        for points, own in zip(found, ridges, strict=True):
            own["channel"] = channel
            own["false_alarms"] *= n_channels
            points.append(own)
    return [
        event
        for piece, points in zip(section.pieces, found, strict=True)
        for event in _join(np.concatenate(points), piece, n_channels, sfreq)
        if event.stop > piece.own[0] and event.start < piece.own[1]
    ]


def _join(
    points: Array, piece: Piece, n_channels: int, sfreq: float
) -> Iterator[Rhythm]:
    """Make one event of the ridges that overlap in time, in whichever channels."""
    points = points[np.argsort(points["column"], kind="stable")]
    columns = points["column"]
    reaches = np.maximum.accumulate(columns + _PAUSE * sfreq / (2 * points["freq"]))
    breaks = 1 + np.flatnonzero(columns[1:] > reaches[:-1])
    for own in np.split(points, breaks) if len(points) else []:
        start, stop = own["column"][0], own["column"][-1] + 1
        channels, rows = np.unique(own["channel"], return_inverse=True)
        snr = np.zeros((len(channels), stop - start))
        np.maximum.at(snr, (rows, own["column"] - start), own["snr"])
        course = np.sort(snr, axis=0)[-_LEADING_CHANNELS:].sum(axis=0)
        level = min(_CLEAR * min(_LEADING_CHANNELS, n_channels), course.max() / 2)
        first, last = start + np.flatnonzero(course >= level)[[0, -1]]
        own = own[(first <= own["column"]) & (own["column"] <= last)]
        yield _describe(
            own,
            piece.first + max(2 * first - 1, 0),
            piece.first + min(2 * last + 1, piece.data.shape[1]),
        )


def _describe(points: Array, start: float, stop: float) -> Rhythm:
    """Describe an event by its largest ridge, in the channel with the most energy."""
    energies = np.bincount(points["channel"], points["amplitude"] ** 2)
    channels = np.argsort(-energies, kind="stable")[: np.count_nonzero(energies)]
    own = points[points["channel"] == channels[0]]
    own = own[np.lexsort((-own["amplitude"], own["column"]))]
    own = own[np.unique(own["column"], return_index=True)[1]]
    ordered = own[np.argsort(own["freq"])]
    shares = np.cumsum(ordered["amplitude"] ** 2)
    low, middle, high = ordered["freq"][
        np.searchsorted(shares, shares[-1] * np.array([0.05, 0.5, 0.95]))
    ]
    return Rhythm(
        start,
        stop,
        channels.tolist(),
        middle,
        low,
        high,
        own["amplitude"].max(),
        points["snr"].max(),
        points["false_alarms"].min(),
    )


def merge_overlapping(events: list[Rhythm]) -> list[Rhythm]:
    """Make one of the events that neighbouring sections each saw a part of."""
    merged: list[Rhythm] = []
    for event in sorted(events):
        if merged and event.start < merged[-1].stop:
            both = sorted(
                [merged.pop(), event], key=lambda each: each.start - each.stop
            )
            event = both[0]._replace(
                start=min(each.start for each in both),
                stop=max(each.stop for each in both),
                channels=list(dict.fromkeys(both[0].channels + both[1].channels)),
                fmin=min(each.fmin for each in both),
                fmax=max(each.fmax for each in both),
                amplitude=max(each.amplitude for each in both),
                snr=max(each.snr for each in both),
                false_alarms=min(each.false_alarms for each in both),
            )
        merged.append(event)
    return merged
