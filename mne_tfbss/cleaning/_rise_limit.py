"""Never worse: hold a correction back where it would make a channel larger.

Sizes are mean squares above 1 Hz over about half a second. With x the channel and c
its correction, the gain is the largest g up to 1 for which x - g c stays within the
limit. So a glitch in one channel is not spread to the others along a map.
"""

from dataclasses import dataclass, replace
from typing import Self

import mne
import numpy as np
from scipy.ndimage import convolve1d, median_filter, minimum_filter1d

from .._core.jit import block_kernel, in_double, kernel, read_row
from .._core.reference import is_average
from .._core.sample import Sample
from .._core.types import Array
from ._step import Correction, Keys, Reach, State

_CELL_SECONDS = 0.125  # sizes and gains are kept once a cell
_SLOW = np.hanning(13)[1:-1] / 6  # averages cells into what lies below 1 Hz
_NEAR = np.array([1, 2, 2, 2, 1]) / 8
_DRIFT = np.hanning(25)[1:-1] / 12
_GLITCH_CELLS = 5
_LARGEST_RISE = 1.1  # in amplitude: a true correction can uncover a little
_MARGIN_CELLS = 15
_LEARNED_SECONDS = 120.0
_KEYS = Keys(usual_power="usual", average_reference="averaged", cell_samples="cell")


@dataclass(frozen=True)
class RiseLimit:
    """The usual size of each channel, up to which it may always grow."""

    usual: Array  # (channels,), mean squares
    averaged: Array  # (channels,), whether the channel is one of those that sum to 0
    cell: int  # samples

    @classmethod
    def learn(cls, sample: Sample) -> Self:
        """Measure the channels of a sample."""
        cell = max(1, round(_CELL_SECONDS * sample.info["sfreq"]))
        stride = max(1, round(sample.seconds / _LEARNED_SECONDS))
        pieces = sample.pieces[::stride] or [np.zeros((sample.info["nchan"], 1))]
        sizes = [_products(piece, piece, 0, cell)[0] for piece in pieces]
        usual = np.median(np.hstack(sizes), axis=1)
        averaged = np.zeros(len(usual), bool)
        eeg = mne.pick_types(sample.info, eeg=True)
        averaged[eeg] = is_average(pieces, eeg)
        return cls(usual, averaged, cell)

    def to_state(self) -> State:
        """Return what was learned."""
        return _KEYS.dump(self)

    @classmethod
    def from_state(cls, state: State) -> Self:
        """Undo `to_state`."""
        return cls(**_KEYS.load(state))

    def around(self, free: Array, averaged: Array) -> Self:
        """Let some rows grow freely, and take others to sum to zero."""
        rows = np.arange(len(self.usual))
        usual = np.where(np.isin(rows, free), np.inf, self.usual)
        return replace(self, usual=usual, averaged=np.isin(rows, averaged))

    @property
    def margin(self) -> int:
        """The samples on either side on which a gain depends."""
        return _MARGIN_CELLS * self.cell

    def apply(self, data: Array, correction: Array, offset: int) -> Array:
        """Scale a correction down in place where it must be, and return it."""
        lead = offset % self.cell
        xx, xc, cc, means = _products(data, correction, lead, self.cell)
        room = np.maximum(_LARGEST_RISE**2 * xx, self.usual[:, None]) - xx
        over = cc - 2 * xc > room
        rows = np.flatnonzero(over.any(axis=1))
        if not rows.size:
            return correction
        with np.errstate(invalid="ignore", divide="ignore"):
            gains = np.where(over, (xc + np.sqrt(xc**2 + cc * room)) / cc, 1)[rows]
        gains = convolve1d(minimum_filter1d(gains, 3), [0.25, 0.5, 0.25])
        # Scaled about its own drift, which would leave a kink if it came and went.
        pivots = median_filter(means[rows], (1, _GLITCH_CELLS), mode="nearest")
        pivots = convolve1d(pivots, _DRIFT, mode="nearest")
        withheld = np.zeros(data.shape[1])
        _withhold(
            correction, rows, gains, pivots, self.averaged, withheld, lead, self.cell
        )
        if self.averaged.any():  # the loudest channels make up the average reference
            shares = xx[self.averaged] + 1e-100
            shares /= shares.sum(axis=0)
            rows = np.flatnonzero(self.averaged)
            _share_out(correction, rows, shares, withheld, lead, self.cell)
        return correction


@dataclass(frozen=True)
class Limited:
    """A correction that is held back."""

    action: Correction
    limit: RiseLimit

    @property
    def reach(self) -> Reach:
        """How far both look together."""
        return Reach.total(self.action.reach, Reach.around(self.limit.margin))

    def correction(self, data: Array, offset: int) -> Array | None:
        """Return the correction, as far as it makes nothing larger."""
        correction = self.action.correction(data, offset)
        if correction is None:
            return None
        return self.limit.apply(data, correction, offset)


def _products(
    x: Array, c: Array, lead: int, cell: int
) -> tuple[Array, Array, Array, Array]:
    """Return the local means of xx, xc and cc above 1 Hz, and each cell's mean c."""
    means = np.empty((2, len(x), (x.shape[1] + lead + cell - 1) // cell))
    products = np.empty((3, *means.shape[1:]))
    times = np.arange(float(cell))
    for rows, part in in_double(c):
        outputs = means[:, rows], products[:, rows]
        _cell_products(x[rows], part, lead, cell, times, *outputs)
    xx, xc, cc = convolve1d(products, _NEAR)
    return xx, xc, cc, means[1]


@block_kernel("x", "c", "means", "products")
def _cell_products(
    x: Array,
    c: Array,
    lead: int,
    cell: int,
    times: Array,
    means: Array,
    products: Array,
) -> None:
    """Go row by row, so that each is fetched from memory once."""
    n_cells = means.shape[2]
    x_slow, c_slow = np.empty(n_cells), np.empty(n_cells)
    for row in range(len(x)):
        x_row, c_row = read_row(x, row), read_row(c, row)
        _slow_part(x_row, lead, cell, means[0, row], x_slow)
        _slow_part(c_row, lead, cell, means[1, row], c_slow)
        for k in range(n_cells):
            first, last = max(k * cell - lead, 0), (k + 1) * cell - lead
            xs, cs = x_row[first:last], c_row[first:last]
            # The slow part of a cell is a line through its middle.
            before, after = max(k - 1, 0), min(k + 1, n_cells - 1)
            x_slope = (x_slow[after] - x_slow[before]) / (2 * cell)
            c_slope = (c_slow[after] - c_slow[before]) / (2 * cell)
            x_start = x_slow[k] - x_slope * (len(xs) - 1) / 2
            c_start = c_slow[k] - c_slope * (len(xs) - 1) / 2
            xx = xc = cc = 0.0
            for t in range(len(xs)):
                a = xs[t] - x_start - x_slope * times[t]
                b = cs[t] - c_start - c_slope * times[t]
                xx, xc, cc = xx + a * a, xc + a * b, cc + b * b
            products[0, row, k] = xx / len(xs)
            products[1, row, k] = xc / len(xs)
            products[2, row, k] = cc / len(xs)


@kernel
def _slow_part(x: Array, lead: int, cell: int, means: Array, slow: Array) -> None:
    """Fill in each cell's mean, and what lies below 1 Hz of those."""
    for k in range(len(means)):
        part = x[max(k * cell - lead, 0) : (k + 1) * cell - lead]
        total = 0.0
        for t in range(len(part)):
            total += part[t]
        means[k] = total / len(part)
    half = len(_SLOW) // 2
    for k in range(len(means)):
        total = 0.0
        for lag in range(len(_SLOW)):
            total += _SLOW[lag] * means[min(max(k + lag - half, 0), len(means) - 1)]
        slow[k] = total


@kernel
def _withhold(
    correction: Array,
    rows: Array,
    gains: Array,
    pivots: Array,
    averaged: Array,
    withheld: Array,
    lead: int,
    cell: int,
) -> None:
    """Apply gains that run straight from the middle of one cell to the next."""
    n_cells = gains.shape[1]
    for i, row in enumerate(rows):
        for k in range(-1, n_cells):
            a, b = max(k, 0), min(k + 1, n_cells - 1)
            if gains[i, a] == 1 and gains[i, b] == 1:
                continue
            middle = k * cell - lead + (cell - 1) / 2
            first = int(np.ceil(middle))
            for t in range(max(first, 0), min(first + cell, len(withheld))):
                late = (t - middle) / cell
                gain = gains[i, a] + late * (gains[i, b] - gains[i, a])
                pivot = pivots[i, a] + late * (pivots[i, b] - pivots[i, a])
                part = (1 - gain) * (correction[row, t] - pivot)
                correction[row, t] -= part
                withheld[t] += part * averaged[row]


def _share_out(
    correction: Array, rows: Array, shares: Array, withheld: Array, lead: int, cell: int
) -> None:
    """Add what was withheld to some rows, by shares that run as the gains do."""
    at = np.flatnonzero(withheld)
    places = np.maximum((at + lead + 0.5) / cell - 0.5, 0)
    early = places.astype(np.uint64)
    late = np.minimum(places + 1, shares.shape[1] - 1).astype(np.uint64)
    second = withheld[at] * (places - early)
    _add_shares(
        correction, rows, shares, at, early, late, withheld[at] - second, second
    )


@kernel
def _add_shares(
    correction: Array,
    rows: Array,
    shares: Array,
    at: Array,
    early: Array,
    late: Array,
    first: Array,
    second: Array,
) -> None:
    for i, row in enumerate(rows):
        for j, t in enumerate(at):
            correction[row, t] += (
                shares[i, early[j]] * first[j] + shares[i, late[j]] * second[j]
            )
