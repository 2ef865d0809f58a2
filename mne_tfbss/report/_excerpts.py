"""The few stretches of a recording that a report looks at, however long it is."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._core.blocks import known_samples
from .._core.spans import true_runs
from .._core.types import Array, Span
from ..cleaning._interface import Stream, highpassed
from ._measures import good_bins, relative_power

_SECONDS = 10.0
_SAMPLED_VALUES = 1_500_000
_SAMPLED_STRETCHES = (2, 24)
_DRIFT = 0.3  # Hz


@dataclass
class Excerpt:
    """Some seconds of the cleaned channels, in which gaps are NaN."""

    start: int
    sfreq: float
    before: Array
    after: Array
    early: Array  # what the steady steps took at the start: line noise, mostly
    pieces: list[Span]  # its unbroken parts, counted from its own start
    good: list[Span]  # those parts that are neither marked as bad nor lost

    @property
    def times(self) -> Array:
        """Seconds from the first sample of the recording."""
        return (self.start + np.arange(self.before.shape[1])) / self.sfreq

    def without_lines(self, rows: Array) -> Array:
        """Return some channels as the component step got to see them."""
        data = self.before[rows]
        data -= self.early[rows]
        return data

    def in_good_parts(self, data: Array) -> Array:
        """Keep the good samples of some rows, or all if none is good."""
        parts = [data[:, start:stop] for start, stop in self.good]
        return np.hstack(parts) if parts else np.nan_to_num(data)

    def without_drift(self, data: Array) -> Array:
        """High-pass each unbroken part of some rows, for display."""
        result = np.full(data.shape, np.nan)
        parts = [data[:, start:stop] for start, stop in self.pieces]
        parts = [part - part.mean(axis=1, keepdims=True) for part in parts]
        filtered = list(highpassed(parts, self.sfreq, min(_DRIFT, self.sfreq / 20), 2))
        for (start, stop), part in zip(self.pieces, filtered, strict=True):
            result[:, start:stop] = part
        return result


class Excerpts:
    """Choose stretches by the record of a stream, and clean only those."""

    def __init__(self, stream: Stream) -> None:
        self._stream, self._record = stream, stream.record
        self._size = min(round(_SECONDS * stream.record.sfreq), stream.record.n_samples)
        values = self._size * len(stream.record.ch_names)
        self._affordable = _SAMPLED_VALUES // values  # none, for the largest caps
        good = stream.good_spans()
        lost = stream.record.marked("BAD_")
        self._good = np.reshape(good, (-1, 2))
        self._lost = np.reshape(lost, (-1, 2))
        self._edges = np.unique([*good, *lost])

    @cached_property
    def sampled(self) -> list[Excerpt]:
        """Stretches at even steps through the good spans."""
        n_samples, size = self._record.n_samples, self._size
        count = int(np.clip(self._affordable, *_SAMPLED_STRETCHES))
        if count * size >= n_samples:
            return [self._read(0, n_samples)]
        return self._spread(count)

    def usual(self) -> Excerpt:
        """Return a stretch from about halfway through the good spans."""
        if len(self.sampled) > 1:
            return self.sampled[len(self.sampled) // 2]
        return self._spread(1)[0]

    def most_changed(self, rows: Array) -> list[Excerpt]:
        """Find where some channels lose most, apart from steady noise if more goes."""
        power = relative_power(self._record)
        steps = [name for name in power if name not in ("before", "after")]
        steps = [
            n for n in steps if not self._stream.decisions.steps[n].steady
        ] or steps
        if not steps:
            return []
        scores = np.sqrt(sum(power[name][rows] for name in steps)).mean(axis=0)
        return [
            self._around(index, lambda part: part.before[rows] - part.after[rows])
            for index in self._peaks(scores, 3 if self._affordable else 1)
        ]

    def largest_kept(self, rows: Array) -> list[Excerpt]:
        """Find the largest of what was marked as large but kept, if anything was."""
        size, good = self._record.bin_size, good_bins(self._stream)
        marked = np.zeros(len(good), bool)
        for start, stop in self._record.marked("kept_large"):
            marked[start // size : -(-stop // size)] = True
        if not (self._affordable and (marked & good).any()):
            return []
        scores = relative_power(self._record)["after"][rows].mean(axis=0)
        index = int(np.where(marked & good, scores, 0).argmax())
        return [self._around(index, lambda part: part.after[rows])]

    def _spread(self, count: int) -> list[Excerpt]:
        n_samples, size = self._record.n_samples, self._size
        spans = self._good if len(self._good) else np.array([[0, n_samples]])
        ends = np.cumsum(np.diff(spans)[:, 0])
        middles = (2 * np.arange(count) + 1) * ends[-1] // (2 * count)
        index = np.searchsorted(ends, middles, "right")
        starts = spans[index, 1] - (ends[index] - middles) - size // 2
        starts = np.maximum(starts, spans[index, 0]).clip(0, n_samples - size)
        return [self._read(start, start + size) for start in np.unique(starts).tolist()]

    def _peaks(self, scores: Array, count: int) -> list[int]:
        """Pick the highest bins that are at least a stretch apart."""
        reach = -(-self._size // self._record.bin_size)
        scores = scores + uniform_filter1d(scores, reach, mode="constant")
        middles = (np.arange(len(scores)) + 0.5) * self._record.bin_size
        starts = np.clip(
            middles - self._size / 2, 0, self._record.n_samples - self._size
        )
        peaks: list[int] = []
        while len(peaks) < count and scores.max() > 1e-9:
            peaks.append(int(scores.argmax()))
            scores[np.abs(starts - starts[peaks[-1]]) < self._size] = 0
        return peaks

    def _around(self, index: int, signal: Callable[[Excerpt], Array]) -> Excerpt:
        """Read the stretch of a time bin in which some signal is largest."""
        bin_size, size = self._record.bin_size, self._size
        length = max(size, bin_size)
        start = self._centred(index * bin_size + bin_size // 2, length)
        if 2 * bin_size <= 3 * size:
            start = self._centred(start + length // 2, size)
            return self._read(start, start + size)
        wide = self._read(start, start + length)
        sizes = np.nan_to_num(wide.without_drift(signal(wide))).std(axis=0)
        middle = uniform_filter1d(sizes, size // 4, mode="constant").argmax()
        first = int(np.clip(middle - size // 2, 0, length - size))
        kept = np.s_[:, first : first + size]
        parts = (data[kept].copy() for data in (wide.before, wide.after, wide.early))
        return self._cut(start + first, *parts)

    def _centred(self, middle: int, length: int) -> int:
        return max(min(middle - length // 2, self._record.n_samples - length), 0)

    def _read(self, start: int, stop: int) -> Excerpt:
        return self._cut(start, *self._stream.excerpt(start, stop))

    def _cut(self, start: int, before: Array, after: Array, early: Array) -> Excerpt:
        length = before.shape[1]
        known = known_samples(before)
        before[:, ~known] = after[:, ~known] = np.nan
        good = known & _covered(self._good - start, length)
        good &= ~_covered(self._lost - start, length)
        edges = np.unique(np.r_[0, (self._edges - start).clip(0, length), length])
        pieces, sound = (
            [
                (low + first, low + last)
                for low, high in pairwise(edges.tolist())
                for first, last in true_runs(mask[low:high])
            ]
            for mask in (known, good)
        )
        return Excerpt(start, self._record.sfreq, before, after, early, pieces, sound)


def _covered(spans: Array, length: int) -> Array:
    """Mark the samples that lie in any of some spans."""
    steps = np.zeros(length + 1, int)
    np.add.at(steps, spans.clip(0, length).astype(int), [1, -1])
    return steps.cumsum()[:-1] > 0
