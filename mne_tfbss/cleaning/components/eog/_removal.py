"""Tell the eyes from the brain in the courses of the eye components.

The eyes' potential follows their position: it jumps with a saccade, pulses with a
blink, and is level in between. So during those events all of a course is the eyes',
and between them only its mean. What the brain adds meanwhile stays.

An awake person's gaze is always followed. Otherwise it is followed only around plain
saccades, since a slow wave under the forehead has nearly the same map.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from scipy.ndimage import (
    convolve1d,
    gaussian_filter1d,
    grey_closing,
    maximum_filter1d,
    uniform_filter1d,
)

from ...._core.jit import kernel
from ...._core.types import Array
from ..._grading import ramp
from .._cells import Cells
from .._linear import LinearModel
from ._events import (
    DRIFT_SECONDS,
    EVENT_SECONDS,
    Pulses,
    find_pulses,
    levelled,
    slow_power,
    step_contrasts,
    step_shapes,
    without_drift,
)
from ._model import TEMPLATE_SECONDS, EyeModel, blink_train
from ._search import FEWEST_REFERENCED

# From the physiology of the eyes, in seconds on either side:
_FIXATION = 1.4  # over which gaze is averaged, unless the eyes move
_LOOKING = 4.0  # of a plain saccade, in which the eyes are known to be at work
_BRIDGE = 0.1  # of a blink, whose brain signal is continued under it
_EDGE = 0.007  # over which an event is smoothed: it passes, and little muscle does
_SPIKE = 0.03  # a dip narrower than this is no part of a blink
_LIDS = (1.6, 1.7)  # times a blink's rise and fall, in which the lids move
_WILDEST = 7.0  # times a usual blink; beyond that is a glitch, with some other map
# In deviations of the noise, from doubtful to certain:
_JUMP = (2.5, 4.5)  # a saccade
_PLAIN_JUMP = (3.0, 4.5)  # one that shows that the eyes are at work, if sideways
_VERTICAL_DOUBT = 1.4  # times that if not, as frontal cortex has that map too
_UNLIKE_WAKING = (1.2, 2.4)  # a slow departure from the level of gaze
_UNLIKE_ANY_CREST = (10.0, 16.0)  # a blink, whatever the rest of the head does
# No cortex has the map of sideways gaze, so that is averaged over only so many cells.
_SIDEWAYS_CELLS = {True: 4, False: 10}  # if awake, and if not
_IN_A_RHYTHM = (0.45, 0.3)  # of `Pulses.unrest`; that of a sine wave is 0.7
_MISFIT = 0.03  # the share of their power that the eyes' maps may fail to explain
_SLOW_WAVES = (2.0, 3.5)  # times the usual power, in the rest of the head
_GLITCH = (300.0, 1000.0)  # the same, where nothing can be known of the eyes
_SHAPE_DOUBT = {True: -0.7, False: 0.8}  # of `Pulses.plainness`, if awake and if not


class Glance(NamedTuple):
    """The eye components of a block, and the pulses in them."""

    full: Array  # (components, samples)
    slow: Array  # (components, cells)
    alone: Array  # (cells,), how far the eyes account for all slow waves
    sane: Array  # (cells,), how far there is no glitch
    pulses: Pulses
    shares: Array  # how far each is a blink


class EyeMovements:
    """The eye components that are removed, as far as they hold the eyes."""

    def __init__(
        self,
        eyes: EyeModel,
        model: LinearModel,
        removed: Collection[int],
        grid: Cells,
        *,
        awake: bool,
    ) -> None:
        self._eyes, self._grid, self._awake = eyes, grid, awake
        self._rate = grid.slow.sfreq
        self._removed = np.isin(eyes.components, list(removed))
        self._filters = eyes.filters @ model.unmixing
        self._rows = np.flatnonzero(model.patterns.any(axis=1))
        self._maps = model.patterns[self._rows][:, eyes.components]
        # A few electrodes cannot tell gaze from the brain, even in someone awake.
        few = len(self._rows) < FEWEST_REFERENCED
        self._blinks_only = eyes.by_shape and (few or not awake)
        self.components = eyes.components[self._removed]

    @property
    def margin(self) -> int:
        """The samples on either side on which the artifacts at one depend."""
        seconds = EVENT_SECONDS + TEMPLATE_SECONDS + DRIFT_SECONDS + 3
        return round(seconds * self._grid.sfreq)

    def glance(self, data: Array, offset: int) -> Glance:
        """Find what both the marks and the removal start from."""
        grid, full = self._grid, self._filters @ data
        slow = grid.decimate(full, offset)
        alone, sane = self._head(slow, grid.decimate(data, offset)[self._rows])
        return Glance(full, slow, alone, sane, *self._blinks(slow, alone))

    def blink_peaks(self, seen: Glance, offset: int) -> Array:
        """Mark the samples at which a blink peaks, whether or not it is removed."""
        cell, pulses = self._grid.cell, seen.pulses
        peaks = np.zeros(seen.full.shape[1], bool)
        samples = (pulses.cells + pulses.shifts + 0.5) * cell - offset % cell
        peaks[samples[seen.shares > 0.5].astype(int).clip(0, len(peaks) - 1)] = True
        return peaks

    def courses(self, data: Array, offset: int, seen: Glance | None = None) -> Array:
        """Return the eyes' part of each removed component."""
        eyes, grid, rate = self._eyes, self._grid, self._rate
        full, slow, alone, sane, pulses, shares = seen or self.glance(data, offset)
        if sane.min() < 1:  # or a glitch would reach as far as the drift is averaged
            both = np.vstack([slow, np.ones(len(sane))]) * (sane + 1e-9)
            level = uniform_filter1d(both, 2 * round(_FIXATION * rate) + 1)
            slow = sane * slow + (1 - sane) * level[:-1] / level[-1].clip(1e-9)
            pulses, shares = self._blinks(slow, alone)

        lids = _lids(pulses, shares, rate, slow.shape[1])
        train = blink_train(pulses, shares, eyes.width, slow.shape[1])
        usual = np.array(
            [convolve1d(train, t, mode="constant") for t in eyes.templates]
        )
        rest = without_drift(slow - usual, rate)
        gaze, jumps = self._gaze(rest, slow - usual - rest, lids, alone)
        parts = usual + gaze + lids * _beyond_flanks(rest - gaze, lids, rate)

        # Within events, what decimating has rounded off goes too.
        full = gaussian_filter1d(full, _EDGE * grid.sfreq)
        if not self._awake and eyes.blink.any():
            blinks = grid.expand((eyes.weights @ usual)[None], offset, data.shape[1])
            dips = _dips(eyes.weights @ full - blinks[0], eyes, grid.sfreq)
            full += np.outer(eyes.blink, dips)
        parts, events, slow = (
            grid.expand(cells[self._removed], offset, data.shape[1])
            for cells in (parts, np.maximum(jumps, lids) * (sane == 1), slow)
        )
        return parts + events * (full[self._removed] - slow)

    def _head(self, courses: Array, head: Array) -> tuple[Array, Array]:
        """Score where the eyes account for all slow waves, and where no glitch is."""
        eyes, own, rate = self._eyes, self._maps @ courses, self._rate
        rest, usual = slow_power(head - own, rate), eyes.rest_power + 1e-60
        excess = rest / (usual + _MISFIT * slow_power(own, rate))
        waves = ramp(excess, *_SLOW_WAVES)
        sane = 1 - waves * ramp(rest / usual, *_GLITCH) * (eyes.rest_power > 0)
        if self._awake or eyes.by_shape:
            return np.ones(len(sane)), sane
        return 1 - self._spread(waves, 0.375), sane

    def _blinks(self, slow: Array, alone: Array) -> tuple[Pulses, Array]:
        """Return the pulses in the decimated courses, and how far each is a blink."""
        eyes, rate = self._eyes, self._rate
        least = np.clip(3 * eyes.blink_noise, 0.15, 0.7)
        pulses = find_pulses(levelled(eyes.weights @ slow, rate), rate, 0.8 * least)
        shares = pulses.shapes * ramp(pulses.heights / least, 0.8, 1.2)
        shares *= ramp(pulses.heights / _WILDEST, 1, 0.7)
        # The crest of a slow wave is low and blunt, and a blink is seldom both.
        bluntness = pulses.rises / (eyes.width * (0.7 + pulses.heights**2 / 2))
        shares *= ramp(bluntness, 1.2, 0.8)
        if self._blinks_only:
            doubt = _SHAPE_DOUBT[self._awake]
            return pulses, shares * pulses.plainness(eyes.blink_noise, doubt)
        tall = ramp(pulses.heights / eyes.blink_noise, *_UNLIKE_ANY_CREST)
        lone = np.maximum(ramp(pulses.unrest, *_IN_A_RHYTHM), self._awake)
        return pulses, shares * np.maximum(alone[pulses.cells] * lone, tall)

    def _gaze(
        self, rest: Array, drift: Array, lids: Array, alone: Array
    ) -> tuple[Array, Array]:
        """Return the gaze in what blinks leave of the courses, and its jumps."""
        if self._blinks_only:
            return np.zeros(rest.shape), np.zeros(rest.shape)
        eyes, rate = self._eyes, self._rate
        noise, sideways = eyes.noise[:, None], eyes.sideways[:, None]
        courses, reach = rest + drift, round(_FIXATION * rate)
        sizes = np.abs(step_contrasts(courses, rate)) / noise
        shapes = step_shapes(courses, rate, noise)
        jumps = maximum_filter1d(ramp(sizes, *_JUMP) * shapes, 3) * (1 - lids)
        jumps = np.maximum(jumps, sideways / _SIDEWAYS_CELLS[self._awake])
        following = np.broadcast_to(eyes.moves[:, None], rest.shape)
        if self._awake:
            away = (courses - _between_events(courses, jumps, lids, reach)) * (1 - lids)
            away = np.abs(uniform_filter1d(away, round(0.28 * rate) | 1)) / noise
            jumps = np.maximum(jumps, maximum_filter1d(ramp(away, *_UNLIKE_WAKING), 5))
        else:
            doubt = _VERTICAL_DOUBT + (1 - _VERTICAL_DOUBT) * sideways
            peaks = sizes == maximum_filter1d(sizes, 2 * round(0.15 * rate) + 1)
            plain = ramp(sizes / doubt, *_PLAIN_JUMP) * shapes * peaks
            plain *= alone * (1 - maximum_filter1d(lids, round(0.28 * rate) | 1))
            # Closing or squeezing the eyes is no blink, but larger than any cortex.
            huge = np.abs(eyes.weights @ rest) / eyes.largest
            huge = self._spread(ramp(huge, 0.8, 1), 0.75)
            jumps = np.maximum(jumps, huge)
            following = following * self._spread(plain, _LOOKING)
            following = alone * np.maximum(following, huge)
        gaze = _between_events(courses, jumps, lids, reach) - drift
        return following * gaze, following * jumps

    def _spread(self, scores: Array, seconds: float) -> Array:
        """Let scores hold for some time on either side, and fade."""
        half = round(seconds * self._rate)
        held = maximum_filter1d(scores, 2 * half + 1)
        return uniform_filter1d(held, min(half, round(self._rate)) | 1)


def _beyond_flanks(rest: Array, lids: Array, rate: float) -> Array:
    """Subtract what the brain would do under the blinks, were it to carry on."""
    reach, seen = round(4 * _BRIDGE * rate), 1.001 - lids
    weights = np.exp(-np.abs(np.arange(-reach, reach + 1)) / (_BRIDGE * rate))
    return rest - convolve1d(rest * seen, weights) / convolve1d(seen, weights)


def _lids(pulses: Pulses, shares: Array, rate: float, n_cells: int) -> Array:
    """Mark the cells in which the lids move, from 0 to 1."""
    reach = round(EVENT_SECONDS * rate / 2)
    cells = pulses.cells[:, None] + np.arange(-reach, reach + 1)
    lags = (cells - (pulses.cells + pulses.shifts)[:, None]) / rate
    inside = np.minimum(
        _LIDS[0] * pulses.rises[:, None] + lags, _LIDS[1] * pulses.falls[:, None] - lags
    )
    lids = np.zeros(n_cells)
    np.maximum.at(
        lids, cells.clip(0, n_cells - 1), shares[:, None] * ramp(inside, -0.05, 0)
    )
    return lids


def _dips(course: Array, eyes: EyeModel, sfreq: float) -> Array:
    """Return the spikes that point against the blinks, and stand out from noise."""
    dips = grey_closing(course, 2 * round(_SPIKE * sfreq) + 1) - course
    return dips * ramp(dips / max(eyes.blink_noise, 0.05), 2, 3.5)


def _between_events(courses: Array, events: Array, lids: Array, reach: int) -> Array:
    """Average each cell with those near it, up to a jump and past any blink."""
    means = np.empty(courses.shape)
    _average(courses, 1 - events, lids, reach, means)
    return means


@kernel
def _average(
    courses: Array, calms: Array, lids: Array, reach: int, means: Array
) -> None:
    for row in range(len(courses)):
        course, calm = courses[row], calms[row]
        for t in range(len(course)):
            count = 1.001 - lids[t]
            total = count * course[t]
            for step in (-1, 1):
                weight = calm[t]
                for lag in range(1, reach):
                    if not (weight > 0 and 0 <= t + step * lag < len(course)):
                        break
                    weight *= calm[t + step * lag]
                    share = weight * (1 - lag / reach) * (1.001 - lids[t + step * lag])
                    total += share * course[t + step * lag]
                    count += share
            means[row, t] = total / count
