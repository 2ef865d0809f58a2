"""Level ridges: where waves of a few cycles have more energy than the background.

The distribution's scale is set by the sampling rate, and these waves' by their own
frequency. So what they find does not depend on the rate. One filter for each frequency
scores all times, which takes a hundredth of a distribution's work.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from .._core.types import Array
from ..time_frequency._background import Background

# A wave's standard deviation in cycles: five cycles, the least that make a rhythm, fill
# it. Its deviation in log frequency follows, and is also the step between waves.
CYCLES = 1.5
_STEP = 1 / (2 * np.pi * CYCLES)
# The factor by which a real background swells beyond its fit. Set on sleep.
_SWELL = 1.3
_FLOOR = 2.0  # times the background, under which a ridge ends
# Per hertz, channel and minute, Gaussian noise has under _RATE * exp(-score / _DECAY)
# ridges above a score. An envelope of the counts in simulated noise, without _SWELL.
_RATE, _DECAY = 2.5, 4.2
# A ridge also ends at this share of the highest power within so many deviations.
_EDGE_REACH, _EDGE_POWER = 3.0, 0.15
# What is slower than this share of the band's lower edge is a drift, and hides nothing.
_DRIFT = 0.1
_LEAKED = 0.1  # of a rhythm's power, which no single wave takes up
# The rest of the trace counts as loud above these multiples of its median: as it is,
# and whitened, where a burst's own sidebands weigh more.
_ORDINARY = np.c_[[0.8, 2.0]]

# A column is every other sample.
LEVEL_POINT = np.dtype(
    [
        ("channel", int),
        ("column", int),
        *((name, float) for name in ("snr", "freq", "amplitude", "false_alarms")),
    ]
)


class LevelRidges:
    """Traces the significant ridges in a band, in pieces of some lengths."""

    def __init__(
        self, band: tuple[float, float], sfreq: float, lengths: Sequence[int]
    ) -> None:
        banks = {length: _Waves(band, sfreq, length) for length in set(lengths)}
        self._band, self._banks = band, [banks[length] for length in lengths]

    def __call__(
        self,
        traces: Sequence[Array],
        whites: Sequence[Array],
        background: Background,
        row: int,
        false_alarms: float,
    ) -> list[Array]:
        """Return the points in each piece of one channel, as it is and whitened."""
        (low, high), freqs = self._band, self._banks[0].freqs
        variances = background(freqs)[row, :, None] * background.sfreq / 2
        # Single precision could not hold the square of teslas.
        unit, colour = (
            variances.max() ** 0.5,
            (variances / variances.max()).astype("f4"),
        )
        measures = [
            _measure(waves, trace / unit, white, colour)
            for waves, trace, white in zip(self._banks, traces, whites, strict=True)
        ]
        usual = np.median(np.dstack([rest[..., ::8] for _, rest in measures]), axis=2)
        found = []
        for waves, (power, rest) in zip(self._banks, measures, strict=True):
            # A slow wave, a spike or a movement raises all frequencies for a moment.
            loudness = np.max(rest / (_ORDINARY * usual)[..., None], axis=0).clip(min=1)
            points = _trace(waves, power, loudness, false_alarms)
            points = points[(low <= points["freq"]) & (points["freq"] <= high)]
            density = np.interp(points["freq"], background.freqs, background.power[row])
            points["amplitude"] *= np.sqrt(density * background.sfreq / 2)
            found.append(points)
        return found


class _Waves:
    """The filters for one length of signal; their output has every other sample."""

    def __init__(self, band: tuple[float, float], sfreq: float, n_times: int) -> None:
        count = int(np.ceil(np.log(band[1] / band[0]) / _STEP))
        # One more on either side tells a ridge from the flank of one outside the band.
        places = np.arange(-1, count + 2) - count / 2
        self.freqs = np.sqrt(band[0] * band[1]) * np.exp(_STEP * places)
        self.deviations = CYCLES * sfreq / (2 * self.freqs)  # in columns
        self.n_columns = (n_times + 1) // 2
        half = fft.next_fast_len(self.n_columns + int(5 * self.deviations[0]), True)
        self._size = 2 * half
        bins = np.maximum(np.arange(half), 1e-3) * sfreq / self._size
        self._gains = _gaussian(np.log(bins / self.freqs[:, None]) / _STEP)
        self._windows = _gaussian(bins[: half // 2 + 1] / (self.freqs[:, None] * _STEP))
        self._above_drift = 1 / (1 + (_DRIFT * band[0] / bins) ** 4)
        # The share of white noise's variance that each wave takes up.
        self.shares = np.maximum(np.mean(self._gains**2, axis=1, keepdims=True), 1e-9)

    def power(self, x: Array) -> Array:
        """Return the variance that each wave takes up, as (waves, columns)."""
        spectrum = fft.rfft(x.astype(np.float32), self._size)[:-1]
        waves = fft.ifft(spectrum * self._gains, overwrite_x=True)[:, : self.n_columns]
        return (waves.real**2 + waves.imag**2) / 2

    def variance(self, x: Array) -> Array:
        """Return the whole variance within each wave's time, as (waves, columns)."""
        spectrum = fft.rfft(np.square(x, dtype=np.float32), self._size)
        smooth = spectrum[: self._windows.shape[1]] * self._windows
        return fft.irfft(smooth, self._size // 2)[:, : self.n_columns] / 2

    def without_drift(self, x: Array) -> Array:
        """Take out what is far slower than the band."""
        mirrored = np.pad(x, (0, self._size - len(x)), "symmetric")
        gains = np.interp(
            np.arange(self._size) / 2, np.arange(self._size // 2), self._above_drift
        )
        return fft.idct(fft.dct(mirrored) * gains)[: len(x)]


def _gaussian(distances: Array) -> Array:
    # The floor keeps the tails clear of subnormal numbers, which are slow.
    return np.exp(np.maximum(-0.5 * distances**2, -20)).astype(np.float32)


def _measure(
    waves: _Waves, trace: Array, white: Array, colour: Array
) -> tuple[Array, Array]:
    """Return each wave's power, and the rest of the trace's: as it is, and white."""
    power = waves.power(white)
    whole = np.array([waves.variance(x) for x in (waves.without_drift(trace), white)])
    rest = np.maximum(whole - [power * colour, power], _LEAKED * whole)
    return power, np.maximum(rest, 1e-12)


def _trace(waves: _Waves, power: Array, loudness: Array, false_alarms: float) -> Array:
    """Return the points of one channel's significant ridges."""
    ratios = power / waves.shares
    snr = (ratios / (_SWELL * loudness))[1:-1]
    marks = (snr > _FLOOR) & (ratios[1:-1] > ratios[:-2]) & (ratios[1:-1] >= ratios[2:])
    for row in np.flatnonzero(marks.any(axis=1)):
        size = 2 * round(_EDGE_REACH * waves.deviations[row + 1]) + 1
        near = ndimage.maximum_filter1d(power[row + 1], size)
        marks[row] &= power[row + 1] >= _EDGE_POWER * near
    labels = ndimage.label(marks, np.ones((3, 3)))[0][marks] - 1
    rows, columns = np.nonzero(marks)
    rows += 1
    scores = np.bincount(labels, (snr[marks] - _FLOOR) / waves.deviations[rows])
    rates = _RATE * np.ptp(waves.freqs[:-1]) * np.exp(-scores / _DECAY)[labels]
    kept = rates <= false_alarms
    rows, columns = rows[kept], columns[kept]
    # A tone's log power is a parabola over the waves, with a curvature of -2.
    below, at, above = np.log(power[rows + np.c_[[-1, 0, 1]], columns] + 1e-30)
    shifts = np.clip((above - below) / (2 * (2 * at - above - below).clip(1e-3)), -1, 1)
    points = np.zeros(len(rows), LEVEL_POINT)
    points["column"], points["snr"] = columns, _SWELL * snr[marks][kept]
    points["freq"] = waves.freqs[rows] * np.exp(_STEP * shifts)
    points["amplitude"] = np.sqrt(2 * np.exp(at + shifts * (above - below) / 4))
    points["false_alarms"] = rates[kept]
    return points
