"""Tell the eyes from the brain in a stream, while the lids are still closing.

A blink cannot show its whole shape in time. So it is known by its sign, its abrupt
rise out of the blue, and by the rest of the head doing nothing meanwhile.
"""

import numpy as np

from ...._core.types import Array
from ..._causal import History, Level, Pace
from ..._grading import ramp
from ._events import _HELD, _JUMP, _SIDE, DRIFT_SECONDS, step_shapes
from ._removal import (
    _FIXATION,
    _LOOKING,
    _MISFIT,
    _PLAIN_JUMP,
    _SLOW_WAVES,
    _UNLIKE_ANY_CREST,
    _UNLIKE_WAKING,
    _VERTICAL_DOUBT,
    _WILDEST,
    EyeMovements,
)

_CELL_SECONDS = 1 / 32  # as in the fit
_PAST_SECONDS = 1.5
_RISE = 0.16  # s in which the lids close
_HEIGHT = (0.8, 1.4)
_MAP = (0.55, 0.75)  # the share of a rise's power that has the blink's map
_BEFORE = (0.9, 0.5)
_HOLD = (0.3, 0.5)  # s after the peak
_EARLY = 0.2
_STEEP = (0.4, 0.6)
_ALL = 1.0
_LEAST = 0.2


class LiveEyes:
    """The eye components that are removed, as far as they hold the eyes."""

    def __init__(self, movements: EyeMovements, drifts: bool, pace: Pace) -> None:
        self._movements, self._eyes, self._pace = movements, movements._eyes, pace
        self._every = pace.every(_CELL_SECONDS)
        self._cell = pace.samples(_CELL_SECONDS)
        self._rate = pace.sfreq / self._cell
        self._n_cells = round(_PAST_SECONDS * self._rate)
        self._history = History(self._n_cells * self._cell, pace)
        self._level = Level(2.0, pace)
        self._drift = Level(2 * DRIFT_SECONDS, pace) if drifts else None
        self._check = pace.every(0.01)
        n_courses = len(self._eyes.components)
        self._gaze, self._looking = np.zeros((n_courses, 1)), np.zeros((n_courses, 1))
        self._blinks: list[tuple[int, float]] = []  # each one's peak, and share
        self._alone = 1.0
        self._following = np.zeros((n_courses, 1))

    def courses(self, data: Array, stop: int) -> Array:
        """Return the eyes' part of each removed component, in the open samples."""
        own, pace, eyes = self._movements, self._pace, self._eyes
        n_courses = len(eyes.components)
        past = self._history.add(np.vstack([own._filters @ data, data[own._rows]]))
        courses = past[:n_courses]
        level = self._level.follow(courses, stop)
        drift = self._drift.follow(courses, stop) if self._drift else 0
        if stop % self._check == 0:
            cells = past[:, -self._n_cells * self._cell :]
            cells = cells.reshape(len(past), -1, self._cell) @ np.full(
                self._cell, 1 / self._cell
            )
            self._judge(cells[:n_courses], cells[n_courses:], level, stop)
        lags = np.arange(stop - pace.span, stop)
        lids = np.zeros(pace.span)
        for peak, share in self._blinks:
            late = (lags - peak) / pace.sfreq
            gate = np.minimum(
                ramp(late, *_HOLD[::-1]), ramp(-late, _EARLY + 0.1, _EARLY)
            )
            lids = np.maximum(lids, share * gate)
        now = courses[:, -pace.span :]
        if stop % self._every == 0 and not own._blinks_only:
            self._follow(courses[:, -max(pace.span, 2 * self._cell) :], lids[-1])
        gaze = self._following * (self._gaze - drift)
        base = level + self._following * (self._gaze - level)
        blink = np.outer(eyes.blink, eyes.weights @ (now - base))
        blink += _ALL * (now - base - blink)
        return (gaze + lids * blink)[own._removed]

    def _follow(self, courses: Array, lids: float) -> None:
        now = courses.mean(axis=1, keepdims=True)
        away = np.abs(now - self._gaze) / self._eyes.noise[:, None]
        share = np.maximum(
            ramp(away, *_UNLIKE_WAKING), self._every / self._pace.sfreq / _FIXATION * 2
        )
        self._gaze += (1 - lids) * share * (now - self._gaze)

    def _judge(self, courses: Array, head: Array, level: Array, stop: int) -> None:
        own, eyes, rate = self._movements, self._eyes, self._rate
        sfreq = self._pace.sfreq
        self._blinks = [
            b for b in self._blinks if stop - b[0] < (_HOLD[1] + 0.2) * sfreq
        ]
        rest = head - own._maps @ courses
        if not (own._awake or eyes.by_shape):
            self._alone = 1 - float(
                ramp(
                    _slow_power(rest, rate)
                    / (
                        eyes.rest_power
                        + _MISFIT * _slow_power(head - rest, rate)
                        + 1e-60
                    ),
                    *_SLOW_WAVES,
                )
            )
        if not own._blinks_only:
            following = np.ones(level.shape)
            if not own._awake:
                far, near = round(_HELD[1] * rate), max(1, round(_JUMP * rate))
                some, noise = courses[:, -2 * far - 1 :], eyes.noise[:, None]
                sizes = np.abs(some[:, [far + near]] - some[:, [far - near]]) / noise
                doubt = _VERTICAL_DOUBT + (1 - _VERTICAL_DOUBT) * eyes.sideways[:, None]
                plain = ramp(sizes / doubt, *_PLAIN_JUMP) * self._alone
                if plain.any() and not self._blinks:
                    plain *= step_shapes(some, rate, noise)[:, [far]]
                    self._looking = np.maximum(self._looking, plain * _LOOKING)
                self._looking = self._looking - self._check / sfreq * np.maximum(
                    self._looking / _LOOKING, 0.25
                )
                following = self._alone * self._looking.clip(0, 1)
            self._following = following * eyes.moves[:, None]

        course = eyes.weights @ (courses - level)
        rise, side = round(_RISE * rate), round(_SIDE * rate)
        peak = len(course) - 3 + int(course[-3:].argmax())
        least, height = np.clip(3 * eyes.blink_noise, _LEAST, 0.7), course[peak]
        if height < _HEIGHT[0] * least:
            return
        foot = peak - rise + int(course[peak - rise : peak].argmin())
        jump = head[:, peak] - head[:, foot]
        rest = rest[:, peak] - rest[:, foot]
        field = own._maps @ eyes.blink
        jump, field = jump - jump.mean(), field - field.mean()
        fit = (jump @ field) ** 2 / ((jump @ jump) * (field @ field) + 1e-300)
        before = -course[peak - side : peak].min() / height
        risen = course[peak] - course[foot]
        share = (
            ramp(min(height, risen) / least, *_HEIGHT)
            * ramp(height / _WILDEST, 1, 0.7)
            * ramp(risen / height, *_STEEP)
            * ramp(before, *_BEFORE)
            * max(self._alone, ramp(height / eyes.blink_noise, *_UNLIKE_ANY_CREST))
        )
        if not eyes.by_shape:
            share *= ramp(fit, *_MAP)
        elif own._blinks_only and not own._awake:
            share *= ramp(
                np.log2(height / eyes.blink_noise) - 3 * max(before, 0), 2.5, 3.3
            )
        if share > 0:
            self._blinks.append(
                (stop - (len(course) - peak) * self._cell, float(share))
            )


def _slow_power(channels: Array, rate: float) -> float:
    """Do as `slow_power`, for the last moments alone."""
    size = round(0.15 * rate)
    waves = channels[:, -5 * size :].reshape(len(channels), 5, size).mean(axis=2)
    waves -= channels.mean(axis=1, keepdims=True)
    return float(np.var(waves, axis=0).mean())
