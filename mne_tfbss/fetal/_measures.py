"""The baseline, variability, accelerations and decelerations of a heart rate.

The definitions are those of the FIGO consensus guidelines on cardiotocography
(Ayres-de-Campos, Spong and Chandraharan, Int. J. Gynecol. Obstet. 131:13, 2015).
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter

from .._core.spans import true_runs
from .._core.types import Array, Span
from ._curves import CURVE_RATE

# From the guidelines, in seconds and beats per minute.
_BASELINE_SECONDS, _VARIABILITY_SECONDS = 600.0, 60.0
_EPISODE_SECONDS, _EPISODE_BPM = 15.0, 15.0
# What they leave to the eye.
_SMOOTHING_SECONDS = 2.25  # of a running median, which hides a misplaced beat
_BRIDGED_SECONDS = 10.0  # the longest gap inside an episode
_AT_BASELINE_BPM = 2.0  # within which an episode has begun or ended
_LEVEL_BPM = 10.0  # the range of the most common rates, from which the search starts
_LEAST_SECONDS = 15.0  # of steady rate, for a baseline or a variability
_ROUNDS = 3


def measure_rate(rates: Array, segment: float | None) -> Iterator[dict[str, float]]:
    """Yield the measures of each ``segment`` seconds of a curve, or of all of it."""
    readable = np.isfinite(rates)
    smooth, baseline = _smooth(rates), np.full(len(rates), np.nan)
    for part in _parts(np.arange(len(rates)), _BASELINE_SECONDS):
        baseline[part] = _baseline(smooth[part])
    rises, falls = (_episodes(sign * (smooth - baseline)) for sign in (1, -1))
    steady = readable & _outside(rises + falls, len(rates)) & np.isfinite(baseline)
    size = len(rates) if segment is None else max(1, round(segment * CURVE_RATE))
    for start in range(0, len(rates), size):
        part = np.arange(start, min(start + size, len(rates)))
        minutes = [each[steady[each]] for each in _parts(part, _VARIABILITY_SECONDS)]
        swings = [np.ptp(smooth[each]) for each in minutes if _is_enough(each)]
        counts = [
            sum(start <= first < start + size for first, _ in episodes)
            if np.isfinite((smooth - baseline)[part]).any()
            else np.nan
            for episodes in (rises, falls)
        ]
        level = smooth[part[steady[part]]]
        yield {
            "onset": start / CURVE_RATE,
            "duration": len(part) / CURVE_RATE,
            "readable": readable[part].mean(),
            "baseline": level.mean() if _is_enough(level) else np.nan,
            "variability": float(np.mean(swings)) if swings else np.nan,
            "accelerations": counts[0],
            "decelerations": counts[1],
        }


def _smooth(rates: Array) -> Array:
    """Take a running median, and bridge the short gaps."""
    known = np.flatnonzero(np.isfinite(rates))
    if not len(known):
        return rates
    medians = median_filter(rates[known], round(_SMOOTHING_SECONDS * CURVE_RATE))
    smooth = np.interp(np.arange(len(rates)), known, medians, np.nan, np.nan)
    for start, stop in true_runs(np.isnan(rates)):
        if stop - start > _BRIDGED_SECONDS * CURVE_RATE:
            smooth[start:stop] = np.nan
    return smooth


def _baseline(rates: Array) -> float:
    """Return the mean of what is neither an acceleration nor a deceleration."""
    ordered = np.sort(rates[np.isfinite(rates)])
    if not _is_enough(ordered):
        return np.nan
    ends = np.searchsorted(ordered, ordered + _LEVEL_BPM, "right")
    first = (ends - np.arange(len(ordered))).argmax()
    level = ordered[first : ends[first]].mean()
    for _ in range(_ROUNDS):
        episodes = _episodes(rates - level) + _episodes(level - rates)
        if _is_enough(
            rest := rates[_outside(episodes, len(rates)) & np.isfinite(rates)]
        ):
            level = rest.mean()
    return level


def _episodes(excess: Array) -> list[Span]:
    """List the rises that are high and long enough."""
    return [
        (start, stop)
        for start, stop in true_runs(excess > _AT_BASELINE_BPM)
        if stop - start > _EPISODE_SECONDS * CURVE_RATE
        and excess[start:stop].max() > _EPISODE_BPM
    ]


def _outside(spans: list[Span], length: int) -> Array:
    mask = np.ones(length, bool)
    for start, stop in spans:
        mask[start:stop] = False
    return mask


def _parts(indices: Array, seconds: float) -> list[Array]:
    return np.array_split(indices, max(1, round(len(indices) / (seconds * CURVE_RATE))))


def _is_enough(samples: Array) -> bool:
    return len(samples) >= _LEAST_SECONDS * CURVE_RATE
