"""Put the rhythms and the spikes of whole traces together from overlapping windows."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.signal.windows import hann

from .._core.parallel import map_threads
from .._core.types import Array, Span
from ._signals import Signals
from ._wiener import split_window
from ._windows import WINDOW_WIDTH


def split_signals(
    signals: Signals, points: Sequence[Array], search: bool, n_jobs: int | None
) -> Array:
    """Return (rhythms and spikes, traces, times), NaN where data were left out."""
    by_time = [each[np.argsort(each["sample"], kind="stable")] for each in points]
    samples = [np.ascontiguousarray(each["sample"]) for each in by_time]
    windows = [
        (trace, slice(*window))
        for trace in range(len(points))
        for run in signals.runs(trace)
        for window in _cover(*run)
    ]

    def split(window: tuple[int, slice]) -> Array:
        trace, where = window
        low, high = np.searchsorted(samples[trace], [where.start, where.stop])
        return split_window(
            signals.rows[window],
            by_time[trace][low:high],
            where.start,
            differentiated=signals.settings.differentiate,
            search=search,
        )

    parts, weights = np.zeros((2, *signals.rows.shape)), np.zeros(signals.rows.shape)
    estimates = map_threads(
        split, windows, total=len(windows), description="Waveforms", n_jobs=n_jobs
    )
    for (trace, where), estimate in zip(windows, estimates, strict=True):
        taper = hann(estimate.shape[1] + 2)[1:-1]
        parts[:, trace, where] += taper * estimate
        weights[trace, where] += taper
    parts /= np.where(weights > 0, weights, np.nan)
    return parts


def _cover(first: int, last: int) -> Iterator[Span]:
    """Cover a run by windows that overlap by half or more."""
    width = min(WINDOW_WIDTH, last - first)
    count = math.ceil(2 * (last - first - width) / width) + 1
    for start in np.linspace(first, last - width, count, dtype=int).tolist():
        yield start, start + width
