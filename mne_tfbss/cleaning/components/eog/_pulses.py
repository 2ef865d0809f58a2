"""Pulses with the shape of a blink, in one decimated signal."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from ...._core.types import Array

_LEVEL_SECONDS = 0.5
_PEAK_SECONDS = 0.1
_SIDE_SECONDS = 0.6  # in which a pulse must end, and troughs are looked for
REACH_SECONDS = _LEVEL_SECONDS + _SIDE_SECONDS
_NARROWEST, _WIDEST = 0.05, 0.45  # s, at half height; spikes are narrower
_ABRUPT = 0.08  # s from there to the peak; slow waves take longer


class Pulses(NamedTuple):
    """Where some pulses peak, how tall they are, and how wide."""

    cells: Array
    shifts: Array  # of the peaks from the middles of those, in cells
    heights: Array
    rises: Array  # s from half height to the peak
    falls: Array

    @property
    def widths(self) -> Array:
        """The seconds above half height."""
        return self.rises + self.falls

    def where(self, chosen: Array) -> "Pulses":
        """Keep some of them."""
        return Pulses(*(values[chosen] for values in self))


def levelled(wave: Array, rate: float) -> Array:
    """Subtract a running median that passes under a pulse."""
    return wave - median_filter(wave, 2 * round(_LEVEL_SECONDS * rate) + 1)


def find_pulses(wave: Array, rate: float, least: float) -> Pulses:
    """Find the one-sided, positive pulses of a levelled signal."""
    size = 2 * max(1, round(_PEAK_SECONDS * rate)) + 1
    peaks = np.flatnonzero((wave > least) & (wave == maximum_filter1d(wave, size)))
    steps = np.arange(1, max(2, round(_SIDE_SECONDS * rate)) + 1)
    sides = peaks[:, None] + np.array([-steps, steps])[:, None]
    # Beyond the ends all is level, so that a pulse which an epoch cuts off counts.
    around = np.r_[0, wave, 0].take(sides + 1, mode="clip")
    lowest = np.minimum.accumulate(around, axis=2)
    lowest /= wave[peaks, None]
    # Each side's time above half height, with the crossing placed between samples.
    previous = np.concatenate([np.ones((2, len(peaks), 1)), lowest[..., :-1]], axis=2)
    above = np.clip((previous - 0.5) / (previous - lowest + 1e-9), 0, 1)
    rises, falls = above.sum(axis=2) / rate
    widths = rises + falls
    before, after = -lowest[..., -1]
    one_sided = np.where(
        rises < _ABRUPT,
        # Quick blinks in a row ride on a trough, and a high-pass digs one after. The
        # crests of a spike-and-wave run lie between two deep ones.
        (before < 1.2) & (after < 2 - before) & (np.minimum(before, after) < 0.75),
        # One without delay digs before it too, but slow waves dip on both sides.
        (before < np.clip(1 - after, 0.5, 0.7)) & (after < 0.85),
    )
    found = one_sided & (widths > _NARROWEST) & (widths < _WIDEST)
    left, right = wave.take([peaks - 1, peaks + 1], mode="clip") - wave[peaks]
    shifts = (left - right) / (2 * (left + right) - 1e-30)
    return Pulses(peaks, shifts, wave[peaks], rises, falls).where(found)
