"""Work through a recording in blocks, in memory that does not depend on its length.

A block comes with a margin on either side, in which whatever is done to it can
settle, so the cut does not show. No block reaches across a join.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, starmap
from typing import TypeVar

import mne
import numpy as np

from .parallel import map_threads
from .sample import mend_auxiliary
from .spans import good_epochs, in_baseline, spans_to_clean
from .types import Array, Span

_Result = TypeVar("_Result")

BLOCK_VALUES = 2**22  # besides the margins


@dataclass
class Block:
    """Some samples of a recording, with epochs counted end to end."""

    data: Array  # (channels, samples), with the margins
    core: slice  # the samples between the margins
    start: int  # the index of the first of those in the recording
    offset: int  # the index of the first sample of data in its unbroken span
    good: bool  # whether that span lies outside the bad annotations
    span: Span  # where it lies in the recording

    @property
    def stop(self) -> int:
        """The index in the recording after the last sample of the core."""
        return self.start + self.core.stop - self.core.start


class Blocks:
    """Some channels of a Raw, Epochs or Evoked, loaded or not, cut into blocks.

    The last ``n_auxiliary`` of ``picks`` are only consulted, and never written.
    ``cuts`` are further samples that no block reaches across.
    """

    def __init__(
        self,
        inst: mne.io.BaseRaw | mne.BaseEpochs | mne.Evoked,
        picks: Array,
        margin: int,
        *,
        n_auxiliary: int = 0,
        cuts: Iterable[int] = (),
    ) -> None:
        self.inst = good_epochs(inst) if isinstance(inst, mne.BaseEpochs) else inst
        self._picks, self._margin = picks, margin
        self._loaded = None  # asking MNE for each epoch would cost more than its work
        if isinstance(self.inst, mne.BaseEpochs) and self.inst.preload:
            self._loaded = self.inst.get_data(copy=False, verbose=False)
        self._n_own = len(picks) - n_auxiliary
        if isinstance(inst, mne.io.BaseRaw):
            good = spans_to_clean(
                inst, [inst.ch_names[i] for i in picks[: self._n_own]]
            )
            self.n_samples = int(inst.n_times)
            # Longer for many channels, or the margins would be most of the work.
            size = min(5 * margin, 8 * BLOCK_VALUES // len(picks) - 2 * margin)
            size = max(BLOCK_VALUES // len(picks), size, margin, 1)
        else:
            size = len(inst.times)  # whole, as each has its own baseline
            count = len(self.inst) if isinstance(inst, mne.BaseEpochs) else 1
            self.n_samples = count * size
            good = list(pairwise(range(0, self.n_samples + 1, size)))
        edges = sorted({0, self.n_samples, *cuts, *(e for span in good for e in span)})
        starts, stops = np.reshape(good, (-1, 2)).T
        begun, ended = (at.searchsorted(edges[:-1], "right") for at in (starts, stops))
        self._spans = list(zip(pairwise(edges), (begun > ended).tolist(), strict=True))
        self._size = size

    def __iter__(self) -> Iterator[Block]:
        return self.between(0, self.n_samples)

    def between(self, start: int, stop: int) -> Iterator[Block]:
        """Return the blocks that cover some samples, and no others."""
        return starmap(self._block, self._cores(start, stop))

    def map(
        self,
        function: Callable[[Block], _Result],
        *,
        prepare: Callable[[Block], Block] | None = None,
        n_jobs: int | None = None,
    ) -> Iterator[_Result]:
        """Yield the result of a function for each block, in order.

        Each goes through ``prepare`` first, in order and in the calling thread.
        """
        return map_threads(
            function,
            map(prepare, self) if prepare else self,
            total=sum(1 for _ in self._cores(0, self.n_samples)),
            description="Cleaning",
            n_jobs=n_jobs,
        )

    def overwrite(self, results: Iterable[tuple[int, Array]]) -> None:
        """Put each ``(start, core)`` of `map` into loaded data."""
        waiting: deque[tuple[int, Array]] = deque()
        for start, data in results:
            waiting.append((start, data))
            # Blocks that are yet to be read need their margins as they were.
            needed = start + data.shape[1] - self._margin
            while waiting and waiting[0][0] + waiting[0][1].shape[1] <= needed:
                self._write(*waiting.popleft())
        for result in waiting:
            self._write(*result)

    def rebaseline(self, block: Block, before: Array, after: Array) -> None:
        """Make a change to the core of an epoch keep its baseline, in place."""
        baseline = getattr(self.inst, "baseline", None)
        if baseline is None:
            return
        times = self.inst.times
        times = times[np.arange(block.start, block.stop) % len(times)]
        inside = in_baseline(times, baseline)
        if inside.any():  # unless cropped away since
            shift = np.nan_to_num(after[:, inside] - before[:, inside])
            after -= shift.mean(axis=1, keepdims=True)

    def _cores(self, start: int, stop: int) -> Iterator[tuple[Span, Span, bool]]:
        """Cut some samples evenly, and tell each core's span and whether it is good."""
        for span, good in self._spans:
            low, high = max(span[0], start), min(span[1], stop)
            if low < high:
                count = -((low - high) // self._size)
                cuts = (low + i * (high - low) // count for i in range(count + 1))
                yield from ((core, span, good) for core in pairwise(cuts))

    def _block(self, core: Span, span: Span, good: bool) -> Block:
        left = max(core[0] - self._margin, span[0])
        data = self.read(left, min(core[1] + self._margin, span[1]))
        inner = slice(core[0] - left, core[1] - left)
        return Block(data, inner, core[0], left - span[0], good, span)

    def read(self, start: int, stop: int) -> Array:
        """Return a copy of some samples, which must lie within one epoch."""
        if isinstance(self.inst, mne.io.BaseRaw):
            data = self.inst.get_data(self._picks, start, stop)
        else:
            epoch, first = self._epoch(start)
            data = epoch[self._picks, first : first + stop - start]
        mend_auxiliary(data[self._n_own :])
        return data

    def _write(self, start: int, data: Array) -> None:
        picks, data = self._picks[: self._n_own], data[: self._n_own]
        if isinstance(self.inst, mne.io.BaseRaw):
            self.inst[picks, start : start + data.shape[1]] = data
        else:
            epoch, first = self._epoch(start)
            epoch[picks, first : first + data.shape[1]] = data

    def _epoch(self, sample: int) -> tuple[Array, int]:
        """Return the epoch around a sample, a view if loaded, and its index there."""
        index, first = divmod(sample, len(self.inst.times))
        if isinstance(self.inst, mne.Evoked):
            return self.inst.data, first
        if self._loaded is not None:
            return self._loaded[index], first
        item = slice(index, index + 1)
        return self.inst.get_data(item=item, copy=False, verbose=False)[0], first


def known_samples(data: Array) -> Array:
    """Mark the samples at which no channel has a gap."""
    with np.errstate(invalid="ignore", over="ignore"):
        return np.isfinite(data.sum(axis=0))
