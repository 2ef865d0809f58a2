"""Mark ridges in overlapping windows of the size that the method was made for."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._core.types import Array, Span
from ..time_frequency._adtfd import LO_KERNELS, Kernel, lo_adtfd
from ..time_frequency._stretches import Stretch
from ..time_frequency._wigner import N_FREQS
from ._alignment import align_by_entropy, align_by_gradient
from ._components import POINT, link_stretch
from ._counts import Counter, apply_floor, make_counters, normalise
from ._estimators import find_peaks, mark_ridges

WINDOW_WIDTH = 256
# Below this many samples the distribution is all border.
MIN_SAMPLES = 16


class Settings(NamedTuple):
    """The options of `estimate_ridges` that shape the result."""

    method: str = "shrinkage"
    joint: bool = True
    differentiate: bool = False
    alignment: str = "gradient"
    n_slices: int = 11
    floor: float = 0.05
    smoothing: float = 1.5
    min_weight: float = 11.0


class Marked(NamedTuple):
    """What one stretch adds to the result."""

    stretch: Stretch
    points: Array
    time_counts: Array
    freq_counts: Array


class Window(NamedTuple):
    """A window's distribution, and the columns that it decides."""

    tfd: Array
    image: Array  # scaled to a peak of 1, and blurred
    own: slice
    place: slice  # the same columns, counted in the stretch


def align(image: Array, settings: Settings, kernels: tuple[Kernel, ...]) -> Array:
    """Return a window's alignment map: True for IF, and False for GD."""
    if not settings.joint:
        return np.ones(image.shape, bool)
    if settings.alignment == "gradient":
        return align_by_gradient(image)
    floored = apply_floor(image, settings.floor)
    return align_by_entropy(floored, *_counters(image, settings, kernels))


def _counters(
    image: Array, settings: Settings, kernels: tuple[Kernel, ...]
) -> tuple[Counter, Counter]:
    return make_counters(
        image.shape[1], settings.n_slices, settings.floor, settings.smoothing, kernels
    )


def mark_image(
    image: Array, settings: Settings, kernels: tuple[Kernel, ...] = LO_KERNELS
) -> tuple[Array, Array, Array, Array]:
    """Return the IF marks, GD marks, time counts and frequency counts of a window."""
    floored = apply_floor(image, settings.floor)
    by_time, by_freq = _counters(image, settings, kernels)
    use_if = align(image, settings, kernels)
    marks = []
    for slices, chosen, count in (
        (floored.T, use_if.T, by_time),
        (floored, ~use_if, by_freq),
    ):
        part = slices * chosen
        found = mark_ridges(part, count(part), settings.method, settings.n_slices)
        marks.append(found & find_peaks(slices))  # the map's edges make false peaks
    return marks[0].T, marks[1], by_time(floored.T), by_freq(floored)


def mark_stretch(
    stretch: Stretch, settings: Settings, kernels: tuple[Kernel, ...]
) -> Marked:
    """Mark and link the ridges of a stretch."""
    pieces = [np.zeros(0, POINT)]
    time_counts, freq_counts = np.zeros(stretch.stop - stretch.start), np.zeros(N_FREQS)
    for tfd, image, own, place in windows_of(stretch, settings, kernels):
        if_marks, gd_marks, by_time, by_freq = mark_image(image, settings, kernels)
        time_counts[place] = by_time[own]
        freq_counts += by_freq * (own.stop - own.start) / image.shape[1]
        columns, bins = np.nonzero((if_marks | gd_marks)[:, own].T)
        where = bins, columns + own.start
        points = np.zeros(len(bins), POINT)
        points["sample"], points["bin"] = columns + stretch.start + place.start, bins
        points["is_if"], points["height"] = if_marks[where], image[where]
        points["power"] = tfd[where].astype(float) * stretch.scale**2
        pieces.append(points)
    linked = link_stretch(np.hstack(pieces), stretch, settings.min_weight)
    return Marked(stretch, linked, time_counts, freq_counts)


def windows_of(
    stretch: Stretch, settings: Settings, kernels: tuple[Kernel, ...]
) -> Iterator[Window]:
    """Yield the windows of a stretch that has a margin of ``WINDOW_WIDTH``."""
    bounds = list(_bounds(stretch))
    origin = bounds[0][0][0]
    tfd = lo_adtfd(stretch, origin, bounds[-1][0][1], kernels)
    for (low, high), (start, stop) in bounds:
        view = tfd[:, low - origin : high - origin]
        # In a flat window the floor would be relative to rounding errors.
        if np.ptp(stretch.samples(low, high).real) and view.any():
            yield Window(
                view,
                normalise(view, settings.smoothing),
                slice(start - low, stop - low),
                slice(start - stretch.start, stop - stretch.start),
            )


def _bounds(stretch: Stretch) -> Iterator[tuple[Span, Span]]:
    """Yield each window with the columns that it decides: its middle half."""
    start, stop, first, last = stretch.start, stretch.stop, stretch.first, stretch.last
    if last - first <= WINDOW_WIDTH:
        yield (first, last), (start, stop)
        return
    n_windows = math.ceil(2 * (stop - start) / WINDOW_WIDTH)
    for own in pairwise(np.linspace(start, stop, n_windows + 1, dtype=int).tolist()):
        low = min(max(first, (sum(own) - WINDOW_WIDTH) // 2), last - WINDOW_WIDTH)
        yield (low, low + WINDOW_WIDTH), own
