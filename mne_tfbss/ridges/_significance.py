"""How often the channel's own background would give a component as strong.

The channel is whitened by its aperiodic background, and a component is scored by the
energy of its strongest chirplet there. Whitened noise is the same whatever its colour
was, so the same laws turn any channel's scores into rates of false alarms.

A chirplet is so many samples long, which at a high rate is a fraction of a slow cycle.
So a rhythm also gets the rate of any level ridge that it follows.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal.windows import hann

from .._core.types import Array, Span
from .._core.windows import usual_length
from ..time_frequency._background import FRAME_SECONDS, estimate_background
from ..time_frequency._wigner import N_FREQS
from ._chirplets import Path, chirplets, group_components, impulses, trace_path
from ._level import LEVEL_POINT, LevelRidges
from ._signals import Signals
from ._windows import WINDOW_WIDTH

# Deviations in samples or bins. Those that would stick out of a ridge are left out.
_WIDTHS, _MOST_SHARE = (10, 20, 40, 80), 0.75
_LONGEST_PIECE = 192
# A weak spike's ridge is bent, and covers only a part of its band. So a spike is also
# tried as a plain impulse, this wide in bins and this many samples from the ridge.
_IMPULSE_WIDTHS, _IMPULSE_SHIFTS = (45, 80), np.arange(-2, 3)

# Components raise the estimate of the background. So chirplets with this much energy
# are taken out, and the background is estimated again from what is left.
_CLEAR, _N_REFITS = 9.0, 2
# The first time, energy is judged against the quieter cells of a spectrogram.
_QUIET_SHARE, _QUIET_FRAME, _LEAST_QUIET = 0.3, 16, 0.3
# The background near a frequency is as sure as a mean of this many values per cycle.
_VALUES_PER_CYCLE = 1.0

# Level ridges are sought from this many Hz, or cycles in a run, to this share of the
# rate, in groups of about this many samples, up to this many false alarms a minute.
_SLOWEST, _FEWEST_CYCLES, _FASTEST = 0.5, 8, 0.4
_GROUP, _MOST_RATE = 2**14, 30.0
# A rhythm follows one if this share of its points lie so near: in bins, plus a share of
# the frequency.
_FOLLOWS, _NEAR_BINS, _NEAR_SHARE = 0.4, 2, 0.1


class _Law(NamedTuple):
    """Noise has exp((offset - score) / decay) components per sample above a score."""

    offset: float
    decay: float


# Each is twice an envelope of the rates in simulated noise, as a spike has two chances.
# A ridge bends to fit the noise that made it, so its chirplets score high more often.
_CHIRPLETS, _IMPULSES = _Law(2.9, 1.6), _Law(1.8, 1.15)


class _Probe(NamedTuple):
    """The best chirplet of a piece of a component, and where it lies."""

    run: int
    samples: slice
    plane: Array  # its cosine and sine, made orthonormal
    law: _Law

    def project(self, runs: Sequence[Array]) -> Array:
        return self.plane @ runs[self.run][self.samples]

    def energy(self, runs: Sequence[Array]) -> float:
        """Return a power that is exponential, with a mean of 1, in white noise."""
        return float(np.sum(self.project(runs) ** 2) / 2)


def false_alarm_rates(
    signals: Signals,
    points: Sequence[Array],
    traces: range,
    sfreq: float,
) -> list[Array]:
    """Rate the components of the traces of one channel, per minute of noise.

    The rates are NaN if there is too little data to judge the background.
    """
    counts = [len(np.unique(points[trace]["component"])) for trace in traces]
    rates = np.full(sum(counts), np.nan)
    places = [(trace, run) for trace in traces for run in signals.runs(trace)]
    runs = [signals.rows[trace, slice(*run)] for trace, run in places]
    if len(rates) and (white := _whiten(runs, sfreq)):
        owners, probes = zip(*_probes(signals, points, places, white), strict=True)
        white = _refit(white, probes, sfreq)
        n_samples = sum(map(len, white))
        np.fmin.at(rates, list(owners), [_rate(p, white, n_samples) for p in probes])
        rates *= 60 * sfreq
        level = _level_ridges(runs, sfreq)
        np.fmin(rates, list(_followed(points, places, level, sfreq)), out=rates)
    return np.split(rates, np.cumsum(counts)[:-1])


def _level_ridges(runs: list[Array], sfreq: float) -> list[Array]:
    """Return the points of each run's level ridges."""
    found = [[np.zeros(0, LEVEL_POINT)] for _ in runs]
    slowest = max(_SLOWEST, _FEWEST_CYCLES * sfreq / usual_length(list(map(len, runs))))
    background = estimate_background(
        [run[np.newaxis] for run in runs], sfreq, max(FRAME_SECONDS, 2 / slowest)
    )
    if background.known[0] and slowest < _FASTEST * sfreq:
        whites = [background.whiten(run[np.newaxis])[0] for run in runs]
        pieces = [
            (index, slice(start, start + _GROUP))
            for index, run in enumerate(runs)
            for start in range(0, len(run), _GROUP)
        ]
        n_groups = min(math.ceil(sum(map(len, runs)) / _GROUP), len(pieces))
        for numbers in np.array_split(range(len(pieces)), n_groups):
            group = [pieces[number] for number in numbers]
            own, white = ([x[run][part] for run, part in group] for x in (runs, whites))
            trace = LevelRidges((slowest, _FASTEST * sfreq), sfreq, list(map(len, own)))
            for (run, part), ridges in zip(
                group, trace(own, white, background, 0, _MOST_RATE), strict=True
            ):
                ridges["column"] += part.start // 2
                found[run].append(ridges)
    return [np.sort(np.concatenate(each), order="column") for each in found]


def _followed(
    points: Sequence[Array],
    places: list[tuple[int, Span]],
    level: list[Array],
    sfreq: float,
) -> Iterator[float]:
    """Yield for each component the rate of the level ridge that it follows, or inf."""
    for (trace, (first, last)), ridges in zip(places, level, strict=True):
        samples, columns = points[trace]["sample"], np.array(ridges["column"])
        for own in group_components(
            points[trace][(first <= samples) & (samples < last)]
        ):
            rates, at = np.full(len(own), np.inf), (own["sample"] - first) // 2
            starts, stops = np.searchsorted(columns, [at, at + 1])
            for offset in range((stops - starts).max() if own["is_if"][0] else 0):
                beside = ridges[np.minimum(starts + offset, len(ridges) - 1)]
                bins = beside["freq"] * 2 * N_FREQS / sfreq
                near = np.abs(own["bin"] - bins) <= _NEAR_BINS + _NEAR_SHARE * bins
                near &= starts + offset < stops
                np.minimum(rates, beside["false_alarms"], out=rates, where=near)
            yield np.sort(rates)[int(_FOLLOWS * len(own))]


def _whiten(
    runs: list[Array], sfreq: float, like: list[Array] | None = None
) -> list[Array] | None:
    """Whiten runs by their own background or that of others, if it can be judged."""
    background = estimate_background([run[np.newaxis] for run in like or runs], sfreq)
    if not background.known[0]:
        return None
    return [background.whiten(run[np.newaxis])[0] for run in runs]


def _probes(
    signals: Signals,
    points: Sequence[Array],
    places: list[tuple[int, Span]],
    white: list[Array],
) -> Iterator[tuple[int, _Probe]]:
    """Yield probes, each after the index of its component, which counts by onset."""
    owner = 0
    for run, (trace, (first, last)) in enumerate(places):
        samples = points[trace]["sample"]
        inside = points[trace][(first <= samples) & (samples < last)]
        for component in group_components(inside):
            for piece, start, stop in _pieces(component, first, last):
                path = trace_path(piece, start, signals.settings.differentiate)
                where = slice(start - first, stop - first)
                for waves, law in _candidates(path, stop - start):
                    planes = _orthonormal(waves)
                    best = np.sum((planes @ white[run][where]) ** 2, axis=1).argmax()
                    yield owner, _Probe(run, where, planes[best].astype("f4"), law)
            owner += 1


def _candidates(path: Path, n_times: int) -> Iterator[tuple[Array, _Law]]:
    """Yield the sets of waves that a path is tried as."""
    if not path.is_if:
        centre, sample = np.average([path.along, path.across], 1, path.weights)
        bands = np.array([(centre, width) for width in _IMPULSE_WIDTHS])
        yield impulses(sample + _IMPULSE_SHIFTS, bands, n_times), _IMPULSES
    widest = max(_WIDTHS[0], _MOST_SHARE * np.ptp(path.along))
    waves = [chirplets(path, n_times, width) for width in _WIDTHS if width <= widest]
    yield np.vstack(waves), _CHIRPLETS


def _pieces(points: Array, first: int, last: int) -> Iterator[tuple[Array, int, int]]:
    """Cut a long component, and give each piece a window inside the run."""
    offsets = points["sample"] - points["sample"].min()
    extent = int(offsets.max()) + 1
    numbers = offsets.astype(int) * math.ceil(extent / _LONGEST_PIECE) // extent
    width = min(WINDOW_WIDTH, last - first)
    for number in np.unique(numbers):
        piece = points[numbers == number]
        middle = int(piece["sample"].min() + piece["sample"].max()) // 2
        start = min(max(first, middle - width // 2), last - width)
        yield piece, start, start + width


def _orthonormal(waves: Array) -> Array:
    """Turn complex rows into (rows, 2, samples) that span the same real planes."""
    # At this phase the two parts are orthogonal, even near 0 Hz where they are unequal.
    turned = waves * np.exp(-0.5j * np.angle(np.sum(waves**2, axis=1, keepdims=True)))
    planes = np.stack([turned.real, turned.imag], axis=1)
    return planes / np.maximum(np.linalg.norm(planes, axis=2, keepdims=True), 1e-6)


def _refit(white: list[Array], probes: Sequence[_Probe], sfreq: float) -> list[Array]:
    """Whiten again, by the background that is left without the clear components."""
    least = _CLEAR * np.clip(_quiet_level(white), _LEAST_QUIET, 1)
    # The best fit goes first, so that no poorer one breaks a component into crumbs.
    probes = sorted(probes, key=lambda probe: -probe.energy(white))
    taken: list[int] = []
    for _ in range(_N_REFITS):
        rest, before, taken = [run.copy() for run in white], taken, []
        for index, probe in enumerate(probes):
            if probe.energy(rest) > least:
                rest[probe.run][probe.samples] -= probe.project(rest) @ probe.plane
                taken.append(index)
        if taken == before:
            break
        white, least = _whiten(white, sfreq, like=rest) or white, _CLEAR
    return white


def _quiet_level(white: list[Array]) -> float:
    """Estimate the variance of white noise among components that fill many cells."""
    taper = hann(_QUIET_FRAME, sym=False)
    frames = [sliding_window_view(run, len(taper))[:: len(taper) // 4] for run in white]
    power = np.abs(fft.rfft(np.vstack(frames) * taper)[:, 1:-1]) ** 2 / (taper @ taper)
    # Whitening leaves a filter's stopband empty.
    means = power.mean(axis=0)
    power = power[:, means >= min(0.5, means.max())]
    return np.quantile(power, _QUIET_SHARE) / -math.log(1 - _QUIET_SHARE)


def _rate(probe: _Probe, white: list[Array], n_samples: int) -> float:
    """Return how many components per sample of noise score as high as a probe."""
    power = np.sum(np.abs(fft.rfft(probe.plane, 2 * WINDOW_WIDTH)) ** 2, axis=0)
    frequency = np.average(fft.rfftfreq(2 * WINDOW_WIDTH), weights=power)
    n_values = _VALUES_PER_CYCLE * n_samples * frequency
    # The energy is discounted for the doubt in the background, as an F ratio is.
    score = n_values * math.log1p(probe.energy(white) / n_values)
    return math.exp((probe.law.offset - score) / probe.law.decay)
