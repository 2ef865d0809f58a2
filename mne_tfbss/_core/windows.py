"""Equal windows from all over the unequal pieces of a sample, and their ranks."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .types import Array

_BATCH_VALUES = 2**16


def usual_length(lengths: ArrayLike) -> int:
    """Return the length that the pieces holding half of all samples reach."""
    ordered = np.sort(lengths)
    if not len(ordered):
        return 0
    return int(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])


def spread_windows(
    pieces: list[Array], rows: Array, length: int, hop: int, most: int
) -> Iterator[tuple[Array, Array]]:
    """Yield at most ``most`` windows, in batches that fit the processor's cache.

    A batch is each window's start in its piece, and (rows, windows, length) data.
    """
    places = [
        (piece, start)
        for piece in pieces
        for start in range(0, piece.shape[1] - length + 1, hop)
    ]
    chosen = np.linspace(0, len(places) - 1, min(most, len(places))).round().astype(int)
    size = max(1, _BATCH_VALUES // max(len(rows) * length, 1))
    for first in range(0, len(chosen), size):
        batch = [places[index] for index in chosen[first : first + size]]
        windows = [piece[rows, start : start + length] for piece, start in batch]
        yield np.array([start for _, start in batch]), np.stack(windows, axis=1)


def quantile(values: ArrayLike, share: float = 0.5, axis: int = -1) -> Array:
    """Do `numpy.quantile` for finite values, several times faster on small arrays."""
    ordered = np.sort(values, axis=axis)
    below, part = divmod(share * (ordered.shape[axis] - 1), 1)
    low = ordered.take(int(below), axis)
    return low + part * (ordered.take(int(below) + 1, axis) - low) if part else low
