"""Heart rate and quality on a regular time axis."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from .._core.types import Array
from ._rhythm import Rhythm, Train

CURVE_RATE = 4.0  # Hz, as in cardiotocography
_QUALITY_REACH = 2.5  # seconds either side
_STRETCH = 10.0  # seconds


def heart_rate(
    train: Train, rhythm: Rhythm, stretches: Sequence[Array], times: Array
) -> Array:
    """Return beats per minute from the interval around each time, or NaN.

    ``stretches`` hold the start and stop in seconds of unbroken data. No interval
    reaches from one into another.
    """
    rates = np.full(len(times), np.nan)
    for beats, inside in _by_stretch(train, stretches, times):
        intervals = np.r_[np.nan, np.diff(beats.times), np.nan]
        intervals[intervals > 1.01 * rhythm.longest] = np.nan
        rates[inside] = 60 / intervals[np.searchsorted(beats.times, times[inside])]
    return rates


def quality(
    train: Train, rhythm: Rhythm, stretches: Sequence[Array], times: Array
) -> Array:
    """Return the evidence per beat near each time, from 0 to 1; NaN without data."""
    figures = np.full(len(times), np.nan)
    for beats, inside in _by_stretch(train, stretches, times):
        now = times[inside]
        totals = np.r_[0, np.cumsum(beats.evidence)]
        first = np.searchsorted(beats.times, now - _QUALITY_REACH)
        last = np.searchsorted(beats.times, now + _QUALITY_REACH)
        mean = (totals[last] - totals[first]) / np.maximum(last - first, 1)
        beating = _beating(beats.times, rhythm, now)
        figures[inside] = np.clip(mean / rhythm.most_credit, 0, 1) * beating
    return figures


def grade_stretches(
    beats: Array, rhythm: Rhythm, times: Array, rates: Array, qualities: Array
) -> Iterator[tuple[float, float, str, float, float]]:
    """Yield the onset, duration, finding, heart rate and quality of each stretch.

    A stretch lasts about 10 s, and ends early where the finding changes.
    """
    findings = np.where(_beating(beats, rhythm, times), "fetus", "no fetus")
    findings[np.isnan(qualities)] = "no data"
    changes = 1 + np.flatnonzero(findings[1:] != findings[:-1])
    for first, last in pairwise([0, *changes, len(times)]):
        count = max(1, round((last - first) / (_STRETCH * CURVE_RATE)))
        for part in np.array_split(np.arange(first, last), count):
            known = rates[part][np.isfinite(rates[part])]
            yield (
                times[part[0]],
                len(part) / CURVE_RATE,
                str(findings[first]),
                float(np.median(known)) if len(known) else np.nan,
                qualities[part].mean(),
            )


def _beating(beats: Array, rhythm: Rhythm, times: Array) -> Array:
    """Tell for each time whether a beat lies within the longest interval of it."""
    before, after = np.searchsorted(beats, times + rhythm.longest * np.c_[[-1, 1]])
    return after > before


def _by_stretch(
    train: Train, stretches: Sequence[Array], times: Array
) -> Iterator[tuple[Train, slice]]:
    for stretch in stretches:
        yield train.between(*stretch), slice(*np.searchsorted(times, stretch))
