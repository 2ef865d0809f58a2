"""The short-time Fourier transform of every step.

Frames lie on a grid that is anchored to the recording, so the cut into blocks does
not show. Beyond its ends a block is mirrored.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.fft import irfft, rfft
from scipy.ndimage import convolve1d

from .._core.jit import block_kernel, kernel, read_row
from .._core.types import Array

_DRIFT = np.hanning(13)[1:-1] / 6  # averages the means of frames into a drift
DRIFT_FRAMES = len(_DRIFT) // 2 + 1  # on either side, on which that depends
_CACHED_VALUES = 2**18


@dataclass(frozen=True)
class Frames:
    """Windows of ``overlap`` hops, whose squares add up to a constant."""

    hop: int
    overlap: int
    gain: float = 1.0  # volts would underflow single precision once squared twice

    @property
    def length(self) -> int:
        """The samples in a frame."""
        return self.hop * self.overlap

    @cached_property
    def window(self) -> Array:
        """A sine for frames that overlap by half, and else its square: Hann's."""
        if self.overlap == 2:
            return np.sin(np.pi * (np.arange(self.length) + 0.5) / self.length)
        return np.hanning(self.length + 1)[:-1]

    def lead(self, offset: int) -> int:
        """Count the samples from the start of the first frame to that of a block."""
        return self.length - self.hop + offset % self.hop

    def starts(self, offset: int, n_samples: int) -> Array:
        """Return where, in a block, each frame that touches it starts."""
        return np.arange(-self.lead(offset), n_samples, self.hop)

    def covered(self, frames: Array, offset: int, n_samples: int) -> Array:
        """Mark the samples of a block that lie in the middle hop of some frames."""
        chosen = np.zeros(len(self.starts(offset, n_samples)) + 1, bool)
        chosen[frames] = True
        first = self.lead(offset) - (self.length - self.hop) // 2
        return chosen.repeat(self.hop)[first : first + n_samples]

    def transform(
        self,
        x: Array,
        offset: int,
        rows: Array | None = None,
        *,
        drifts: bool = False,
        stride: int = 1,
    ) -> Array:
        """Return (rows, frames, bins) of those frames, if asked without any drift."""
        x, rows = np.asarray(x, float), np.arange(len(x)) if rows is None else rows
        lead, n_frames = self.lead(offset), len(self.starts(offset, x.shape[1]))
        shape = (len(rows), -(-n_frames // stride), self.length // 2 + 1)
        spectra = np.empty(shape, np.complex64)
        group = max(1, _CACHED_VALUES // (n_frames * self.length))
        for row in range(0, len(rows), group):
            some = rows[row : row + group]
            lines = np.empty((len(some), (n_frames - 1) * self.hop + self.length))
            _mirror(x, some, lead, lines)
            if drifts:
                self._level(lines)
            frames = np.empty((len(some), shape[1], self.length), np.float32)
            _cut(lines, self.hop * stride, self.gain * self.window, frames)
            spectra[row : row + group] = rfft(frames)
        return spectra

    def add_back(self, spectra: Array, starts: Array, rows: Array, out: Array) -> None:
        """Add the samples of some frames' (rows, frames, bins) to a block."""
        window = self.window * self.hop / (self.gain * self.window @ self.window)
        _add(irfft(spectra, self.length), starts, rows, window, out)

    def invert(self, spectra: Array, offset: int, n_samples: int) -> Array:
        """Undo `transform`."""
        x = np.zeros((len(spectra), n_samples), np.float32)
        self.add_back(spectra, self.starts(offset, n_samples), np.arange(len(x)), x)
        return x

    def _level(self, lines: Array) -> None:
        """Subtract a drift that runs straight between the centres of the frames."""
        hops = lines.reshape(len(lines), -1, self.hop)
        weights = self.window.reshape(self.overlap, -1) ** 2
        parts, count = (
            hops @ (weights.T / weights.sum()),
            hops.shape[1] - self.overlap + 1,
        )
        means = np.sum([parts[:, k : k + count, k] for k in range(self.overlap)], 0)
        drift = convolve1d(means, _DRIFT, mode="mirror")
        knots = np.pad(drift, ((0, 0), (self.overlap // 2,) * 2), "edge")
        _subtract_lines(hops, knots)


@block_kernel("x")
def _mirror(x: Array, rows: Array, first: int, lines: Array) -> None:
    """Copy rows into longer lines from some place on, and mirror them beyond."""
    size = x.shape[1]
    for i, row in enumerate(rows):
        samples, line, inside = read_row(x, row), lines[i], lines[i, first:]
        for t in range(size):
            inside[t] = samples[t]
        for start, stop in ((0, first), (first + size, len(line))):
            for t in range(start, stop):
                place = (t - first) % (2 * size)
                line[t] = samples[min(place, 2 * size - 1 - place)]


@kernel
def _subtract_lines(hops: Array, knots: Array) -> None:
    for i in range(hops.shape[0]):
        for k in range(hops.shape[1]):
            part, slope = hops[i, k], (knots[i, k + 1] - knots[i, k]) / hops.shape[2]
            start = knots[i, k] + slope / 2
            for t in range(len(part)):
                part[t] -= start + slope * t


@kernel
def _cut(lines: Array, hop: int, window: Array, frames: Array) -> None:
    for i in range(len(lines)):
        for k in range(frames.shape[1]):
            frame, out = lines[i, k * hop :], frames[i, k]
            for t in range(len(window)):
                out[t] = window[t] * frame[t]


@kernel
def _add(frames: Array, starts: Array, rows: Array, window: Array, out: Array) -> None:
    for i, row in enumerate(rows):
        for k, start in enumerate(starts):
            first, last = max(-start, 0), min(len(window), out.shape[1] - start)
            target = out[row, start + first : start + last]
            frame, weights = frames[i, k, first:last], window[first:last]
            for t in range(last - first):
                target[t] += weights[t] * frame[t]
