"""Find what rises above the quiet background, by frame, band and scalp map.

Each band is whitened by its covariance in quiet frames. The eigenvalues of a frame
and its two neighbours then stay below a known edge unless something is added. Each
eigenvector above it is a candidate, of which a Wiener gain takes the added share.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from ..._core.jit import kernel
from ..._core.types import Array

BAND_EDGES = (7.0, 16.0, 30.0, 60.0, 120.0)  # Hz
_STOP_BAND = 1e-6  # of the largest bin's power
_QUIET_PERCENTILE = 25
_QUIET, _ACTIVE = 1.8, 1.9  # times that percentile of the whitened power
_RIDGE = 1e-2
_CLEARANCE = 1.4  # the multiple of the edge at which half of the gain applies
_TAPER = np.array([0.8, 1.3, 0.8], np.float32)  # of a frame and its neighbours
_INDEPENDENT = 2.0  # frames' worth of independent samples in three
_MOST_CANDIDATES = 16  # of one frame and band
_CACHED_VALUES = 2**17


@dataclass(frozen=True)
class Excess:
    """The candidates in one band, as (active frames, candidates, ...)."""

    bins: slice
    hop: int
    power: Array  # (all frames,), whitened, over that of a quiet frame
    frames: Array  # the indices of the active ones
    heights: Array  # eigenvalues over the edge; 0 where there is no candidate
    shares: Array  # how far each is a candidate, from 0 to 1
    maps: Array  # (..., channels), of unit length in the average reference
    typicality: Array  # the share of the background's power that has such a map
    spectra: Array  # (..., bins), complex: what would be subtracted along each map


@dataclass(frozen=True)
class Band:
    """The quiet background of some neighbouring frequencies."""

    bins: slice
    levels: Array  # each bin's median amplitude, which it is divided by
    root: Array  # the Cholesky factor of the covariance

    @cached_property
    def whitener(self) -> Array:
        """The inverse of that factor."""
        return np.linalg.inv(self.root.astype(float)).astype(np.float32)

    @classmethod
    def learn(cls, spectra: Array, bins: slice, levels: Array) -> Self:
        """Narrow (channels, frames, bins) down to the quiet frames."""
        n_channels = len(spectra)
        # Some of the bins of a wide band are enough, and more for more channels.
        step = max(1, len(levels) // max(8, n_channels // 8))
        some = np.ascontiguousarray(spectra[:, :, bins][:, :, ::step])
        values = _levelled(some, np.arange(some.shape[1]), 0, levels[::step].copy())
        # The first guess is blind to maps, so that no glitch can hide in its own.
        power = _smoothed(_power(values))
        for _ in range(3):
            usual = np.percentile(power, _QUIET_PERCENTILE)
            quiet = values.compress(power <= _QUIET * usual, 1).reshape(n_channels, -1)
            covariance = (quiet @ quiet.T).astype(float) / quiet.shape[1]
            # More ridge where there are too few samples to know every direction.
            ridge = _RIDGE + 0.3 * (n_channels / quiet.shape[1]) ** 2
            covariance += ridge * np.median(covariance.diagonal()) * np.eye(n_channels)
            root = np.linalg.cholesky(covariance)
            whitener = np.linalg.inv(root).astype(np.float32)
            power = _smoothed(_power(_whitened(whitener, values)))
        scale = float(np.sqrt(np.percentile(power, _QUIET_PERCENTILE)))
        return cls(bins, levels, (root * scale).astype(np.float32))

    def excess(self, spectra: Array, common: Array | None) -> Excess:
        """Find the candidates in (channels, frames, bins).

        ``common`` is the mean over channels that was taken from those, if it was.
        """
        n_channels, n_frames, width = *spectra.shape[:2], 2 * len(self.levels)
        # Most frames are quiet, so only their power is kept.
        size = max(1, _CACHED_VALUES // (n_channels * width))
        batches = np.split(np.arange(n_frames), range(size, n_frames, size))
        power = _smoothed(np.hstack([_power(self._white(spectra, f)) for f in batches]))
        frames = np.flatnonzero(power > _ACTIVE)
        if not len(frames):  # as in most bands of a short epoch
            none, maps = np.empty((0, 1)), np.empty((0, 1, n_channels), np.float32)
            own = np.empty((0, 1, len(self.levels)), np.complex64)
            hop = spectra.shape[2] - 1
            return Excess(self.bins, hop, power, frames, none, none, maps, none, own)
        around = (frames[:, None] + np.arange(-1, 2)).clip(0, n_frames - 1)
        needed = np.unique(around)
        white, at = self._white(spectra, needed), needed.searchsorted(around)
        local = white[np.arange(n_channels)[:, None], at[:, None]]
        local *= _TAPER[:, None]
        local = local.reshape(-1, n_channels, 3 * width)
        eigenvalues, vectors = _principal(local)

        heights, shares, gains = grade(eigenvalues, n_channels, _INDEPENDENT * width)
        count = max(1, np.count_nonzero(gains.any(axis=0)))
        gains, heights, vectors = (a[:, :count] for a in (gains, heights, vectors))
        courses = vectors @ local
        own = (courses[:, :, width : 2 * width] / _TAPER[1]).view(np.complex64)
        maps = vectors @ self.root.T
        lengths = np.linalg.norm(maps, axis=2) + 1e-20
        if common is not None:  # back to the recording's own reference
            means = _levelled(common, needed, self.bins.start, self.levels)[0]
            means = (means[at] * _TAPER[:, None]).reshape(-1, 3 * width, 1)
            maps += courses @ means / (np.sum(courses**2, 2, keepdims=True) + 1e-20)
        return Excess(
            self.bins,
            spectra.shape[2] - 1,
            power,
            frames,
            heights * (gains > 0),
            shares[:, :count],
            maps / lengths[..., None],
            lengths**2 / np.sum(self.root**2),
            own * ((gains * lengths)[..., None] * self.levels).astype(np.float32),
        )

    def _white(self, spectra: Array, frames: Array) -> Array:
        values = _levelled(spectra, frames, self.bins.start, self.levels)
        return _whitened(self.whitener, values)


def grade(
    eigenvalues: Array, n_channels: int, n_independent: float
) -> tuple[Array, Array, Array]:
    """Return the heights over the edge, the shares as candidates, and the gains."""
    edge = _CLEARANCE * (1 + (n_channels / n_independent) ** 0.5) ** 2
    heights = eigenvalues / edge
    shares = (np.log2(heights) + 0.5).clip(0, 1)
    return heights, shares, shares * (1 - 1 / eigenvalues).clip(0)


def learn_bands(spectra: Array, sfreq: float, lowpass: float) -> list[Band]:
    """Learn each band of (channels, frames, bins) that the filters have left."""
    freqs = np.linspace(0, sfreq / 2, spectra.shape[2])
    some = spectra[:, :: 1 + spectra.shape[1] // 256]
    power = np.median((some.real**2 + some.imag**2).mean(axis=0), axis=0)
    live = (power > _STOP_BAND * power[1:].max()) & (freqs <= 1.15 * lowpass)
    top = len(freqs) - live[::-1].argmax()
    # A last band of a bin or two joins the one before.
    edges = [0, *(e for e in np.searchsorted(freqs, BAND_EDGES) if e + 2 < top), top]
    levels = np.sqrt(np.maximum(power, _STOP_BAND * power[1:].max()))
    return [
        Band.learn(spectra, slice(low, high), levels[low:high])
        for low, high in pairwise(map(int, edges))
    ]


def _levelled(spectra: Array, frames: Array, first: int, levels: Array) -> Array:
    """Return (channels, frames, values): real and imaginary parts, side by side."""
    scales = np.repeat(np.float32(1) / levels, 2)
    values = np.empty((len(spectra), len(frames), len(scales)), np.float32)
    _gather(spectra.view(np.float32), frames, 2 * first, scales, values)
    return values


@kernel
def _gather(
    parts: Array, frames: Array, first: int, scales: Array, values: Array
) -> None:
    for row in range(len(parts)):
        for i, frame in enumerate(frames):
            own = parts[row, frame, first:]
            for k in range(len(scales)):
                values[row, i, k] = own[k] * scales[k]


def _whitened(whitener: Array, values: Array) -> Array:
    return (whitener @ values.reshape(len(values), -1)).reshape(values.shape)


def _power(values: Array) -> Array:
    flat = values.reshape(len(values), -1)
    squares = np.einsum("cv,cv->v", flat, flat).reshape(values.shape[1:])
    return squares.mean(axis=1) / len(values)


def _smoothed(power: Array) -> Array:
    padded = np.concatenate([power[:1], power, power[-1:]])
    return np.convolve(padded, np.ones(3, np.float32) / 3, "valid")


def _principal(local: Array) -> tuple[Array, Array]:
    """Return the leading eigenvalues, and eigenvectors as rows, of each covariance."""
    _, n_channels, n_values = local.shape
    turned = local.swapaxes(1, 2)
    tall = n_channels > n_values  # then the smaller product has the same eigenvalues
    gram = turned @ local if tall else local @ turned
    values, vectors = np.linalg.eigh(gram)
    leading = slice(-1, -1 - _MOST_CANDIDATES, -1)
    values, vectors = values[:, leading].clip(1e-6), vectors[:, :, leading]
    if tall:
        vectors = local @ vectors / np.sqrt(values[:, None])
    return values / n_values, np.ascontiguousarray(vectors.swapaxes(1, 2))
