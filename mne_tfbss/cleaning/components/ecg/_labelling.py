"""Recognise the heart: sharp complexes at a steady rate, and what is locked to them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import correlate, find_peaks

from ...._core.types import Array
from ..._grading import Verdict, all_of, any_of, ramp
from .._features import Features
from .._linear import bandpass, locked_average, locked_shares

_SHORTEST_BEAT = 0.3  # s, which is 200 a minute
_FEWEST_BEATS = 8
_ROWS_AT_ONCE = 20  # as the filter makes several copies of them
_NOISE_CREST = 3.2  # peak over deviation; noise stays below, and a QRS complex does not
_QRS_SECONDS = 0.06  # on either side of its peak


class Rhythm(NamedTuple):
    """Heartbeats found in one of several signals."""

    beats: Array  # samples
    confidence: float
    row: int


def judge_heart(features: Features) -> Iterator[Verdict]:
    """Yield a verdict if an ECG channel, or else a component, shows a heartbeat."""
    n_components = len(features.sources)
    if (found := find_heart(features, list(range(n_components)))) is None:
        return
    rhythm, lead = found
    from_ecg = lead >= n_components
    origin = (
        features.auxiliary[lead - n_components] if from_ecg else f"component {lead}"
    )
    before, after = beat_window(rhythm.beats)
    locked = locked_shares(features.sources, rhythm.beats, before, after)
    rate = 60 * features.sfreq / np.median(np.diff(rhythm.beats))
    energy = locked_average(features.sources, rhythm.beats, before, after) ** 2
    half = round(_QRS_SECONDS * features.sfreq)
    brief = energy[:, before - half : before + half].sum(axis=1) / energy.sum(axis=1)
    # A slow wave that follows the beat may be a pulse, or the brain's response.
    follows = any_of(
        all_of(ramp(locked, 0.05, 0.35), ramp(brief, 0.1, 0.3)), ramp(locked, 0.2, 0.6)
    )
    cardiac: ArrayLike = 1.0
    if not from_ecg:
        # Periodic discharges are sharp and steady too. But their slow waves fill much
        # of the EEG, and unlike the distant heart they can keep to a few channels.
        sizes = (features.maps**2).sum(axis=0)
        power = locked * sizes / sizes.sum()
        cardiac = all_of(
            ramp((1 - brief) @ power, 0.12, 0.05),
            ramp(features.breadth, 0.08, 0.2),
            ramp(rate, 180, 150),
        )
    yield Verdict(
        "ecg",
        all_of(follows, rhythm.confidence, cardiac),
        lambda i: (
            f"{locked[i]:.0%} of its variance repeats with the heartbeat in {origin} "
            f"({rate:.0f} a minute)"
        ),
    )


def find_heart(features: Features, components: list[int]) -> tuple[Rhythm, int] | None:
    """Return the heartbeat and its row of the courses: an ECG lead or a component."""
    first = len(features.sources)
    leads = [first + features.auxiliary.index(n) for n in features.references["ecg"]]
    for rows in (leads, components):
        if rhythm := find_rhythm([features.courses[i] for i in rows], features.sfreq):
            return rhythm, rows[rhythm.row]
    return None


def find_rhythm(signals: list[Array], sfreq: float) -> Rhythm | None:
    """Find the most convincing train of QRS complexes among the rows, if any."""
    window = round(1.5 * sfreq)
    if not signals or sfreq < 50 or len(signals[0]) < 4 * window:
        return None
    # A minute is enough to shortlist the rows with a sharp peak in every window.
    length, crests = min(len(signals[0]) // window, 40) * window, np.empty(len(signals))
    for first in range(0, len(signals), _ROWS_AT_ONCE):
        some = np.array(
            [row[:length] for row in signals[first : first + _ROWS_AT_ONCE]]
        )
        windows = bandpass(some, sfreq, 8, 35).reshape(len(some), -1, window)
        ratios = np.abs(windows).max(2) / (windows.std(2) + 1e-30)
        crests[first : first + len(some)] = np.median(ratios, axis=1)
    rhythms = [
        Rhythm(*_beats(bandpass(signals[row], sfreq, 8, 35), sfreq), int(row))
        for row in np.argsort(-crests)[:3]
        if crests[row] > _NOISE_CREST
    ]
    best = max(rhythms, key=lambda rhythm: rhythm.confidence, default=None)
    return best if best and best.confidence >= 0.5 else None


def beat_window(beats: Array) -> tuple[int, int]:
    """Return the samples from the P wave to the R peak, and on to the T wave's end."""
    interval = np.median(np.diff(beats))
    return round(0.3 * interval), round(0.6 * interval)


def _beats(wave: Array, sfreq: float) -> tuple[Array, float]:
    """Detect complexes, sharpen them with a matched filter, and score the train."""
    tame = wave.clip(*np.percentile(wave, (0.1, 99.9)))
    wave = wave * np.sign((tame * tame) @ tame)
    half = round(_QRS_SECONDS * sfreq)
    beats = _tall_peaks(wave, sfreq, half)
    if len(beats) >= _FEWEST_BEATS:
        template = np.median(wave[beats[:, None] + np.arange(-half, half + 1)], axis=0)
        wave = correlate(wave, template, mode="same")
        beats = _tall_peaks(wave, sfreq, half)
    if len(beats) < _FEWEST_BEATS:
        return beats, 0.0
    intervals = np.diff(beats)
    steady = np.mean(np.abs(np.log(intervals[1:] / intervals[:-1])) < 0.15)
    sharpness = np.median(wave[beats]) / (1.4826 * np.median(np.abs(wave)) + 1e-30)
    # A heart beats throughout, and a run of discharges does not.
    covered = intervals[intervals < 2.5 * np.median(intervals)].sum() / len(wave)
    confidence = all_of(
        ramp(covered, 0.6, 0.85),
        ramp(steady, 0.5, 0.85),
        ramp(sharpness, 2.5, 4.0),
        ramp(np.median(intervals) / sfreq, 2.0, 1.5),
    )
    return beats, float(confidence)


def _tall_peaks(wave: Array, sfreq: float, margin: int) -> Array:
    window = round(1.5 * sfreq)
    tops = wave[: len(wave) // window * window].reshape(-1, window).max(axis=1)
    peaks, _ = find_peaks(wave, 0.6 * np.median(tops), distance=_SHORTEST_BEAT * sfreq)
    return peaks[(peaks >= margin) & (peaks < len(wave) - margin)]
