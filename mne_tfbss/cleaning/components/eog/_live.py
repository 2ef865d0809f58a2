"""Tell the eyes from the brain in a stream, while the lids are still closing.

A blink cannot show its whole shape in time. So it is known by its sign and map, by its
abrupt rise out of the blue, and by the rest of the head doing nothing meanwhile. Nor
can a saccade be told from a slow wave until it is held. So unless the person is awake,
gaze is followed only sideways, where no cortex has its map.
"""

import numpy as np

from ...._core.types import Array
from ..._causal import History, Level, Pace
from ._events import _SIDE, DRIFT_SECONDS
from ._model import _LARGEST, TEMPLATE_SECONDS
from ._removal import (
    _FIXATION,
    _MISFIT,
    _SLOW_WAVES,
    _UNLIKE_ANY_CREST,
    _UNLIKE_WAKING,
    _WILDEST,
    EyeMovements,
)

# In seconds:
_CELL = 1 / 32  # as in the fit
_PAST = 1.5  # against whose mean slow waves are measured
_LEVEL = 2.0  # over which a median passes under a blink
_STEP = 0.015  # between two decisions, if the hop is less
_RISE = 0.16  # in which the lids close
_SHUT = (0.2, 0.12)  # before a peak: from unmoved lids to moving ones
_OPEN = (1.2, 2.2)  # and back after it, in widths of a usual blink
# From doubtful to certain, as set on S001R03 and S001R04 with added K-complexes:
_HEIGHT = (0.8, 1.2)  # times the least blink
_STEEP = (0.25, 0.45)  # the share of that height which the rise has brought
_MAP = (0.45, 0.65)  # the share of the rise's power that has the blinks' map
_TROUGH = (0.9, 0.5)  # before it, over its height
_PLAIN = (2.5, 3.3)  # as `Pulses.plainness`, for a rise of unknown length
_LEAST = (0.2, 0.7)  # of a usual blink: the bounds of the least one


class LiveEyes:
    """The eye components that are removed, as far as they hold the eyes."""

    def __init__(self, movements: EyeMovements, drifts: bool, pace: Pace) -> None:
        self._movements, self._pace = movements, pace
        self._eyes = eyes = movements._eyes
        self._every, self._cell = pace.every(_STEP), pace.samples(_CELL)
        self._rate = pace.sfreq / self._cell
        self._length = round(_PAST * self._rate) * self._cell
        self._courses, self._head = (History(self._length, pace) for _ in range(2))
        self._level = Level(_LEVEL, pace)
        self._drift = Level(2 * DRIFT_SECONDS, pace) if drifts else None
        self._least = np.clip(3 * eyes.blink_noise, *_LEAST)
        self._field = _centred(movements._maps @ eyes.blink)
        self._turns = eyes.moves[:, None] * (not movements._blinks_only)
        if not movements._awake:
            self._turns = self._turns * eyes.sideways[:, None]
        # Means over the last five stretches of 0.15 s, less that over the past.
        size = round(0.15 * self._rate) * self._cell
        stretches = np.arange(self._length)[::-1, None] // size == np.arange(5)
        self._slow = stretches / size - 1 / self._length
        self._gaze: Array | None = None
        self._alone = 1.0
        # What is known of the open samples and of those to come:
        lags = np.arange(pace.samples(TEMPLATE_SECONDS)) / pace.sfreq
        self._lids = np.zeros(pace.span + len(lags))
        self._troughs = np.zeros((len(eyes.components), len(self._lids)))
        self._moving = [-_SHUT[0], -_SHUT[1], *np.multiply(_OPEN, eyes.width)]
        cells = np.arange(eyes.templates.shape[1]) - eyes.templates.shape[1] // 2
        self._trough = np.clip(lags / eyes.width - 1, 0, 1) * [
            np.interp(lags * movements._rate, cells, row, right=0)
            for row in eyes.templates
        ]
        self._peak = -self._length  # of the last blink

    def courses(self, data: Array, stop: int) -> Array:
        """Return the eyes' part of each removed component, in the open samples."""
        own, (_, hop, span) = self._movements, self._pace
        for ahead in (self._lids, self._troughs):
            ahead[..., :-hop], ahead[..., -hop:] = ahead[..., hop:], 0
        troughs = self._troughs[:, :span].copy()
        courses = self._courses.add(own._filters @ data - troughs)
        head = self._head.add(data[own._rows] - own._maps @ troughs)
        level = self._level.follow(courses, stop)
        drift = self._drift.follow(courses, stop) if self._drift else 0
        self._gaze = level.copy() if self._gaze is None else self._gaze
        if stop % self._every == 0:
            if not (own._awake or self._eyes.by_shape):
                self._alone = self._judge_head(courses, head)
            self._find_blink(courses, level, head, stop)
            self._follow(self._gaze, courses[:, -max(span, 2 * self._cell) :])
        following = self._alone * self._turns
        before = level + following * (self._gaze - level)
        blinks = troughs + self._lids[:span] * (courses[:, -span:] - before)
        return (blinks + following * (self._gaze - drift))[own._removed]

    def _judge_head(self, courses: Array, head: Array) -> float:
        """Score whether the eyes account for all slow waves."""
        own = self._movements._maps @ (courses @ self._slow)
        rest, own = _centred(head @ self._slow - own), _centred(own)
        usual = self._eyes.rest_power * own.size + _MISFIT * np.vdot(own, own) + 1e-60
        return 1 - _ramp(np.vdot(rest, rest) / usual, *_SLOW_WAVES)

    def _find_blink(self, courses: Array, level: Array, head: Array, stop: int) -> None:
        """Mark the lids as moving around the last cells, if a blink rises in them."""
        eyes, cell, rate = self._eyes, self._cell, self._rate
        courses = courses.reshape(len(courses), -1, cell).sum(axis=2) / cell
        course = eyes.weights @ (courses - level)
        peak = len(course) - 3 + int(course[-3:].argmax())
        if (height := course[peak]) < _HEIGHT[0] * self._least:
            return
        first = peak - round(_RISE * rate)
        foot = first + int(course[first:peak].argmin())
        risen = height - course[foot]
        trough = -course[peak - round(_SIDE * rate) : peak].min() / height
        share = (
            _ramp(min(height, risen) / self._least, *_HEIGHT)
            * _ramp(height / _WILDEST, 1, 0.7)
            * _ramp(risen / height, *_STEEP)
            * max(_ramp(trough, *_TROUGH), _ramp(risen / eyes.largest, 0.8, 1))
            * max(self._alone, _ramp(height / eyes.blink_noise, *_UNLIKE_ANY_CREST))
        )
        if not eyes.by_shape:
            cells, field = head.reshape(len(head), -1, cell), self._field
            rise = _centred(np.sum(cells[:, peak] - cells[:, foot], axis=1))
            powers = (rise @ rise) * (field @ field) + 1e-300
            share *= _ramp((rise @ field) ** 2 / powers, *_MAP)
        elif not self._movements._awake:
            tall = np.log2(height / eyes.blink_noise)
            share *= _ramp(tall - 3 * max(trough, 0), *_PLAIN)
        if not share > 0:
            return
        sfreq, _, span = self._pace
        age = round((len(course) - peak - 0.5) * cell)
        lags = (np.arange(len(self._lids)) + age - span) / sfreq
        lids = np.interp(lags, self._moving, [0, share, share, 0])
        np.maximum(self._lids, lids, out=self._lids)
        # Once it has peaked, the trough that a high-pass digs after it is foreseen.
        if peak < len(course) - 1 and stop - age > self._peak + _RISE * sfreq:
            self._peak, trough = stop - age, self._trough[:, age:]
            size = share * min(height, risen, _LARGEST)
            self._troughs[:, span : span + trough.shape[1]] += size * trough

    def _follow(self, gaze: Array, courses: Array) -> None:
        """Average the gaze in place while it is held, and catch up when it moves."""
        away = courses.sum(axis=1, keepdims=True) / courses.shape[1] - gaze
        low, high = _UNLIKE_WAKING
        moved = (np.abs(away) / self._eyes.noise[:, None] - low) / (high - low)
        held = 2 * self._every / self._pace.sfreq / _FIXATION
        gaze += (1 - self._lids[self._pace.span - 1]) * moved.clip(held, 1) * away


def _centred(values: Array) -> Array:
    return values - values.sum(axis=0) / len(values)


def _ramp(value: float, doubtful: float, certain: float) -> float:
    """Do as `ramp`, for one number and at a tenth of its cost."""
    return min(max((value - doubtful) / (certain - doubtful), 0.0), 1.0)
