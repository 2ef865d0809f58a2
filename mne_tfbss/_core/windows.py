"""Equal windows from the unequal pieces of a sample, their spectra and ranks."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy.fft import rfft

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


def hann_spectra(windows: Array) -> Array:
    """Return the Fourier coefficients of the last axis, under a periodic Hann taper."""
    return rfft(windows * _hann(windows.shape[-1], windows.dtype))


@lru_cache(8)
def _hann(length: int, dtype: np.dtype) -> Array:
    return np.hanning(length + 1)[:-1].astype(dtype)


def short_spectra(pieces: Sequence[Array], length: int, hop: int) -> Array:
    """Return (rows, windows, bins) power of every window that fits into a piece.

    Each window loses its mean, and its bins sum to about its variance.
    """
    parts = []
    for piece in (piece for piece in pieces if piece.shape[1] >= length):
        windows = sliding_window_view(piece, length, axis=1)[:, ::hop]
        group = max(1, _BATCH_VALUES // windows[0].size)
        rows = (windows[row : row + group] for row in range(0, len(piece), group))
        spectra = (hann_spectra(some - some.mean(2, keepdims=True)) for some in rows)
        parts.append(np.concatenate([power_of(some) for some in spectra]))
    power = np.concatenate(parts, axis=1)
    power *= 16 / 3 / length**2
    return power


def power_of(spectra: Array) -> Array:
    """Return the squared magnitudes."""
    return spectra.real**2 + spectra.imag**2
