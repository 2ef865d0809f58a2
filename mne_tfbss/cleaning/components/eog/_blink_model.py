"""Rebuild each blink: its pulse from the data, and what surrounds it from a template.

The template holds the troughs that filters dig beside a blink, and what the lids add
to other components. Being fixed, it takes nothing from a brain event that overlaps.
"""

from typing import TypedDict

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import convolve1d, grey_closing, median_filter, uniform_filter1d
from scipy.signal import resample
from scipy.signal.windows import hann, tukey

from ...._core.types import Array
from ..._grading import ramp
from .._cells import Cells
from .._features import Features
from .._linear import lay_out
from ._blinks import Blinks
from ._overlap import OVERLAP_SECONDS, Train, own_parts
from ._pulses import REACH_SECONDS, Pulses, find_pulses, levelled

_TEMPLATE_SECONDS = 1.0  # on either side of the peak
_RANK = 5
_ROUNDS = 4
_LOUD = 3.0  # times the usual power around a blink
_SMOOTHING_SECONDS = 0.025  # which passes a blink, and little muscle
_SPIKE_SECONDS = 0.06  # a dip narrower than this is no part of a blink
_EDGE_SECONDS = 0.2
_BLUNTEST = 1.5  # times the usual rise, for the lowest pulse
_LARGEST = 4.0  # times the usual size, for a template
_WIDEST_SWING = 7.0  # around a blink; beyond that is a glitch, with some other map
# On either side of a sample, on which the blinks there depend.
BLINK_SECONDS = REACH_SECONDS + 2 * _TEMPLATE_SECONDS + OVERLAP_SECONDS + 0.3


class BlinkModel(TypedDict):
    """How to find blinks, and what they add to each component."""

    leader: int  # the component with which they are removed or kept
    weights: Array  # (components,), for the course that shows them best
    least: float  # the height in that course from which a pulse is a blink
    rise: float  # s from half height to the peak, in a usual blink
    fall: float
    templates: Array  # (templates, samples)
    patterns: Array  # (components, templates + 1), of the templates and of that course


def learn_blinks(features: Features, blinks: Blinks, leader: int) -> BlinkModel:
    """Fit the template by least squares, as blinks may overlap."""
    grid, rate, slow = features.grid, features.slow_rate, features.slow
    least = min(max(3 * blinks.noise, 0.15), 0.7)
    rise, fall = (
        float(np.median(times)) for times in (blinks.pulses.rises, blinks.pulses.falls)
    )
    pulses = _blink_pulses(blinks.weights @ slow, rate, least, rise)
    sizes, half = _sizes(pulses, rise + fall), round(_TEMPLATE_SECONDS * rate)
    train = np.zeros(slow.shape[1] + 2 * half + 2)
    cells, late = np.divmod(pulses.cells + pulses.shifts + half + 1, 1)
    np.add.at(train, cells.astype(int), sizes * (1 - late))
    np.add.at(train, cells.astype(int) + 1, sizes * late)
    design = sliding_window_view(train[1:-1], 2 * half + 1)
    design = np.ascontiguousarray(design[:, ::-1])
    near = design.any(axis=1)
    design, slow = design[near], slow[:, near]
    trust = np.ones(len(design))
    for _ in range(_ROUNDS):  # less by the blinks that a discharge or movement overlaps
        ridge = (design.T * trust) @ design + 0.05 * np.eye(2 * half + 1)
        averages = (slow * trust) @ design @ np.linalg.inv(ridge)
        rest = slow - averages @ design.T
        trust = _calm([features.maps @ rest, blinks.weights[None] @ rest], half)
    # Only as far as it stands out from the EEG that a few blinks fail to average away.
    chance = np.mean(rest**2 * trust, axis=1, keepdims=True) / (sizes @ sizes)
    power = uniform_filter1d(averages**2, half // 2) + 1e-30
    averages *= np.maximum(1 - chance / power, 0) * tukey(2 * half + 1, 0.2)
    courses = np.linalg.svd(features.maps @ averages, full_matrices=False)[2][:_RANK]
    patterns = np.column_stack([averages @ courses.T, blinks.pattern])
    model = BlinkModel(
        leader=leader,
        weights=blinks.weights / features.deviations,
        least=least,
        rise=rise,
        fall=fall,
        templates=resample(courses[:, :-1], 2 * half * grid.cell, axis=1),
        patterns=patterns * features.deviations[:, None],
    )
    return _with_edge(model, features)


def find_blink_pulses(model: BlinkModel, grid: Cells, slow: Array) -> Pulses:
    """Find the blinks in decimated components, which may drift."""
    course = model["weights"] @ slow
    return _blink_pulses(course, grid.slow.sfreq, model["least"], model["rise"])


def blink_courses(
    model: BlinkModel, grid: Cells, pulses: Pulses, course: Array, offset: int
) -> Array:
    """Return the rows that ``model["patterns"]`` spreads, given the blinks' course."""
    train, rest = _rest(model, grid, pulses, course, offset)
    # Spikes point the other way, so dips that stand out from the noise are bridged.
    dips = grey_closing(rest, round(_SPIKE_SECONDS * grid.sfreq) | 1) - rest
    rest += dips * ramp(dips / model["least"], 0.7, 1.2)
    sizes, wiggles = own_parts(rest, train, _course_template(model), grid.sfreq)
    templates = model["templates"]
    usual = lay_out(templates, templates.shape[1] // 2, train.peaks, sizes, len(rest))
    return np.vstack([usual, wiggles], dtype=np.float32)


def _calm(groups: list[Array], size: int) -> Array:
    """Weigh samples by 1, or by less where some group of rows is unusually loud."""
    powers = (np.einsum("rt,rt->t", rows, rows) + 1e-30 for rows in groups)
    loudness = np.array([median_filter(power, size) for power in powers])
    loudness /= _LOUD * np.median(loudness, axis=1, keepdims=True)
    return 1 / loudness.max(axis=0, initial=1)


def _blink_pulses(course: Array, rate: float, least: float, rise: float) -> Pulses:
    pulses = find_pulses(levelled(course, rate), rate, least)
    # The crest of a slow wave is low and blunt, and a blink is seldom both.
    sharp = pulses.rises < rise * (_BLUNTEST + pulses.heights**2)
    reach = round(OVERLAP_SECONDS * rate)
    around = course.take(pulses.cells[:, None] + np.r_[-reach : reach + 1], mode="clip")
    return pulses.where(sharp & (np.ptp(around, axis=1) < _WIDEST_SWING))


def _with_edge(model: BlinkModel, features: Features) -> BlinkModel:
    """Add the sharp onset of the blinks, which decimation has rounded off."""
    grid, half = features.grid, model["templates"].shape[1] // 2
    lags = np.arange(-half, half)
    rests = [np.zeros((1, len(lags)))]
    for sources, slow in features.pieces:
        pulses = find_blink_pulses(model, grid, slow)
        train, rest = _rest(model, grid, pulses, model["weights"] @ sources, 0)
        around = rest.take(train.peaks[:, None] + lags, mode="clip")
        rests.append((around / train.sizes[:, None])[train.sizes > 0.5])
    # The median, so that spikes which ride on some blinks do not enter it.
    edge = np.median(np.vstack(rests), axis=0)
    edge *= np.exp(-0.5 * (lags / (_EDGE_SECONDS * grid.sfreq)) ** 4)
    return {
        **model,
        "templates": np.vstack([model["templates"], edge]),
        "patterns": np.hstack([model["patterns"], model["patterns"][:, -1:]]),
    }


def _rest(
    model: BlinkModel, grid: Cells, pulses: Pulses, course: Array, offset: int
) -> tuple[Train, Array]:
    """Return the blinks in samples, and what the template leaves of their course."""
    n, sfreq = len(course), grid.sfreq
    cells = pulses.cells + pulses.shifts + 0.5
    train = Train(
        np.floor(cells * grid.cell - offset % grid.cell).astype(int).clip(0, n - 1),
        _sizes(pulses, model["rise"] + model["fall"]),
        np.maximum(pulses.rises, model["rise"]) * sfreq,
        np.maximum(pulses.falls, model["fall"]) * sfreq,
    )
    template = _course_template(model)
    usual = lay_out(template[None], len(template) // 2, train.peaks, train.sizes, n)
    window = hann(2 * round(_SMOOTHING_SECONDS * sfreq / 2) + 3)[1:-1]
    return train, convolve1d(course - usual[0].astype(float), window / window.sum())


def _course_template(model: BlinkModel) -> Array:
    return model["weights"] @ model["patterns"][:, :-1] @ model["templates"]


def _sizes(pulses: Pulses, usual_width: float) -> Array:
    """Return what scales the template: peaks follow the height, troughs the area."""
    return np.minimum(pulses.heights * np.sqrt(pulses.widths / usual_width), _LARGEST)
