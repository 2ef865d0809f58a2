"""Blinks and saccades in decimated signals, each with how far it looks like one."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d, median_filter, uniform_filter1d

from ...._core.types import Array
from ...._core.windows import quantile
from ..._grading import all_of, ramp

# The lids close in 50 to 100 ms and open in twice that, and a saccade takes 20 to
# 100 ms. All in seconds:
_LEVEL = 0.5  # on either side, over which a median passes under a blink
_PEAK = 0.1  # between two blinks, at least
_SIDE = 0.6  # in which a pulse must end, and lobes are looked for
_FLANK = 0.16  # from a blink's peak to where it has mostly gone
_JUMP, _HELD = 0.06, (0.16, 0.3)  # on either side: a saccade is over, and gaze held
DRIFT_SECONDS = 6.0  # on either side: longer than gaze is held on a cue
EVENT_SECONDS = _LEVEL + _SIDE  # on either side, on which an event depends


class Pulses(NamedTuple):
    """Where some pulses peak, how tall they are, and their shape."""

    cells: Array
    shifts: Array  # of the peaks from the middles of those, in cells
    heights: Array
    rises: Array  # s from half height to the peak
    falls: Array
    before: Array  # the deepest lobe of the other sign, over the height
    after: Array
    unrest: Array  # the median size of the wave around it, over the height

    @property
    def widths(self) -> Array:
        """The seconds above half height."""
        return self.rises + self.falls

    @property
    def shapes(self) -> Array:
        """Score each as a blink: wider than a spike, and with no wave around it."""
        before, after, abrupt = self.before, self.after, ramp(self.rises, 0.09, 0.07)
        # Quick blinks in a row ride on a trough, and a high-pass digs one after. The
        # crests of a spike-and-wave run lie between two deep ones.
        quick = all_of(
            ramp(before, 1.3, 1.1),
            ramp(before + after, 2.1, 1.9),
            ramp(np.minimum(before, after), 0.8, 0.7),
        )
        # One without delay digs before it too, but slow waves dip on both sides.
        slow = all_of(
            ramp(before - np.clip(1 - after, 0.5, 0.7), 0.07, -0.07),
            ramp(after, 0.9, 0.8),
        )
        wide = all_of(ramp(self.widths, 0.045, 0.055), ramp(self.widths, 0.5, 0.4))
        return wide * np.maximum(abrupt * quick, slow)

    def plainness(self, noise: float, doubt: float = 0.0) -> Array:
        """Score each as a blink where no map can: tall, abrupt, and out of the blue.

        The crest of a slow wave or K-complex follows a trough, and rises slowly.
        """
        tall = np.log2(self.heights / noise)
        return ramp(tall - 3 * self.before.clip(0) - 15 * self.rises - doubt, 0.9, 1.7)

    def where(self, chosen: Array) -> "Pulses":
        """Keep some of them."""
        return Pulses(*(values[chosen] for values in self))


def without_drift(waves: Array, rate: float) -> Array:
    """Subtract a running mean, which is the electrodes' and not the eyes'."""
    return waves - uniform_filter1d(waves, 2 * round(DRIFT_SECONDS * rate) + 1)


def levelled(wave: Array, rate: float) -> Array:
    """Subtract a running median that passes under a pulse."""
    return wave - median_filter(wave, 2 * round(_LEVEL * rate) + 1)


def pulse_contrasts(waves: Array, rate: float) -> Array:
    """Return each cell less the mean of its flanks, which no slower wave survives."""
    gap = np.zeros(round(_FLANK * rate) - 1)
    return convolve1d(waves, np.r_[-0.5, gap, 1, gap, -0.5])


def step_contrasts(waves: Array, rate: float) -> Array:
    """Return what follows each cell less what precedes it."""
    gap = np.zeros(2 * max(1, round(_JUMP * rate)) - 1)
    return convolve1d(waves, np.r_[1, gap, -1])


def step_shapes(waves: Array, rate: float, noise: Array | float) -> Array:
    """Score each cell as a saccade's: all is level before its jump, and after it.

    A slow wave goes on changing, and a spike comes back. ``noise`` is the deviation
    of the jumps while nothing happens.
    """
    near, n_cells = max(1, round(_JUMP * rate)), waves.shape[-1]

    def at(lag: int) -> Array:
        return waves.take(np.arange(lag, lag + n_cells), axis=-1, mode="clip")

    first, last = at(-near), at(near)
    changes = [
        np.abs(at(-far) - first) + np.abs(at(far) - last)
        for far in (round(seconds * rate) for seconds in _HELD)
    ]
    unrest = np.maximum(*changes) - 2 * noise
    return ramp(unrest / (np.abs(last - first) + 1e-30), 0.6, 0.3)


def slow_power(channels: Array, rate: float) -> Array:
    """Return the variance across channels at about 0.5 to 4 Hz, second by second."""
    waves = uniform_filter1d(channels, round(0.15 * rate) | 1)
    waves -= uniform_filter1d(channels, round(1.5 * rate) | 1)
    return uniform_filter1d(np.var(waves, axis=0), round(0.75 * rate) | 1)


def find_pulses(wave: Array, rate: float, least: float) -> Pulses:
    """Find the positive pulses of a levelled signal that may be blinks."""
    size = 2 * max(1, round(_PEAK * rate)) + 1
    peaks = np.flatnonzero((wave > least) & (wave == maximum_filter1d(wave, size)))
    steps = np.arange(1, max(2, round(_SIDE * rate)) + 1)
    sides = peaks[:, None] + np.array([-steps, steps])[:, None]
    # Beyond the ends all is level, so that a pulse which an epoch cuts off counts.
    around = np.concatenate([[0], wave, [0]]).take(sides + 1, mode="clip")
    left, right = wave.take([peaks - 1, peaks + 1], mode="clip") - wave[peaks]
    shifts = (left - right) / (2 * (left + right) - 1e-30)
    heights = wave[peaks] - (left - right) * shifts / 4  # of a parabola through them
    lowest = np.minimum.accumulate(around, axis=2) / heights[:, None]
    # Each side's time above half height, with the crossing placed between samples.
    previous = np.concatenate([np.ones((2, len(peaks), 1)), lowest[..., :-1]], axis=2)
    above = np.clip((previous - 0.5) / (previous - lowest + 1e-9), 0, 1).sum(axis=2)
    rises, falls = np.maximum(above + np.outer([1, -1], shifts), 0.25) / rate
    before, after = -lowest[..., -1]
    unrest = quantile(np.abs(np.hstack(list(around)))) / heights
    pulses = Pulses(peaks, shifts, heights, rises, falls, before, after, unrest)
    return pulses.where(pulses.shapes > 0)


def deviation(values: Array) -> Array:
    """Return the standard deviation of the last axis, unmoved by rare events."""
    return np.median(np.abs(values), axis=-1) / 0.674 + 1e-30
