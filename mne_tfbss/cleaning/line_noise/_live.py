"""Follow line noise in a stream, without a hole in the spectrum.

The mains wander in all channels alike. So each channel's share is averaged over
seconds, which takes next to no background with it, and turned as the mains turn. Only
where more is left than the flanks explain is that followed too, within half a second.
"""

import numpy as np

from ..._core.types import Array
from .._causal import Causal, History, Pace
from .._grading import ramp
from ._lines import Line, power

_WINDOW_SECONDS = 0.5
_STEP_SECONDS = 0.06  # between two measurements
_STEADY_SECONDS = 4.0  # over which a channel's share is averaged
_TURN_SECONDS = 0.6  # and the mains' departure from their fitted frequency
_FLANKS = np.array([-3, 3])  # bins away, where the window passes none of the line
_LEFT = (4.0, 10.0)  # times the background's power, from which a rest is line noise
_LOCKED = (2.0, 12.0)  # the same in all channels together, from which its phase shows
_WIDEST = 0.3  # Hz, by which a line can be off


class LiveLineNoise(Causal):
    """The amplitude and phase of each line in each row, as (rows, lines)."""

    def __init__(
        self, lines: list[Line], rows: Array, averaged: Array, frame: int, pace: Pace
    ) -> None:
        self._lines, self._rows, self._averaged = lines, rows, averaged
        self._length, self._every = (
            pace.samples(_WINDOW_SECONDS),
            pace.every(_STEP_SECONDS),
        )
        self._history, self._sfreq = History(self._length, pace), pace.sfreq
        self._tones = np.array([line["frequency"] for line in lines]) / pace.sfreq
        self._probes = _probes(self._tones, self._length)
        usual = [
            line["background"]
            if len(line["background"])
            else power(line["patterns"]) @ line["levels"]
            for line in lines
        ]
        self._usual = np.transpose(usual) * frame / self._length
        self._whole = np.array([len(line["background"]) > 0 for line in lines])
        self._steady = self._last = self._noise = np.zeros(self._usual.shape, complex)
        self._turns = np.zeros(len(lines), complex)
        self._offsets = np.zeros(len(lines))  # in cycles a sample
        self._count = np.zeros(len(lines))
        self._centre = 0.0  # the sample to which the phases refer

    def correction(self, data: Array, stop: int) -> Array | None:
        """Continue the lines as they were last measured over the open samples."""
        window = self._history.add(data[self._rows])[:, -self._length :]
        if stop >= self._length and stop % self._every == 0:
            self._measure((window @ self._probes).view(complex))
            self._centre = stop - (self._length + 1) / 2
        if not self._centre:
            return None
        times = np.arange(stop - data.shape[1], stop) - self._centre
        waves = np.exp(2j * np.pi * np.outer(self._tones + self._offsets, times))
        correction = np.zeros(data.shape)
        correction[self._rows] = (self._noise @ waves).real
        return correction

    def _measure(self, values: Array) -> None:
        now, *flanks = np.split(values, 1 + len(_FLANKS), axis=1)
        for index in np.flatnonzero(~self._whole):  # a response may lie beside it
            line = self._lines[index]
            now[:, index] = line["patterns"] @ (line["filters"] @ now[:, index])
        background = np.maximum(self._usual, np.mean(power(np.array(flanks)), axis=0))
        calm = np.mean(self._usual / background, axis=0)
        seconds, nominal = (
            self._every / self._sfreq,
            np.exp(2j * np.pi * self._tones * self._every),
        )

        steady = self._steady * nominal
        steady *= np.exp(2j * np.pi * self._offsets * self._every)
        match = np.sum(now * steady.conj() / background, axis=0)
        locked = ramp(np.sum(power(steady) / background, axis=0), *_LOCKED)
        steady *= np.exp(1j * locked * np.angle(match))
        self._count += calm
        share = calm / np.minimum(self._count, _STEADY_SECONDS / seconds)
        self._steady = steady + share * (now - steady)

        # By phase alone, so that no loud moment is remembered for long.
        turn = np.sum(now * (self._last * nominal).conj() / background, axis=0)
        self._turns *= 1 - seconds / _TURN_SECONDS
        self._turns += calm * locked * np.exp(1j * np.angle(turn))
        offsets = np.angle(self._turns) / (2 * np.pi * seconds)
        self._offsets, self._last = offsets.clip(-_WIDEST, _WIDEST) / self._sfreq, now

        rest = now - self._steady
        heights = power(rest) / background
        # Chance lifts one channel much higher than all at once.
        heights = np.maximum(heights, 2 * np.sort(heights, axis=0)[len(rest) // 2])
        self._noise = self._steady + ramp(heights, *_LEFT) * rest
        if self._averaged.any():
            self._noise[self._averaged] -= self._noise[self._averaged].mean(axis=0)


def _probes(tones: Array, length: int) -> Array:
    """Return weights that give the lines, then the flanks, as pairs of real numbers.

    They fit all lines together, and with a straight drift, by weighted least squares.
    """
    times, window = np.arange(length) - (length - 1) / 2, np.hanning(length + 2)[1:-1]

    def waves(freqs: Array) -> Array:
        return np.exp(-2j * np.pi * np.outer(times, freqs)).view(float)

    root = np.sqrt(window)
    design = np.c_[waves(tones), np.ones(length), times / length]
    fits = np.linalg.pinv(root[:, None] * design, 1e-2) * root
    beside = waves((tones + _FLANKS[:, None] / length).ravel())
    beside *= 2 * window[:, None] / window.sum()
    return np.c_[fits[:-2].T, beside - fits.T @ (design.T @ beside)]
