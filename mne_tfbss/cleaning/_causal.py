"""What a step's mode for a stream keeps to, and what those modes share.

Every hop, each step in turn is given the *open* samples: the newest ones, which the
delay still holds back. It says what it would subtract from them, going by all that it
has seen. So a sample is judged several times, and the steps share one delay.
"""

from typing import NamedTuple, Self

import numpy as np

from .._core.types import Array
from ._step import Reach

_HOP_SECONDS = 0.032  # more decisions than that gain little
_OPEN_SECONDS = 0.2  # a later decision is about other things than the sample
_LEVEL_SECONDS = 0.125  # between the values of which a level is the median


class Pace(NamedTuple):
    """How many samples arrive between two corrections, and how many are open."""

    sfreq: float
    hop: int
    span: int

    @classmethod
    def of(cls, sfreq: float, delay: int) -> Self:
        """Judge each sample at least twice, if the delay in samples allows it."""
        span = min(delay + 1, max(1, round(_OPEN_SECONDS * sfreq)))
        return cls(sfreq, max(1, min(round(_HOP_SECONDS * sfreq), span // 2)), span)

    def samples(self, seconds: float) -> int:
        """Count the samples in some time, but at least one."""
        return max(1, round(seconds * self.sfreq))

    def every(self, seconds: float) -> int:
        """Return the whole number of hops that is nearest to some time, in samples."""
        return self.hop * max(1, round(seconds * self.sfreq / self.hop))


class Causal:
    """A step as it follows one unbroken stream.

    ``data`` are the open samples, all finite, and ``stop`` counts those that have
    arrived: it grows by a hop from call to call. Before the first, all was level.
    """

    reach = Reach()  # beyond what it is given
    # The background's power over that of the calibration, if the step can tell.
    mismatch = 1.0

    def lost(self, data: Array, stop: int) -> Array | None:
        """Mark the rows that plainly hold no signal now."""
        return None

    def mend(self, data: Array, stop: int, lost: Array) -> Array | None:
        """Replace those and other failed rows in place, and mark them all."""
        return None

    def correction(self, data: Array, stop: int) -> Array | None:
        """Return what to subtract from the open samples, if anything."""
        return None

    def closing(self, data: Array) -> Array | None:
        """Return what to subtract once the steps after it are done."""
        return None


class History:
    """The last samples of some rows, of which the open ones are written anew."""

    def __init__(self, length: int, pace: Pace) -> None:
        self._length, self._hop = max(length, pace.span), pace.hop
        self._buffer: Array | None = None
        self._end = self._length

    def add(self, data: Array) -> Array:
        """Move on by a hop, and return a view of all that is kept."""
        length = self._length
        if self._buffer is None:
            self._buffer = data[:, :1].repeat(2 * length + self._hop, axis=1)
        if self._end > 2 * length:
            self._buffer[:, :length] = self._buffer[:, self._end - length : self._end]
            self._end = length
        self._end += self._hop
        self._buffer[:, self._end - data.shape[1] : self._end] = data
        return self._buffer[:, self._end - length : self._end]


class Level:
    """A running median of the past, which unlike a high-pass digs no troughs."""

    def __init__(self, seconds: float, pace: Pace) -> None:
        self._every = pace.every(_LEVEL_SECONDS)
        self._size = max(1, round(seconds * pace.sfreq / self._every))
        self._means: list[Array] = []
        self._level = np.empty((0, 1))

    def follow(self, history: Array, stop: int) -> Array:
        """Return the level of each row, as a column."""
        if stop % self._every == 0 or not self._means:
            self._means.append(history[:, -min(self._every, stop) :].mean(axis=1))
            del self._means[: -self._size]
            ordered, count = np.sort(self._means, axis=0), len(self._means)
            self._level = (ordered[count // 2] + ordered[~(count // 2)])[:, None] / 2
        return self._level
