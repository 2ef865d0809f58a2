"""Decimate components and take their drift off, on a fixed grid."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import next_fast_len, rfftfreq
from scipy.ndimage import convolve1d
from scipy.signal.windows import hann

from ..._core.types import Array
from .._frames import Frames

_SLOW_RATE = 32.0  # Hz, which holds blinks and slow waves
_MEDIAN_HOPS = 29  # long enough to pass under a blink and its trough
_ROUNDING = np.hanning(9)[1:-1] / 4
DRIFT_HOPS = 19  # on either side, on which the drift at a sample depends


@dataclass(frozen=True)
class Cells:
    """The grid of the component step, whose frames are four hops long.

    A hop lasts about an eighth of a second, and has four cells. Signals with one
    sample a cell are cheap to work on, and have the same frames and lowest bins.
    """

    sfreq: float

    @cached_property
    def cell(self) -> int:
        """The samples in a quarter of a hop."""
        return int(next_fast_len(max(1, round(self.sfreq / _SLOW_RATE)), real=True))

    @property
    def hop(self) -> int:
        """The samples from one frame to the next."""
        return 4 * self.cell

    @cached_property
    def freqs(self) -> Array:
        """The frequencies of the bins in Hz."""
        return rfftfreq(4 * self.hop, 1 / self.sfreq)

    @cached_property
    def slow(self) -> "Cells":
        """The same frames, for what `decimate` returns."""
        return Cells(self.sfreq / self.cell)

    @cached_property
    def frames(self) -> Frames:
        """The frames in which components are masked."""
        return Frames(self.hop, 4)

    @cached_property
    def _smoothing(self) -> Array:
        """A window of three cells, with one in each column."""
        window = hann(3 * self.cell + 2)[1:-1]
        return window.reshape(3, self.cell).T / window.sum()

    def split(self, x: Array, offset: int, *, drifts: bool) -> tuple[Array, Array]:
        """Return some rows and their decimated version, both without any drift."""
        slow = self.decimate(x, offset)
        if not drifts:
            return x, slow
        drift = self.drift(slow, offset)
        slow = self.slow.without(slow, drift, offset // self.cell)
        return self.without(x, drift, offset), slow

    def decimate(self, x: Array, offset: int) -> Array:
        """Return one smoothed value a cell; their offset is ``offset // cell``."""
        cell, lead = self.cell, offset % self.cell
        if cell == 1:
            return x
        weights = self._smoothing
        # Only the cells at the ends are padded, which saves a copy of the rest.
        first = min(-lead % cell, x.shape[1])
        count = (x.shape[1] - first) // cell
        last = first + count * cell
        head, body, tail = x[:, :first], x[:, first:last], x[:, last:]
        before = x[:, :1].repeat(cell + lead, axis=1)
        after = x[:, -1:].repeat(cell + -(lead + x.shape[1]) % cell, axis=1)
        parts = [np.hstack([before, head]), body, np.hstack([tail, after])]
        if not count:
            parts = [np.hstack(parts)]
        sums = np.hstack([part.reshape(len(x), -1, cell) @ weights for part in parts])
        return sums[:, :-2, 0] + sums[:, 1:-1, 1] + sums[:, 2:, 2]

    def expand(self, cells: Array, offset: int, n_samples: int) -> Array:
        """Draw decimated rows straight from the middle of one cell to the next."""
        places = (np.arange(n_samples) + offset % self.cell + 0.5) / self.cell - 0.5
        return np.array([np.interp(places, np.arange(len(row)), row) for row in cells])

    def drift(self, slow: Array, offset: int) -> Array:
        """Return a smooth running median of decimated rows, one value a hop.

        A high-pass filter would dig a trough around each blink, which removing the
        blink would then leave behind.
        """
        lead, n = offset // self.cell % 4, slow.shape[1]
        edges = np.maximum(np.arange(-lead, n, 4), 0)
        means = np.add.reduceat(slow, edges, axis=1) / np.diff(edges, append=n)
        half = _MEDIAN_HOPS // 2
        padded = means.take(_mirrored(len(edges), half, half), axis=1)
        windows = sliding_window_view(padded, _MEDIAN_HOPS, axis=1).copy()
        windows.sort()
        return convolve1d(windows[..., half], _ROUNDING)

    def without(self, x: Array, drift: Array, offset: int) -> Array:
        """Subtract a drift, drawn straight from the middle of one hop to the next."""
        knots = np.hstack([drift[:, :1], drift, drift[:, -1:]])
        line = np.diff(knots)[..., None] * (np.arange(self.hop) / self.hop)
        line += knots[:, :-1, None]
        first = offset % self.hop + self.hop // 2
        return x - line.reshape(len(x), -1)[:, first : first + x.shape[1]]


def _mirrored(n: int, before: int, after: int) -> Array:
    """Return the indices of a row that is extended by reflection."""
    folded = np.arange(-before, n + after) % (2 * n)
    return np.minimum(folded, 2 * n - 1 - folded)
