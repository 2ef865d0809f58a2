"""Sharp transients, as impulses that stand out from the background of all channels.

As for `Ridges.significant`, each channel is whitened by its aperiodic background and
scored by the energy of a band-limited impulse. Here the channels are whitened against
each other too, so that one score holds the evidence of all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, signal, stats

from .._core.types import Array
from ._sections import Piece, Section

# The impulse's band is a Gaussian of one octave around this many Hz: a half-wave of
# 36 ms, within the 20 to 70 ms of a spike.
CENTRE = 14.0
_FADE = (35.0, 45.0)  # Hz between which everything fades out, ahead of line noise
_APART = 0.2  # seconds; closer peaks are one discharge
# For so many seconds after a spike, a peak under this share of its power is its wave.
_AFTER_WAVE, _AFTER_SHARE = 0.5, 0.2
_SURROUNDINGS = 0.75  # seconds to either side, above which a spike must stand too
# The factor in power by which the ordinary transients of waking EEG pass those of
# Gaussian noise. Set on recordings of rest.
_SWELL = 2.0
_MEDIAN_POWER = stats.chi2.median(1)  # of Gaussian noise of unit variance
_NULL = 1e-4  # of the mean variance: what a reference or interpolation has emptied
_TRIM, _TRIM_ROUNDS = 2.0, 4  # times the median score, above which a sample is left out
_PEAK_REACH = 0.03  # seconds from the impulse to the peak of the trace
_BASE_REACH = 0.25  # seconds to either side whose median is the spike's base
_SHOWN = 0.5  # of the largest channel's amplitude, from which a channel shows a spike


class Spike(NamedTuple):
    """One event, with its time in samples and its channels strongest first."""

    peak: float
    channels: list[int]
    freq: float
    width: float
    amplitude: float
    snr: float
    false_alarms: float


def find_spikes(section: Section, false_alarms: float) -> list[Spike]:
    """List the events whose peak is among the section's own samples, by time."""
    sfreq = section.background.sfreq
    sharp = [
        _filter(section.whiten(each), sfreq, sharp=True) for each in section.pieces
    ]
    sphere, rank = _robust_sphere(np.hstack([each[:, ::2] for each in sharp]))
    spikes = []
    for piece, impulses in zip(section.pieces, sharp, strict=True):
        for peak, snr, rate in _test(sphere @ impulses, rank, sfreq, false_alarms):
            if piece.own[0] <= piece.first + peak < piece.own[1]:
                shape = _describe(section, piece, impulses[:, peak], peak)
                spikes.append(Spike(*shape, snr, rate))
    return spikes


def _test(
    white: Array, rank: int, sfreq: float, false_alarms: float
) -> Iterator[tuple[int, float, float]]:
    """Yield the sample, the ratio to the background and the rate of each spike.

    A spike may be wide, and stand out in the sum over the channels, or show in one
    channel of many. Each of the two tests gets half of the false alarms.
    """
    power, n_channels = white**2, len(white)
    sums, focal = power.sum(axis=0), power.max(axis=0)
    apart, reach = round(_APART * sfreq), round(_SURROUNDINGS * sfreq)

    def rate(total: Array, single: Array) -> Array:
        wide = _rates(total / _SWELL, rank, sfreq)
        return 2 * np.minimum(wide, n_channels * _rates(single / _SWELL, 1, sfreq))

    sizes = np.maximum(sums - rank, focal)
    peaks = signal.find_peaks(sizes, distance=max(apart, 1))[0]
    # Filters ring at the ends of the data.
    peaks = peaks[(apart <= peaks) & (peaks < len(sums) - apart)]
    for peak in peaks[rate(sums[peaks], focal[peaks]) <= false_alarms]:
        before = sizes[max(0, peak - round(_AFTER_WAVE * sfreq)) : peak]
        if sizes[peak] < _AFTER_SHARE * before.max():
            continue
        # Muscle and alpha come in bursts, so judge the spike's field nearby too.
        near, field = white[:, max(0, peak - reach) : peak + reach + 1], white[:, peak]
        courses = [field @ near / np.sqrt(sums[peak]), near[power[:, peak].argmax()]]
        loudness = np.median(np.square(courses), axis=1) / _MEDIAN_POWER
        total, single = [sums[peak], focal[peak]] / loudness.clip(min=1)
        if (found := float(rate(total, single))) <= false_alarms:
            yield peak, total / rank, found


def _gains(freqs: Array, *, sharp: bool) -> Array:
    fade = np.sin(np.pi / 2 * np.interp(freqs, _FADE, [1, 0])) ** 2
    octaves = np.log2(np.maximum(freqs, 1e-3) / CENTRE)
    return fade * np.exp(-0.5 * octaves**2) if sharp else fade


def _filter(data: Array, sfreq: float, *, sharp: bool) -> Array:
    n_times = data.shape[1]
    size = fft.next_fast_len(n_times, real=True)
    mirrored = np.pad(data, ((0, 0), (0, size - n_times)), "symmetric")
    gains = _gains(np.arange(size) * sfreq / (2 * size), sharp=sharp)
    return fft.idct(fft.dct(mirrored) * gains)[:, :n_times]


def _robust_sphere(samples: Array) -> tuple[Array, int]:
    """Return the symmetric matrix that whitens the calm samples, and its rank."""
    calm = samples
    for _ in range(_TRIM_ROUNDS):
        values, vectors = np.linalg.eigh(calm @ calm.T / calm.shape[1])
        kept = values > _NULL * values.mean()
        sphere = (vectors[:, kept] / np.sqrt(values[kept])).T
        scores = np.sum((sphere @ samples) ** 2, axis=0)
        usual = np.median(scores) / stats.chi2.median(len(sphere))
        # With few channels, noise itself often passes twice its median.
        limit = max(
            _TRIM * np.median(scores), usual * stats.chi2.isf(0.01, len(sphere))
        )
        calm = samples[:, scores <= limit]
    return vectors[:, kept] @ sphere / np.sqrt(usual), len(sphere)


def _rates(scores: Array, rank: int, sfreq: float) -> Array:
    """Count how often in a minute Gaussian noise rises through a score, after Rice."""
    freqs = np.linspace(0, min(sfreq / 2, _FADE[1]), 64)
    speed = np.sqrt(np.average(freqs**2, weights=_gains(freqs, sharp=True) ** 2))
    scores = np.maximum(scores, rank)
    return 60 * speed * np.sqrt(8 * np.pi * scores) * stats.chi2.pdf(scores, rank)


def _describe(
    section: Section, piece: Piece, field: Array, impulse: int
) -> tuple[float, list[int], float, float, float]:
    """Read the peak, channels, frequency, width and amplitude from the traces."""
    sfreq = section.background.sfreq
    reach, near = round(_BASE_REACH * sfreq), max(1, round(_PEAK_REACH * sfreq))
    start = max(0, impulse - reach)
    traces = _filter(piece.data[:, start : impulse + reach + 1], sfreq, sharp=False)
    traces -= np.median(traces, axis=1, keepdims=True)
    # The field was measured against each channel's background at these frequencies.
    levels = np.sqrt(section.background(min(CENTRE, sfreq / 4)))
    course = field / levels @ traces
    first = impulse - start - near
    peak = first + int(course[first : first + 2 * near + 1].argmax())
    before, at, after = course[peak - 1 : peak + 2]
    bend = 2 * at - before - after
    shift = np.clip((after - before) / (2 * bend), -0.5, 0.5) if bend > 0 else 0.0
    sizes = np.abs(field * levels)
    rows = np.argsort(-sizes, kind="stable")[: np.sum(sizes >= _SHOWN * sizes.max())]
    width = _half_width(course, peak) / sfreq
    return (
        piece.first + start + peak + shift,
        section.channels[rows].tolist(),
        1 / (3 * width),  # a cosine is above half its height for a third of a cycle
        width,
        traces[rows[0], peak],
    )


def _half_width(course: Array, peak: int) -> float:
    """Return the samples for which a peak stays above half its height, at least one."""
    width = 0.0
    for flank in (course[peak:], course[peak::-1]):
        below = np.flatnonzero(flank < course[peak] / 2)
        if not len(below):
            width += len(flank) - 1
        elif step := below[0]:
            width += np.interp(
                course[peak] / 2, flank[[step, step - 1]], [step, step - 1]
            )
    return max(width, 1.0)
