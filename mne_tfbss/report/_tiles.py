"""Traces in tiles, at several resolutions, which ``templates/tiles.js`` reads.

The first level has the samples of "removed" and "after", whose sum is "before". Each
further one has the least and the greatest of all three in bins, so that no peak is
lost at any zoom.

A tile is a deflate stream in base64. It holds a float32 step for each channel, and then
the values in those steps, as (signals, channels, bins): differences along time, with
the sign in the lowest bit, and as many planes of bytes as they need, lowest first.
"""

import base64
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.types import Array

FORMAT_VERSION = 1

_TILE_VALUES = 2**20  # which a browser unpacks in some 20 ms
_TILE_SAMPLES = (2**10, 2**15)
_FIRST_FACTOR, _FACTOR = 32, 8  # from the bins of one level to those of the next
_STEPS_PER_CHANGE = 4  # at least, in the usual change from one value to the next
_PROBES = 128  # changes, of which that is the median
_MOST_STEPS = 2**28  # so that differences fit 32 bits
_GAP = -(2**30)


class Level:
    """One resolution, which hands each full tile on to the next.

    ``store`` is given the level's number, the tile's and its text. ``coarsest`` is the
    largest step that each channel may be rounded to.
    """

    def __init__(
        self,
        n_bins: int,
        coarsest: Array,
        store: Callable[[int, int, str], None],
        number: int = 0,
        bin_size: int = 1,
    ) -> None:
        self._coarsest, self._store, self._number = coarsest, store, number
        self.n_bins, self.bin_size = n_bins, bin_size
        fitting = 2 ** int(np.log2(_TILE_VALUES / (2 * len(coarsest))))
        self.length = int(np.clip(fitting, *_TILE_SAMPLES)) // (4 if number else 1)
        shape = (6 if number else 2, len(coarsest), min(self.length, n_bins))
        self._values, self._n_added = np.empty(shape, np.float32), 0
        self._factor = _FACTOR if number else _FIRST_FACTOR
        self._checks: list[int] = []
        self._next = None
        if n_bins > self.length:
            fewer, wider = -(-n_bins // self._factor), bin_size * self._factor
            self._next = Level(fewer, coarsest, store, number + 1, wider)

    def add(self, values: Array) -> None:
        """Take the next (signals, channels, bins): before and after, at first."""
        while values.shape[2]:
            at = self._n_added % self.length
            part, values = np.split(values, [self.length - at], axis=2)
            stop = at + part.shape[2]
            self._values[..., at:stop] = part
            self._n_added += part.shape[2]
            if stop == self.length or self._n_added == self.n_bins:
                self._finish(self._values[..., :stop])

    def describe(self) -> list[dict[str, Any]]:
        """List this level and the coarser ones, with the checksum of each tile."""
        own = {
            "binSize": self.bin_size,
            "nBins": self.n_bins,
            "tileBins": self.length,
            "checks": self._checks,
        }
        return [own, *(self._next.describe() if self._next else ())]

    def _finish(self, values: Array) -> None:
        values[np.isinf(values)] = np.nan
        steps = _choose_steps(values[1], self._coarsest, values)
        counts = np.rint(values / steps[:, None])
        if self._number:
            lows, highs = values[:3], values[3:]
        else:
            lows = highs = np.stack([*values, values[0] - values[1]])
        gaps = np.isnan(counts)
        counts[gaps] = 0
        counts = counts.astype(np.int32)
        if not self._number:  # little is removed at most times, which packs well
            counts[0] -= counts[1]
        counts[gaps] = _GAP
        text = _pack(steps, counts)
        self._store(self._number, len(self._checks), text)
        self._checks.append(checksum(text))
        if self._next is not None:
            starts = np.arange(0, values.shape[2], self._factor)
            extremes = (
                np.fmin.reduceat(lows, starts, axis=2),
                np.fmax.reduceat(highs, starts, axis=2),
            )
            self._next.add(np.concatenate(extremes))


def checksum(text: str) -> int:
    """Tell a tile from that of another cleaning."""
    return zlib.crc32(text.encode())


def _choose_steps(after: Array, coarsest: Array, values: Array) -> Array:
    """Round each channel finely enough for its detail, in powers of two."""
    stride = max(after.shape[1] // _PROBES, 1)
    changes = np.abs(after[:, 1::stride] - after[:, :-1:stride])
    usual = np.median(np.nan_to_num(changes), axis=1) if changes.size else 0.0
    peaks = np.nan_to_num(np.fmax.reduce(np.abs(values), axis=(0, 2)))
    steps = np.where(usual > 0, usual / _STEPS_PER_CHANGE, peaks / 2**12)
    steps = np.maximum(np.minimum(steps, coarsest), peaks / _MOST_STEPS)
    return np.exp2(np.floor(np.log2(np.where(steps > 0, steps, 1)))).astype("<f4")


def _pack(steps: Array, counts: Array) -> str:
    changes = np.diff(counts.ravel(), prepend=np.int32(0))
    folded = ((changes << 1) ^ (changes >> 31)).astype("<u4")
    n_planes = max(-(-int(folded.max()).bit_length() // 8), 1)
    planes = folded.view(np.uint8).reshape(-1, 4).T[:n_planes]
    # Signals repeat nothing but zeros, and the search for more takes most of the time.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    packed = packer.compress(steps.tobytes() + planes.tobytes()) + packer.flush()
    return base64.b64encode(packed).decode()
