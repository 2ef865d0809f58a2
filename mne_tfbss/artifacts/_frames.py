"""Half-second frames on a fixed grid, so that the cut into blocks does not show."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.ndimage import convolve1d
from scipy.signal.windows import hann

from .._core.types import Array

_HOP_SECONDS = 0.125
_MEDIAN_HOPS = 21  # long enough to pass under a blink
_ROUNDING = np.hanning(11)[1:-1] / 5


@dataclass(frozen=True)
class Frames:
    """A short-time Fourier transform whose Hann windows are four hops long."""

    sfreq: float

    @cached_property
    def hop(self) -> int:
        """The samples from one frame to the next."""
        return next_fast_len(max(1, round(_HOP_SECONDS * self.sfreq)), real=True)

    @cached_property
    def freqs(self) -> Array:
        """The frequencies of the bins in Hz."""
        return rfftfreq(4 * self.hop, 1 / self.sfreq)

    @property
    def drift_margin(self) -> int:
        """The samples on either side on which the drift depends."""
        return (_MEDIAN_HOPS // 2 + len(_ROUNDING) // 2 + 2) * self.hop

    @cached_property
    def _window(self) -> Array:
        return hann(4 * self.hop, sym=False).astype(np.float32)

    def without_drift(self, x: Array, offset: int) -> Array:
        """Subtract a smooth running median, in single precision.

        A high-pass filter would dig a trough around each blink, which removing the
        blink would then leave behind.
        """
        hop, lead, n = self.hop, offset % self.hop, x.shape[1]
        edges = np.maximum(np.arange(-lead, n, hop), 0)
        means = np.add.reduceat(x, edges, axis=1) / np.diff(edges, append=n)
        half = _MEDIAN_HOPS // 2
        padded = np.pad(means, ((0, 0), (half, half)), "symmetric")
        medians = np.sort(sliding_window_view(padded, _MEDIAN_HOPS, axis=1))[..., half]
        knots = np.pad(convolve1d(medians, _ROUNDING), ((0, 0), (1, 1)), "edge")
        # Straight from the middle of one hop to that of the next.
        drift = np.diff(knots)[..., None] * (np.arange(hop) / hop)
        drift += knots[:, :-1, None]
        first = lead + hop - hop // 2
        return (x - drift.reshape(len(x), -1)[:, first : first + n]).astype(np.float32)

    def transform(self, x: Array, offset: int, *, stride: int = 1) -> Array:
        """Return (rows, frames, bins) of every frame that touches the samples."""
        hop, lead = self.hop, offset % self.hop
        ends = (3 * hop + lead, 3 * hop + -(x.shape[1] + lead) % hop)
        padded = np.pad(x, ((0, 0), ends), "symmetric")
        frames = sliding_window_view(padded, 4 * hop, axis=1)[:, :: stride * hop]
        return rfft(frames * self._window)

    def invert(self, spectra: Array, offset: int, n_samples: int) -> Array:
        """Undo `transform`."""
        frames = irfft(spectra, 4 * self.hop)
        frames *= self._window / 1.5
        parts = frames.reshape(len(frames), -1, 4, self.hop)
        x = parts[:, 3:, 0] + parts[:, 2:-1, 1] + parts[:, 1:-2, 2] + parts[:, :-3, 3]
        lead = offset % self.hop
        return x.reshape(len(x), -1)[:, lead : lead + n_samples]
