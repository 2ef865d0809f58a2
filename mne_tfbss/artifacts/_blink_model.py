"""Rebuild each blink: its pulse from the data, and what surrounds it from a template.

The template holds the troughs that filters dig beside a blink, and what the lids add
to other components. Being fixed, it takes nothing from a brain event that overlaps.
"""

from typing import TypedDict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import convolve1d, grey_closing, uniform_filter1d
from scipy.signal import resample
from scipy.signal.windows import hann, tukey

from .._core.types import Array
from ._blinks import Blinks
from ._components import rebuild
from ._evidence import Evidence
from ._frames import Frames
from ._pulses import REACH_SECONDS, Pulses, find_pulses, levelled
from ._verdict import ramp

_TEMPLATE_SECONDS = 1.0  # on either side of the peak
_RANK = 5
_SMOOTHING_SECONDS = 0.025  # which passes a blink, and little muscle
_SPIKE_SECONDS = 0.06  # a dip narrower than this is no part of a blink
_EXTENT = 2.5  # of a pulse, against the time above half height
_FADE_SECONDS = 0.08
_LARGEST = 4.0  # times the usual size
# On either side of a sample, on which the blinks there depend.
BLINK_SECONDS = REACH_SECONDS + _TEMPLATE_SECONDS + 0.3


class BlinkModel(TypedDict):
    """How to find blinks, and what they add to each component."""

    leader: int  # the component with which they are removed or kept
    weights: Array  # (components,), for the course that shows them best
    least: float  # the height in that course from which a pulse is a blink
    rise: float  # s from half height to the peak, in a usual blink
    fall: float
    templates: Array  # (_RANK, samples)
    patterns: Array  # (components, _RANK + 1), of the templates and of that course


def learn_blinks(evidence: Evidence, blinks: Blinks, leader: int) -> BlinkModel:
    """Fit the template by least squares, as blinks may overlap."""
    frames, rate, slow = evidence.frames, evidence.slow_rate, evidence.slow
    least = min(max(3 * blinks.noise, 0.15), 0.7)
    pulses = find_pulses(levelled(blinks.weights @ slow, rate), rate, least)
    rise, fall = np.median(blinks.pulses.rises), np.median(blinks.pulses.falls)
    sizes, half = _sizes(pulses, rise + fall), round(_TEMPLATE_SECONDS * rate)
    train = np.zeros(slow.shape[1] + 2 * half + 2)
    cells, late = np.divmod(pulses.cells + pulses.shifts + half + 1, 1)
    np.add.at(train, cells.astype(int), sizes * (1 - late))
    np.add.at(train, cells.astype(int) + 1, sizes * late)
    design = sliding_window_view(train[1:-1], 2 * half + 1)
    design = np.ascontiguousarray(design[:, ::-1])
    inverse = np.linalg.inv(design.T @ design + 0.05 * np.eye(2 * half + 1))
    averages = slow @ design @ inverse
    # Only as far as it stands out from the EEG that a few blinks fail to average away.
    between = (slow - averages @ design.T)[:, design.any(axis=1)]
    chance = np.mean(between**2, axis=1, keepdims=True) / (sizes @ sizes)
    power = uniform_filter1d(averages**2, half // 2) + 1e-30
    averages *= np.maximum(1 - chance / power, 0) * tukey(2 * half + 1, 0.2)
    courses = np.linalg.svd(evidence.maps @ averages, full_matrices=False)[2][:_RANK]
    patterns = np.column_stack([averages @ courses.T, blinks.pattern])
    return BlinkModel(
        leader=leader,
        weights=blinks.weights / evidence.deviations,
        least=least,
        rise=float(rise),
        fall=float(fall),
        templates=resample(courses[:, :-1], 2 * half * frames.cell, axis=1),
        patterns=patterns * evidence.deviations[:, None],
    )


def find_blink_pulses(model: BlinkModel, frames: Frames, slow: Array) -> Pulses:
    """Find the blinks in decimated components, which may drift."""
    rate = frames.slow.sfreq
    return find_pulses(levelled(model["weights"] @ slow, rate), rate, model["least"])


def blink_courses(
    model: BlinkModel, frames: Frames, pulses: Pulses, course: Array, offset: int
) -> Array:
    """Return the rows that ``model["patterns"]`` spreads, given the blinks' course."""
    n, sfreq = len(course), frames.sfreq
    peaks = (
        (pulses.cells + pulses.shifts + 0.5) * frames.cell - 0.5 - offset % frames.cell
    )
    events = np.floor(peaks + 0.5).astype(int).clip(0, n - 1)
    templates = model["templates"]
    sizes = _sizes(pulses, model["rise"] + model["fall"])
    usual = rebuild(templates, templates.shape[1] // 2, events, sizes, n)
    inside, fade = np.zeros(n), _FADE_SECONDS * sfreq
    for event, rise, fall in zip(events, pulses.rises, pulses.falls, strict=True):
        first = event - _EXTENT * max(rise, model["rise"]) * sfreq - fade
        last = event + _EXTENT * max(fall, model["fall"]) * sfreq + fade
        at = np.arange(max(int(np.ceil(first)), 0), min(int(last) + 1, n))
        edge = np.clip(np.minimum(at - first, last - at) / fade, 0, 1)
        inside[at] = np.maximum(inside[at], edge)
    window = hann(2 * round(_SMOOTHING_SECONDS * sfreq / 2) + 3)[1:-1]
    rest = course - model["weights"] @ model["patterns"][:, :-1] @ usual
    rest = convolve1d(rest, window / window.sum())
    # Spikes point the other way, so dips that stand out from the noise are bridged.
    dips = grey_closing(rest, round(_SPIKE_SECONDS * sfreq) | 1) - rest
    rest += dips * ramp(dips / model["least"], 0.7, 1.2)
    return np.vstack([usual, inside * rest], dtype=np.float32)


def _sizes(pulses: Pulses, usual_width: float) -> Array:
    """Return what scales the template: peaks follow the height, troughs the area."""
    return np.minimum(pulses.heights * np.sqrt(pulses.widths / usual_width), _LARGEST)
